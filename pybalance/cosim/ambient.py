"""Drives the plant's ambient temperature along its profile."""

import math
from bisect import bisect_right

import numpy as np

from pybalance.cosim.plant import Plant
from pybalance.scenario.pack import Pack


class Ambient:
    """The plant integrates a slope, so `update` need only be called at `next_s`, the profile's next corner."""

    def __init__(self, pack: Pack, plant: Plant) -> None:
        self._profile, self._plant = pack.thermal and pack.thermal.profile, plant
        self.next_s = 0.0 if self._profile else math.inf
        self._slope = np.zeros(1)
        self._write = plant.fmu.writer(["ambientSlope[1]"] if self._profile else [], self._slope)
        self._since_s = self._risen_k = 0.0

    @property
    def slope_k_per_s(self) -> float:
        return float(self._slope[0])

    def risen_k(self, time_s: float) -> float:
        """Since the start."""
        return self._risen_k + self.slope_k_per_s * (time_s - self._since_s)

    def update(self, time_s: float, slack_s: float) -> None:
        """Aim at the next corner from where the plant is, so that rounding to whole periods does not add up."""
        assert self._profile
        times, celsius, tick_s = self._profile.time_s, self._profile.temperature_c, self._plant.tick_s
        self._risen_k, self._since_s = self.risen_k(time_s), time_s
        after_s = time_s * (1 + 1e-12) + slack_s
        began_s = after_s // times[-1] * times[-1] if self._profile.repeat else 0.0
        corner = bisect_right(times, after_s - began_s)
        if corner == len(times) and not self._profile.repeat:
            corner, is_there = corner - 1, abs(celsius[-1] - celsius[0] - self._risen_k) < 1e-6
            self.next_s = math.inf if is_there else time_s + max(tick_s, 4 * slack_s)
        else:
            corner = min(corner, len(times) - 1)
            self.next_s = max(began_s + times[corner], time_s + 2 * slack_s)
        if tick_s and self.next_s < math.inf:
            self.next_s = round(self.next_s / tick_s) * tick_s
        self._slope[0] = (celsius[corner] - celsius[0] - self._risen_k) / (self.next_s - time_s)
        self._plant.fmu.check(self._write())
