"""A run's result, in memory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
Frame: TypeAlias = "pd.DataFrame"  # for type hints, without pandas at start-up


@dataclass(frozen=True, eq=False)
class ResultData:
    """`summary` is what summary.json holds, `signals` is signals.csv, and `scenario` has every default filled in."""

    summary: dict[str, Any]
    signals: pd.DataFrame
    scenario: dict[str, Any]


def per_cell(signals: pd.DataFrame, pattern: str, n: int) -> Any:
    """The columns `pattern` of all cells, as an array with a row for each time."""
    return signals[[pattern.format(k) for k in range(1, n + 1)]].to_numpy()
