"""The charge that each cell has yet to give: planned from the OCV, and counted down from its voltage and resistor."""

import numpy as np

from pybalance.controllers._bms.latch import Flags
from pybalance.scenario.pack import Floats
from pybalance.topologies import Topology

_SOC = np.linspace(0, 1, 2001)


class Countdown:
    """It knows each cell's true capacity and OCV curve, and nothing of hysteresis or of the tap wires."""

    def __init__(self, topology: Topology, period_s: float) -> None:
        pack, options, self.hours = topology.pack, topology.options, period_s / 3600
        self.curves = np.maximum.accumulate(pack.ocv_at(np.repeat(_SOC[:, None], pack.n, axis=1))).T.copy()
        self.capacity_ah, self.left_ah = pack.capacity_ah, np.zeros(pack.n)
        self.most_a = np.zeros(pack.n)
        for channel in (topology.channels[k] for k in topology.of_kind("bleed")):
            self.most_a[channel.a if isinstance(channel.a, range) else slice(None)] = channel.limit
        ohm = getattr(options, "bleed_ohm", None)  # a user's topology may have only a rating
        self.ohm = ohm + options.switch_ohm if ohm else None

    def plan(self, volts: Floats, cells: Flags, target_v: float) -> None:
        """For these cells to come down to that OCV."""
        self.left_ah = np.zeros(len(volts))
        for k in np.flatnonzero(cells):
            target, now = np.interp((target_v, volts[k]), self.curves[k], _SOC)
            self.left_ah[k] = (now - target) * self.capacity_ah[k]

    def count(self, volts: Floats, on: Flags, duty: float) -> float | Floats:
        """Book the coming period. Returns the duty; that of each cell, if one needs less than the whole period."""
        due_ah = np.minimum(volts / self.ohm, self.most_a) if self.ohm else self.most_a.copy()
        due_ah *= on * (duty * self.hours)
        before_ah, self.left_ah = self.left_ah, self.left_ah - due_ah
        if self.left_ah[self.left_ah.argmin()] >= 0:
            return duty
        ending = self.left_ah < 0
        self.left_ah[ending] = 0.0
        return duty * np.divide(before_ah, due_ah, out=np.ones(len(on)), where=ending)
