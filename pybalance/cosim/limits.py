"""What ends a run or a load step: SOC limits, voltage cut-offs and the criterion of balance."""

from __future__ import annotations

import math

import numpy as np

from pybalance.cosim.plant import Plant
from pybalance.design import Design
from pybalance.scenario.load import StepEnd

_AT_SOC, _AT_VOLTS = 1e-7, 1e-5  # this close to a limit counts as reaching it


class Balance:
    """The scenario's `until`, on true values. `time_s` is when it was first met, between two steps."""

    def __init__(self, design: Design, plant: Plant) -> None:
        self.until, self.plant = design.run.until, plant
        self.time_s: float | None = None
        self._before: tuple[float, float] | None = None
        self._share = np.full(plant.n, 1 / plant.n)

    def excess(self) -> float:
        until, soc, excess = self.until, self.plant.soc, -math.inf
        assert until is not None
        if until.soc_range is not None:
            excess = soc[soc.argmax()] - soc[soc.argmin()] - until.soc_range
        if until.soc_std is not None:
            apart = soc - self._share.dot(soc)
            excess = max(excess, math.sqrt(apart.dot(apart) / len(soc)) - until.soc_std)
        if until.soh_range is not None:
            excess = max(excess, np.ptp(self.plant.soh) - until.soh_range)
        return float(excess)

    def reached(self, time_s: float) -> bool:
        excess = self.excess()
        if excess > 0:
            self._before = time_s, excess
            return False
        then, was = self._before or (time_s, 1.0)
        self.time_s = then + (time_s - then) * was / (was - excess)
        return True


class Limits:
    """A cut-off stops only the load that drives a cell past it, and an SOC limit only a cell that moves outwards."""

    def __init__(self, design: Design, plant: Plant) -> None:
        pack, self.plant = design.pack, plant
        self.floor_v, self.ceiling_v = pack.min_voltage_v, pack.max_voltage_v
        self.has_floor, self.has_ceiling = np.isfinite(self.floor_v).any(), np.isfinite(self.ceiling_v).any()
        self.charge, self.leak = 3600 * pack.capacity_ah, pack.self_discharge_a
        moved = sum(channel.limit for channel in design.topology.channels if channel.kind != "bleed")
        self.most_a = 3 * min(moved, 3 * design.topology.upper.max(initial=0)) + design.topology.upper.max(initial=0)
        self.most_a += float(self.leak.max())
        self.per_amp = 3 * design.period_s / float(self.charge.min())
        self.always_near = design.open_loop or bool(design.topology.of_kind("output"))
        self.shortest_s = max(1e-4 * design.period_s, plant.tick_s)
        self.cell: int | None = None
        self._before: tuple[float, float, float] | None = None

    def voltage_margin(self, holding_v: bool) -> tuple[float, str, int]:
        plant = self.plant
        if plant.load_a > 0 and self.has_floor:
            spare, reason = plant.voltage - self.floor_v, "min_voltage"
        elif plant.load_a < 0 and self.has_ceiling and not holding_v:
            spare, reason = self.ceiling_v - plant.voltage, "max_voltage"
        else:
            return math.inf, "", 0
        cell = int(spare.argmin())
        return float(spare[cell]), reason, cell

    def step_margin(self, until: StepEnd) -> float:
        """In volts; a margin of SOC is scaled so that the same nearness counts as reaching it."""
        soc, volts, scale = self.plant.soc, self.plant.voltage, _AT_VOLTS / _AT_SOC
        return min(
            math.inf if until.min_voltage_v is None else volts.min() - until.min_voltage_v,
            math.inf if until.max_voltage_v is None else until.max_voltage_v - volts.max(),
            math.inf if until.min_soc is None else scale * (soc.min() - until.min_soc),
            math.inf if until.max_soc is None else scale * (until.max_soc - soc.max()),
        )

    @staticmethod
    def is_reached(margin: float) -> bool:
        return margin <= _AT_VOLTS

    def approach_s(self, time_s: float, margin: float) -> float:
        """When a margin would be used up, at the rate since the last step under the same load."""
        before, self._before = self._before, (time_s, margin, self.plant.load_a)
        if before is None or not margin < before[1] < math.inf or time_s == before[0]:
            return math.inf
        if abs(before[2] - self.plant.load_a) > 0.05 * abs(before[2]):
            return math.inf
        return max(margin * (time_s - before[0]) / (before[1] - margin), self.shortest_s)

    def soc_is_near(self) -> bool:
        soc, reach = self.plant.soc, (self.most_a + abs(self.plant.load_a)) * self.per_amp
        return bool(soc[soc.argmin()] < reach or soc[soc.argmax()] > 1 - reach or self.always_near)

    def soc_horizon_s(self) -> tuple[float, str | None]:
        """How long the present currents may flow, and the reason to stop if that is no time at all."""
        soc, rate = self.plant.soc, -(self.plant.current + self.leak) / self.charge
        room = np.where(rate > 0, 1 - soc, soc)
        moving = np.abs(rate) > 1e-7  # a few ten-thousandths of 1C, above what switches leak
        reached = (room < -10 * _AT_SOC) | ((room <= _AT_SOC) & moving)
        if reached.any():
            self.cell = int(reached.argmax())
            return 0.0, "max_soc" if rate[self.cell] > 0 else "min_soc"
        seconds = np.divide(room, np.abs(rate), out=np.full(len(soc), np.inf), where=moving)
        return 0.99 * float(seconds.min()), None
