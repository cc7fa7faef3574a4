"""Running the papers' ready scenarios."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pybalance.results.result import Result
from pybalance.runner import run
from pybalance.scenario.source import ready_scenarios


def run_ready(name: str, overrides: Mapping[str, Any] | None = None) -> Result:
    """The ready scenario, even where the working folder has a file or result folder of that name."""
    return run(ready_scenarios()[name], overrides=overrides)


def percent_less(ours: float | None, baseline: float | None) -> float | None:
    return None if ours is None or not baseline else 100 * (1 - ours / baseline)
