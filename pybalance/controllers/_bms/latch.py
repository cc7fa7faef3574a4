"""Which cells stand too high: the start voltage, and the two deltas with their memory."""

import numpy as np
from numpy.typing import NDArray

from pybalance.controllers._bms.options import Options
from pybalance.scenario.pack import Floats

Flags = NDArray[np.bool_]
_SLACK_V = 1e-9  # so that a reading in whole millivolts that equals a level is not taken for more or less


class Latch:
    def __init__(self, options: Options) -> None:
        self.start_v, self.stop_v = options.start_delta_v + _SLACK_V, (options.stop_delta_v or 0.0) + _SLACK_V
        self.gate_v = options.start_voltage_v - _SLACK_V if options.start_voltage_v else -np.inf
        self.gate_of, self.is_one = options.start_voltage_of, options.latch == "pack"
        self.clear()

    def clear(self) -> None:
        self.margin_v: float | Floats = self.start_v  # above the lowest cell, beyond which a cell gives
        self._held = b""

    def gated_v(self, low_v: float, high_v: float) -> float:
        """The reading that must reach the start voltage before any cell may give."""
        return low_v if self.gate_of == "lowest" else high_v

    def past_gate(self, high: Flags, volts: Floats, low_v: float) -> Flags:
        return high & (volts >= self.gate_v) if low_v < self.gate_v and self.gate_of == "cell" else high

    def __call__(self, volts: Floats, low_v: float, high_v: float) -> Flags | None:
        """The cells that should give, if there are any."""
        if high_v - low_v <= (self.stop_v if self._held else self.start_v):
            self.clear()
            return None
        high = self.past_gate(volts > low_v + (self.stop_v if self.is_one else self.margin_v), volts, low_v)
        if (held := high.tobytes()) != self._held:
            if 1 not in held:
                self.clear()
                return None
            self._held, self.margin_v = held, np.where(high, self.stop_v, self.start_v)
        return high
