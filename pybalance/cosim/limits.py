"""What ends a run or a load step: SOC limits, voltage cut-offs and the criterion of balance."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from pybalance.cosim.ambient import Ambient
from pybalance.cosim.approach import Approach
from pybalance.cosim.design import Design
from pybalance.cosim.loads import SOC_TOLERANCE, VOLTAGE_TOLERANCE, margins_to
from pybalance.cosim.plant import Plant
from pybalance.cosim.segments import Segment
from pybalance.scenario.ageing import WORN_OUT
from pybalance.scenario.load import StepEnd
from pybalance.scenario.pack import Floats, Pack

_PAST_HELD_V = 2e-4  # a CC-CV charge may pass its voltage by this much
_NO_END = StepEnd.model_construct()


class Balance:
    """The scenario's `until`, on true values. `time_s` is when it was first met, between two steps."""

    def __init__(self, design: Design, plant: Plant) -> None:
        self.until, self.plant = design.run.until, plant
        self.time_s: float | None = None
        self._last_unbalanced: tuple[float, float] | None = None  # the time, and the excess then
        self._share = np.full(plant.n, 1 / plant.n)

    def excess(self, soc: Floats | None = None) -> float:
        """By how much the pack misses the criterion, now or at those SOCs; 0 or less where it is met."""
        until, excess = self.until, -math.inf
        soc = self.plant.soc if soc is None else soc
        assert until is not None
        if until.soc_range is not None:
            excess = soc[soc.argmax()] - soc[soc.argmin()] - until.soc_range
        if until.soc_std is not None:
            deviation = soc - self._share.dot(soc)
            excess = max(excess, math.sqrt(deviation.dot(deviation) / len(soc)) - until.soc_std)
        if until.soh_range is not None:
            excess = max(excess, np.ptp(self.plant.soh) - until.soh_range)
        return float(excess)

    def reached(self, time_s: float) -> bool:
        excess = self.excess()
        if excess > 0:
            self._last_unbalanced = time_s, excess
            return False
        last_s, last_excess = self._last_unbalanced or (time_s, 1.0)
        self.time_s = last_s + (time_s - last_s) * last_excess / (last_excess - excess)
        return True


