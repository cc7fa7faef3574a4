"""Design battery cell balancing: Modelica circuits as FMUs, with Python controllers as masters.

The names in `__all__` are the public API; docs/reference.md describes them. All else may change.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from pybalance._version import __version__
from pybalance.errors import BuildError, InputError, Interrupted, PyBalanceError, SimulationError

if TYPE_CHECKING:
    from pybalance.export import build
    from pybalance.fitting import fit
    from pybalance.observation import Hardware, Observation, Transfer
    from pybalance.papers import reproduce
    from pybalance.results.folder import load_result
    from pybalance.results.result import Result
    from pybalance.runner import Simulation, run
    from pybalance.studies.compare import compare
    from pybalance.studies.sweep import sweep
    from pybalance.tables import TableOptions, inspect

# Each is imported when it is first used, which keeps the command's start-up short.
_HOMES = {
    "Hardware": "observation",
    "Observation": "observation",
    "Result": "results.result",
    "Simulation": "runner",
    "TableOptions": "tables",
    "Transfer": "observation",
    "build": "export",
    "compare": "studies.compare",
    "fit": "fitting",
    "inspect": "tables",
    "load_result": "results.folder",
    "reproduce": "papers",
    "run": "runner",
    "sweep": "studies.sweep",
}

__all__ = [
    "BuildError",
    "Hardware",
    "InputError",
    "Interrupted",
    "Observation",
    "PyBalanceError",
    "Result",
    "Simulation",
    "SimulationError",
    "TableOptions",
    "Transfer",
    "__version__",
    "build",
    "compare",
    "fit",
    "inspect",
    "load_result",
    "reproduce",
    "run",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pybalance' has no attribute '{name}'")
    return getattr(importlib.import_module(f"pybalance.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
