"""Running the papers' ready scenarios."""

from collections.abc import Mapping
from typing import Any

from pybalance.results.data import ResultData
from pybalance.runs.prepare import prepare
from pybalance.runs.run import run_design
from pybalance.scenario.source import ready_scenarios


def run_ready(name: str, overrides: Mapping[str, Any] | None = None) -> ResultData:
    """The ready scenario, even where the working folder has a file or result folder of that name."""
    return run_design(prepare(ready_scenarios()[name], overrides))


def percent_less(ours: float | None, baseline: float | None) -> float | None:
    return None if ours is None or not baseline else 100 * (1 - ours / baseline)