class Limits:
    """A cut-off stops only the load that drives a cell past it, and an SOC limit only a cell that moves outwards."""

    def __init__(self, design: Design, plant: Plant, ambient: Ambient) -> None:
        pack, self.plant, self._ambient = design.pack, plant, ambient
        self.floor_v, self.ceiling_v = pack.min_voltage_v, pack.max_voltage_v
        self.has_floor, self.has_ceiling = np.isfinite(self.floor_v).any(), np.isfinite(self.ceiling_v).any()
        self.capacity_as = plant.capacity_as
        # A generous limit on a cell's current without the load, and on the SOC that an ampere moves in a period.
        largest_a = design.topology.upper.max(initial=0)
        converters_a = sum(channel.limit for channel in design.topology.channels if channel.kind != "bleed")
        self.most_a = 3 * min(converters_a, 3 * largest_a) + largest_a + float(pack.self_discharge_at().max())
        full_v = float(pack.ocv_at(np.ones(pack.n)).max())
        stuck_ohm = {"stuck-on": design.topology.bleed_loop_ohm}
        self._faults_a = sum(full_v / ohm for each in design.faults if (ohm := each.ohm or stuck_ohm.get(each.kind)))
        self.most_a += self._faults_a
        self.soc_per_amp = 3 * design.period_s / float(self.capacity_as.min())
        self.unrated = design.open_loop or bool(design.topology.of_kind("output"))  # no rating limits the currents
        self.shortest_s = max(1e-4 * design.period_s, plant.tick_s)
        self.cell: int | None = None  # the one that ended the run
        self.is_near = False  # the present step may end at a cut-off, or at the end of the load step
        self._last_step = (0.0, math.inf, 0.0)  # its time, margin and load current
        self._design = design

    @cached_property
    def _approach(self) -> Approach:
        approach = Approach(self._design.pack, self.plant, self._ambient, self._faults_a)
        if self.plant.ages:
            approach.follow(self.plant.pack)
        return approach

    def follow(self, aged: Pack) -> str | None:
        """Look ahead with these cells from now on. Returns the reason to stop, if one of them is worn out."""
        self.soc_per_amp = 3 * self._design.period_s / float(self.capacity_as.min())
        if "_approach" in vars(self):
            self._approach.follow(aged)
        if (left := aged.capacity_ah / aged.new_capacity_ah).min() >= WORN_OUT:
            return None
        self.cell = int(left.argmin())
        return "worn_out"

    def cutoff_margin(self, holding_v: bool) -> tuple[float, str, int]:
        """The volts left to the cut-off that the load drives towards, the reason to stop there, and the cell."""
        plant = self.plant
        if plant.load_a > 0 and self.has_floor:
            margins, reason = plant.voltage - self.floor_v, "min_voltage"
        elif plant.load_a < 0 and self.has_ceiling and not holding_v:
            margins, reason = self.ceiling_v - plant.voltage, "max_voltage"
        else:
            return math.inf, "", 0
        cell = int(margins.argmin())
        return float(margins[cell]), reason, cell

    def step_margin(self, until: StepEnd) -> float:
        return min(margins_to(self.plant, until))

    @staticmethod
    def is_reached(margin: float) -> bool:
        return margin <= VOLTAGE_TOLERANCE

    def safe_span_s(self, now: float, margin: float, segment: Segment, longest_s: float) -> float:
        """How far the next step may go. `margin` is the least of `cutoff_margin` and `step_margin`."""
        plant, until = self.plant, segment.until or _NO_END
        span = self._time_to_zero_s(now, margin) if margin < math.inf else math.inf
        if plant.tick_s:  # a stretch of periods is short
            self.is_near = True
            return span
        reach = (self.most_a + abs(plant.load_a)) * self.soc_per_amp * VOLTAGE_TOLERANCE / SOC_TOLERANCE  # as a margin
        if (until.min_soc is not None or until.max_soc is not None) and (margin < reach or self.unrated):
            span = min(span, max(self._approach.time_to_soc_s(until.min_soc, until.max_soc), 1e-3 * self.shortest_s))
        ceiling_v: Any = self.ceiling_v if plant.load_a < 0 else np.inf
        if segment.voltage_v and plant.load_a:  # the held voltage takes the cut-off's place
            ceiling_v = segment.voltage_v + _PAST_HELD_V
            margin = min(margin, ceiling_v - plant.voltage.max())
        if self._approach.is_near(margin, longest_s, 1e9 if self.unrated else self.most_a):
            floor_v = np.maximum(self.floor_v if plant.load_a > 0 else -np.inf, until.min_voltage_v or -np.inf)
            ceiling_v = np.minimum(ceiling_v, until.max_voltage_v or np.inf)
            span = min(span, self._approach.time_to_voltage_s(now, floor_v, ceiling_v, min(span, longest_s)))
            self.is_near = True
        self.is_near |= span <= 2 * longest_s
        return span

    def _time_to_zero_s(self, time_s: float, margin: float) -> float:
        """When a margin would be used up, at the rate since the last step under the same load."""
        load_a = self.plant.load_a
        (last_s, last_margin, last_load_a), self._last_step = self._last_step, (time_s, margin, load_a)
        same_load = abs(last_load_a - load_a) <= 0.05 * abs(last_load_a)
        if not (same_load and margin < last_margin < math.inf and time_s != last_s):
            return math.inf
        return max(margin * (time_s - last_s) / (last_margin - margin), self.shortest_s)

    def soc_limit_is_near(self) -> bool:
        soc, reach = self.plant.soc, (self.most_a + abs(self.plant.load_a)) * self.soc_per_amp
        return bool(soc[soc.argmin()] < reach or soc[soc.argmax()] > 1 - reach or self.unrated)

    def time_to_soc_limit_s(self) -> tuple[float, str | None]:
        """How long the present currents may flow, and the reason to stop if that is no time at all."""
        soc, rate = self.plant.soc, -(self.plant.current + self.plant.leak) / self.capacity_as
        room = np.where(rate > 0, 1 - soc, soc)
        moving = np.abs(rate) > 1e-7  # a few ten-thousandths of 1C, above what switches leak
        reached = (room < -10 * SOC_TOLERANCE) | ((room <= SOC_TOLERANCE) & moving)
        if reached.any():
            self.cell = int(reached.argmax())
            return 0.0, "max_soc" if rate[self.cell] > 0 else "min_soc"
        seconds = np.divide(room, np.abs(rate), out=np.full(len(soc), np.inf), where=moving)
        return 0.99 * float(seconds.min()), None
