"""Whether a user's Python controller remembers more than flags, or reads the clock.

A count, a sum or a date would be wrong after a step over some cycles, and no simulated cycle would show it.
"""

import copy
import pickle
import types
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pybalance.controllers import Controller, OwnController
from pybalance.cosim.design import Design
from pybalance.errors import SimulationError
from pybalance.observation import Hardware, Observation, Transfer
from pybalance.runs.life.recording import readings_of

_FLAGS = (bool, np.bool_, str, type(None), Enum, set, frozenset, range, Transfer, Hardware, types.ModuleType)
_DEEPEST, _LENGTH = 8, "the length of "
_EVERY = 64  # calls of `look`, after the first few


class _Known(NamedTuple):
    controller: OwnController
    decide: Callable[..., Any]
    numbers: dict[str, Any]
    attributes: dict[str, Any] | None  # a copy of those that it began with


class Memory:
    """It watches any of the run's controllers that is the user's. `reason` is set once one is seen to remember."""

    def __init__(self, design: Design) -> None:
        self.reason: str | None = None
        self._known: list[_Known] = []
        self._looks, self._passed = 0, design.own_controller

    def watch(self, controller: Controller) -> None:
        if isinstance(controller, OwnController):
            own = controller.own
            self._known.append(_Known(controller, controller.decide, _numbers_of(own), _copy_of(own, self._passed)))
            controller.decide = partial(self._decide, controller.decide, own)

    def _decide(self, decide: Callable[[Observation], Any], own: Any, seen: Observation) -> Any:
        watched = _Watched(*readings_of(seen))
        watched.memory = self
        if type(signals := getattr(own, "__dict__", {}).get("signals")) is not dict:
            return decide(watched)
        own.signals = shown = _Signals(signals)
        try:
            return decide(watched)
        finally:
            if shown.read is not None:
                self.reason = self.reason or f"the controller reads back its signal {shown.read}"
            if own.signals is shown:
                signals.clear()
                signals.update(shown.items())
                own.signals = signals

    def look(self, surely: bool = False) -> None:
        self._looks += 1
        for known in self._known if surely or self._looks < 4 or not self._looks % _EVERY else ():
            if changed := _changed(known):
                self.reason = self.reason or f"the controller keeps a number in {changed}"
        if self.reason:
            self.release()

    def release(self) -> None:
        for known in self._known:
            known.controller.decide = known.decide

    def restore(self) -> None:
        """Make ready for another run. An object that was passed is reset; any other instance is made anew."""
        for known in self._known[:1]:
            own = known.controller.own
            if known.attributes is not None:
                vars(own).clear()
                vars(own).update(known.attributes)
            if (changed := _changed(known)) and (
                own is self._passed or not changed.startswith(("self.", _LENGTH + "self."))
            ):
                raise SimulationError(
                    f"The controller keeps a number in {changed}, which showed only after cycles were stepped over, "
                    "and it cannot be reset. Set run.step_over = false, and run it afresh."
                )


def _copy_of(own: Any, passed: Any) -> dict[str, Any] | None:
    try:
        return copy.deepcopy(vars(own)) if own is passed and not isinstance(own, types.FunctionType) else None
    except Exception:
        return None


def _changed(known: _Known) -> str | None:
    """The name of a number that has; one beyond the instance's own, if there is any."""
    before, now = known.numbers, _numbers_of(known.controller.own)
    names = [name for name in {**before, **now} if before.get(name) != now.get(name)]
    return min(names, key=lambda name: "self." in name, default=None)


class _Signals(dict[str, Any]):
    """They are no memory as long as they are only written."""

    read: str | None = None

    def __getitem__(self, key: str) -> Any:
        self.read = key
        return super().__getitem__(key)

    def get(self, key: str, default: Any = None) -> Any:
        self.read = key
        return super().get(key, default)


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
                yield _LENGTH + name, len(value)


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
