"""A study's table, design by design."""

from typing import Any

import numpy as np

from pybalance.results.data import Frame
from pybalance.results.warnings import UNSOUND
from pybalance.tables.numbers import Floats

BOARD = "max_board_temperature_c"


def has_board(table: Frame) -> bool:
    """Whether some run had a thermal node for its board."""
    return BOARD in table and bool(table[BOARD].notna().any())


def groups(table: Frame, keys: list[str]) -> list[tuple[str, Frame]]:
    """The rows of each combination of these columns, with a label."""
    if not keys:
        return [("all runs", table)]
    return [
        (", ".join(_label(key, value) for key, value in zip(keys, values, strict=True)), rows)
        for values, rows in table.groupby(keys, sort=False, dropna=False)
    ]


def _label(key: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{key.rpartition('.')[2]} = {format(value, 'g') if isinstance(value, float) else value}"


def warnings_in(rows: Frame) -> list[list[str]]:
    """The codes of each run. The rows of an earlier release have none."""
    texts = rows["warnings"] if "warnings" in rows else [None] * len(rows)
    return [text.split() if isinstance(text, str) else [] for text in texts]


def sound(rows: Frame) -> Any:
    return np.array([UNSOUND.isdisjoint(codes) for codes in warnings_in(rows)], dtype=bool)


def values_of(rows: Frame, column: str) -> Floats:
    """Sorted, over the runs that did not fail. One that never balanced soundly took for ever, and so still counts."""
    values = rows[column].where(sound(rows)) if column == "balance_time_s" else rows[column]
    values = values[rows["error"].isna()].to_numpy(dtype=float, na_value=np.nan)
    return np.sort(np.where(np.isnan(values), np.inf, values))


def percentiles(rows: Frame, column: str) -> Floats:
    """The 5th, 50th and 95th, each the value of some run."""
    values = values_of(rows, column)
    return np.quantile(values, [0.05, 0.5, 0.95], method="inverted_cdf") if len(values) else np.full(3, np.nan)
