"""A co-simulation FMU from another tool.

FMI 2.0 does not promise that outputs answer to new inputs before the next `doStep`, and the master relies on that: it
tries load currents to hold a voltage or a power, and records the values at the start of a step. So a read that follows
a write first steps the FMU by a nanosecond, which the next real step makes up for.
"""

import ctypes
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from pybalance.errors import SimulationError
from pybalance.fmi.fmu import Call, Fmu

_NUDGE_S = 1e-9
_NUDGE_SHARE = 1e-13  # of the time, so that it is not lost in rounding


class ForeignFmu(Fmu):
    def __init__(self, folder: Path, label: str) -> None:
        super().__init__(folder, label)
        self._now_s = 0.0  # by the FMU's clock, which may be some nudges ahead of the master's
        self._is_stale = False
        self._clock, self._span = ctypes.c_double(), ctypes.c_double()
        self._do_step = super().stepper(self._clock, self._span)

    def _start(self) -> None:
        super()._start()
        self._is_stale = False

    def writer(self, names: Sequence[str], values: NDArray[Any]) -> Call:
        direct = super().writer(names, values)

        def write() -> int:
            self._is_stale = True
            return direct()

        return write if names else direct

    def reader(self, names: Sequence[str], values: NDArray[Any]) -> Call:
        direct = super().reader(names, values)

        def read() -> int:
            if self._is_stale:
                self._nudge()
            return direct()

        return read

    def stepper(self, time: ctypes.c_double, span: ctypes.c_double) -> Call:
        return lambda: self._step_to(time.value + span.value)

    def _step_to(self, end_s: float) -> int:
        if end_s <= self._now_s:
            return 0
        self._clock.value, self._span.value = self._now_s, end_s - self._now_s
        self._now_s, self._is_stale = self._now_s + self._span.value, False
        return self._do_step()

    def _nudge(self) -> None:
        try:
            self.check(self._step_to(self._now_s + max(_NUDGE_S, _NUDGE_SHARE * self._now_s)))
        except SimulationError as error:
            raise SimulationError(
                f"{error} That was in a step of {self._span.value:.2g} s, which brings its outputs up to date with "
                "new inputs. If it cannot take so short a step, export it for model exchange."
            ) from None
