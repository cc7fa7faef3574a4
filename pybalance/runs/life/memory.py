"""Whether a user's Python controller remembers more than flags, or reads the clock.

A count, a sum or a date would be wrong after a step over some cycles, and no simulated cycle would show it.
"""

import pickle
import types
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from functools import partial
from typing import Any

import numpy as np

from pybalance.controllers import Controller, OwnController
from pybalance.observation import Hardware, Observation, Transfer
from pybalance.runs.life.recording import readings_of

_FLAGS = (bool, np.bool_, str, type(None), Enum, set, frozenset, range, Transfer, Hardware, types.ModuleType)
_DEEPEST = 8
_EVERY = 64  # calls of `look`, after the first few


class Memory:
    """It watches any of the run's controllers that is the user's. `reason` is set once one is seen to remember."""

    def __init__(self) -> None:
        self.reason: str | None = None
        self._known: list[tuple[OwnController, Callable[..., Any], dict[str, Any]]] = []
        self._looks = 0

    def watch(self, controller: Controller) -> None:
        if isinstance(controller, OwnController):
            self._known.append((controller, controller.decide, _numbers_of(controller.own)))
            controller.decide = partial(self._decide, controller.decide)

    def _decide(self, decide: Callable[[Observation], Any], seen: Observation) -> Any:
        watched = _Watched(*readings_of(seen))
        watched.memory = self
        return decide(watched)

    def look(self, surely: bool = False) -> None:
        self._looks += 1
        for controller, decide, before in self._known if surely or self._looks < 4 or not self._looks % _EVERY else ():
            now = _numbers_of(controller.own)
            if changed := [name for name in {**before, **now} if before.get(name) != now.get(name)]:
                self.reason = self.reason or f"the controller keeps a number in {changed[0]}"
            if self.reason:
                controller.decide = decide


class _Watched(Observation):
    __slots__ = ("_time_s", "memory")
    memory: Memory

    @property
    def time_s(self) -> float:
        self.memory.reason = self.memory.reason or "the controller reads time_s"
        return self._time_s

    @time_s.setter
    def time_s(self, value: float) -> None:
        self._time_s = value


def _numbers_of(own: Any) -> dict[str, Any]:
    """All that its code can reach by name, without what is as good as a flag."""
    home = getattr(getattr(own, "func", own), "__module__", None)
    return dict(_walk(own, "", home, set(), 0))


def _walk(value: Any, name: str, home: str | None, seen: set[int], depth: int) -> Iterator[tuple[str, Any]]:
    if isinstance(value, _FLAGS) or depth > _DEEPEST:
        return
    if isinstance(value, int | float | np.number | np.ndarray):
        if np.asarray(value).dtype.kind in "fiu" and not np.isin(value, (-1, 0, 1)).all():
            yield name, np.asarray(value).tobytes()
    elif id(value) not in seen:
        seen.add(id(value))
        if (parts := _parts_of(value, name, home)) is None:
            yield name, _opaque(value)
        elif isinstance(value, list | deque) and len(value) > 1000:  # such as a log
            yield name, len(value)
        else:
            for inner_name, inner in parts:
                yield from _walk(inner, inner_name, home, seen, depth + 1)
            if isinstance(value, list | deque) and not all(isinstance(each, Transfer) for each in value):
                yield f"the length of {name}", len(value)


def _parts_of(value: Any, name: str, home: str | None) -> list[tuple[str, Any]] | None:
    """None if it cannot be looked into. Of other modules' code, nothing is followed."""
    if isinstance(value, Mapping):
        return [(f"{name}[{key!r:.40}]", inner) for key, inner in value.items()]
    if isinstance(value, list | tuple | deque):
        return [(f"{name}[{k}]", inner) for k, inner in enumerate(value) if k < 1000]
    if isinstance(value, partial):
        return [(name, value.func), (name, value.args), *value.keywords.items()]
    if isinstance(value, types.MethodType):
        return [(name, value.__self__), (name, value.__func__)]
    if isinstance(value, types.BuiltinMethodType | types.MethodWrapperType):
        return [(name, value.__self__)]
    if isinstance(value, staticmethod | classmethod | property):
        return [(name, getattr(value, "__func__", None) or getattr(value, "fget", None))]
    if isinstance(value, types.FunctionType):
        return _of_function(value) if value.__module__ == home else []
    if isinstance(value, type):
        classes = [each for each in value.__mro__ if each.__module__ == home]
        return [pair for each in classes for pair in vars(each).items() if pair[0] == "__call__" or pair[0][:2] != "__"]
    slots = [slot for each in type(value).__mro__ for slot in np.atleast_1d(getattr(each, "__slots__", ()))]
    if not (slots or hasattr(value, "__dict__")) or type(value).__module__ == "random":
        return [] if callable(value) or isinstance(value, types.MemberDescriptorType) else None
    own = {str(slot): getattr(value, slot, None) for slot in slots} | getattr(value, "__dict__", {})
    shown = "" if name else "signals"  # what it hands to the recorder
    return [(f"{name or 'self'}.{key}", inner) for key, inner in own.items() if key != shown] + [(name, type(value))]


def _of_function(function: types.FunctionType) -> list[tuple[str, Any]]:
    def names(code: types.CodeType) -> Iterator[str]:
        yield from code.co_names
        for constant in code.co_consts:
            yield from names(constant) if isinstance(constant, types.CodeType) else ()

    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return [
        *((name, function.__globals__.get(name)) for name in names(function.__code__)),
        *((name, cell.cell_contents) for name, cell in cells if cell != types.CellType()),
        *((f"{function.__name__}.{name}", value) for name, value in vars(function).items()),
        (f"a default argument of {function.__name__}", (function.__defaults__, function.__kwdefaults__)),
    ]


def _opaque(value: Any) -> Any:
    """Such as a generator of random numbers. What cannot be copied counts as changed."""
    try:
        return pickle.dumps(value)
    except Exception:
        return object()
