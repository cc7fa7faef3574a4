"""The members of a user's topology, each checked as it is read."""

import difflib
import math
import numbers
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from typing import Any

import numpy as np

from pybalance.errors import InputError, nearest
from pybalance.scenario.code import describe_error
from pybalance.scenario.plant import CLASS_NAME, NAME

MEMBERS = ("file", "averaged", "switching", "channels", "parameters", "parts")
MEMBERS_TO_SWITCH = ("frequency_hz", "gates", "pwm", "selection", "dead_time_s")
PARTS = ("inductors", "transformers", "capacitors", "pwm_switches", "selector_switches", "diodes", "resistors")
_MISSPELT = 0.87  # difflib's likeness of `part` to `parts` is above this, and that of `paths` below


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


class Members:
    """Makes the user's object. `label` is how errors name its class."""

    def __init__(self, kind: type, label: str, cells: int, keys: dict[str, Any]) -> None:
        self.label = label
        self.own = self.call("__init__", lambda: kind(cells, **keys))
        present, known = set(dir(self.own)), {*MEMBERS, *MEMBERS_TO_SWITCH}
        for name in sorted(present - known - set(keys)):
            for meant in difflib.get_close_matches(name, known - present, n=1, cutoff=_MISSPELT):
                raise InputError(
                    f"{label} has {name}, which pybalance does not read. Call it {meant}, or less like it."
                )

    def call(self, name: str, function: Callable[[], Any]) -> Any:
        """Run the user's code. What it prints must not get into a command's JSON."""
        try:
            with redirect_stdout(sys.stderr):
                return function()
        except (Exception, SystemExit) as error:
            raise InputError(f"{self.label}.{name} raised {describe_error(error)}. Correct it.") from error

    def get(self, name: str) -> Any:
        return self.call(name, lambda: getattr(self.own, name)) if name in dir(self.own) else None

    def wrong(self, name: str, value: Any, remedy: str) -> InputError:
        shown = "missing" if value is None else "a method" if callable(value) else f"{value!r:.80}"
        return InputError(f"{self.label}.{name} is {shown}. {remedy}")

    def model(self, resolution: str) -> str | None:
        name = self.get(resolution)
        if name is not None and not (isinstance(name, str) and CLASS_NAME.fullmatch(name)):
            raise self.wrong(resolution, name, f'Name a Modelica class, such as "Mine.{resolution.capitalize()}".')
        return name

    def files(self) -> list[str]:
        given = self.get("file")
        names = [] if given is None else given if isinstance(given, list | tuple) else [given]
        if not all(isinstance(name, str) or hasattr(name, "__fspath__") for name in names):
            raise self.wrong("file", given, 'Give a path, such as "Mine.mo", or a list of them.')
        return [str(name) for name in names]

    def items(self, name: str, remedy: str) -> list[Any]:
        found = self.get(name)
        if not isinstance(found, list | tuple) or not found:
            raise self.wrong(name, found, remedy)
        return list(found)

    def gates(self) -> list[str]:
        names = self.items("gates", "List a name for each element of the switching model's input gate.")
        for k, name in enumerate(names):
            if not (isinstance(name, str) and re.fullmatch(r"\w+", name)) or name in names[:k]:
                raise self.wrong(f"gates[{k}]", name, "Give each gate a name of its own, in letters, digits and _.")
        return names

    def method(self, name: str, remedy: str) -> Callable[..., Any]:
        found: Callable[..., Any] = self.get(name)
        if not callable(found):
            raise self.wrong(name, found, remedy)
        return found

    def number(self, name: str, default: Any, low: float, high: float) -> float:
        found = self.get(name)
        found = default if found is None else found
        if not (is_number(found) and low <= found <= high):
            raise self.wrong(name, found, f"Set it to a number from {low:g} to {high:g}.")
        return float(found)

    def _table(self, name: str) -> Mapping[Any, Any]:
        found = self.get(name)
        if found is not None and not isinstance(found, Mapping):
            raise self.wrong(name, found, "Make it a dictionary.")
        return found or {}

    def parameters(self) -> dict[str, Any]:
        """In the types of plant.parameters."""
        found: dict[str, Any] = {}
        for name, given in self._table("parameters").items():
            if not (isinstance(name, str) and NAME.fullmatch(name)):
                raise InputError(f"{self.label}.parameters has the key {name!r}. Name a top-level Modelica parameter.")
            value = given.tolist() if isinstance(given, np.ndarray | np.generic) else given
            if isinstance(value, list | tuple) and value and all(map(is_number, value)):
                found[name] = [float(item) for item in value]
            elif isinstance(value, bool) or is_number(value):
                found[name] = value if isinstance(value, int) and abs(value) < 2**31 else float(value)
            else:
                raise self.wrong(f"parameters[{name!r}]", given, "Give a number, True or False, or a list of numbers.")
        return found

    def parts(self) -> dict[str, int]:
        counts = self._table("parts")
        for name, count in counts.items():
            if name not in PARTS:
                raise InputError(f"{self.label}.parts has the key {name!r}. {nearest(str(name), PARTS)}")
            if not (isinstance(count, numbers.Integral) and int(count) >= 0):
                raise self.wrong(f"parts[{name!r}]", count, "Give a whole number from 0 up.")
        return {name: int(count) for name, count in counts.items()}
