"""The errors that pybalance raises on purpose. Each message is one paragraph meant for the user."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pybalance.results.result import Result


class PyBalanceError(Exception):
    """Base of every error below."""


class InputError(PyBalanceError, ValueError):
    """A scenario, data file or argument is wrong. The command line exits with status 2."""


class BuildError(PyBalanceError):
    """An FMU could not be built. The command line exits with status 1."""


class SimulationError(PyBalanceError):
    """A run failed part-way. `partial` holds the signals up to the failure, where there are any."""

    partial: Result | None = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `partial` holds the signals so far."""

    partial: Result | None = None


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name closest to a misspelt one, and lists the rest."""
    names = list(known)
    close = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    offer = f"Did you mean '{close[0]}'? " if close else ""
    return f"{offer}Known: {', '.join(names)}."
