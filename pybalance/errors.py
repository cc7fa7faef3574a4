"""The errors that pybalance raises on purpose. Each message is one paragraph meant for the user."""

import difflib
import errno
from collections.abc import Iterable
from typing import Any


class PyBalanceError(Exception):
    """Base of every error below."""


class InputError(PyBalanceError, ValueError):
    """A scenario, data file or argument is wrong. The command line exits with status 2."""


class BuildError(PyBalanceError):
    """An FMU could not be built. The command line exits with status 1."""


class SimulationError(PyBalanceError):
    """A run failed part-way. `partial` is a `Result` with the signals up to the failure, or None."""

    partial: Any = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `partial` is a `Result` with the signals so far, or None."""

    partial: Any = None


def nearest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name closest to a misspelt one, and lists the rest."""
    names = list(known)
    close = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    offer = f"Did you mean '{close[0]}'? " if close else ""
    return f"{offer}Known: {', '.join(names)}."


def write_failure(place: object, error: OSError, remedy: str = "choose another place") -> str:
    """The message for a write that failed, with the remedy that fits its cause."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        remedy = f"the disk is full: make room on it, or {remedy}"
    elif getattr(error, "winerror", None) in (5, 32):
        remedy = f"close any program that has its files open, or {remedy}"
    return f"{place} cannot be written: {error.strerror or error}. {remedy[0].upper()}{remedy[1:]}."
