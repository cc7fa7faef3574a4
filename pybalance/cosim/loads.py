"""Drives the plant's load through the scenario's steps. After the last one, the pack rests."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from pybalance.cosim.design import Design
from pybalance.cosim.plant import Plant
from pybalance.cosim.segments import Place, Segment, Segments
from pybalance.errors import SimulationError
from pybalance.fmi.foreign import ForeignFmu
from pybalance.scenario.load import SAME_TIME, StepEnd

SOC_TOLERANCE, VOLTAGE_TOLERANCE = 1e-7, 1e-5  # this close to a limit counts as reaching it
_MOST_BELOW_V = 1e-3  # a held voltage, when averaged: there the steps are shortened instead

Side = Literal["top", "bottom"]


class Solved(NamedTuple):
    time_s: float
    highest_v: float  # of the cells, just after the solve


class Paused(NamedTuple):
    since_s: float
    segment: Segment  # that was asked for


class LoadDriver:
    """`update` must be called at `next_s`, and at every step while `follows_voltage`."""

    def __init__(self, design: Design, plant: Plant) -> None:
        self.plant, self.next_s = plant, 0.0
        self.soc_per_solve = 5e-4  # a power or voltage load is solved again before the pack has moved this far
        # Told when `place` has changed, before the next pass changes the plant's load.
        self.on_pass: Callable[[float], None] | None = None
        self.held_at: Side | None = None  # the side of the last limit that the load has met
        self.capacity_ah = float(design.pack.new_capacity_ah.mean())
        self._least_ohm = float(design.pack.resistance_ohm[0].min())
        self.slack_s = plant.tick_s / 2
        self.segment = Segment(0.0, False, 0.0)
        self.follows_voltage = self.overloaded = False
        self._solved: Solved | None = None  # the last solve within this segment
        self._paused: Paused | None = None
        self._unserved: dict[tuple[str, str], float] = {}
        self._pack_ohm = 0.0  # as the last solve of a power found it
        self._is_foreseen = not (design.switching or design.own_equations)  # the pack's curves tell the voltages
        self._segments = Segments(design.load, self.capacity_ah, self._passed)
        self.cuts = self._segments.cuts
        # In these plants the cells must show a new load at once. In the others a capacitor may stand between.
        is_direct = not design.topology.of_kind("output") and (
            not design.switching or isinstance(plant.fmu, ForeignFmu)
        )
        self._is_unproven = is_direct and bool(design.plant.fmu_at(design.run.plant_resolution))

    @property
    def place(self) -> Place:
        return self._segments.place

    def _passed(self, time_s: float) -> None:
        if self.on_pass:
            self.on_pass(time_s)

    def _begin(self, segment: Segment, time_s: float) -> None:
        if self._paused:
            self._unserved, self._paused = self.unserved(time_s), None
        self.segment, self._solved, self.overloaded = segment, None, False

    def unserved(self, time_s: float) -> dict[tuple[str, str], float]:
        """What `within` has held back until that time, by direction and unit: s, Wh and Ah."""
        totals = dict(self._unserved)
        if self._paused and (seconds := time_s - self._paused.since_s) > 0:
            asked = self._paused.segment
            amounts = {"s": seconds}
            if not asked.voltage_v:  # which would have lowered the current by an unknown amount
                amounts["Wh" if asked.is_power else "Ah"] = abs(asked.value) * seconds / 3600
            for unit, amount in amounts.items():
                key = "discharge" if asked.value > 0 else "charge", unit
                totals[key] = totals.get(key, 0.0) + amount
        return totals

    def end_step(self, time_s: float) -> None:
        """One of the segment's `until` is met: the step's own ends the step, and one of its `within` pauses it."""
        own = self.segment.own_until
        bottom, top = margins_to(self.plant, own) if own else (math.inf, math.inf)
        if min(bottom, top) <= VOLTAGE_TOLERANCE:
            self._end(time_s, "bottom" if bottom <= top else "top")
        else:
            self._pause(time_s)

    def _end(self, time_s: float, side: Side) -> None:
        self.held_at = side
        self._begin(self._segments.after(time_s, is_met=True), time_s)
        self.update(time_s)

    def _pause(self, time_s: float) -> None:
        asked = self.segment
        self.held_at = "bottom" if asked.value > 0 else "top"
        self._begin(Segment(0.0, False, asked.end_s, None, asked.own_until, asked.own_until), time_s)
        self._paused = Paused(time_s, asked)
        self.update(time_s)

    def update(self, time_s: float) -> None:
        while (end_s := self.segment.end_s) <= time_s * (1 + SAME_TIME) + self.slack_s:
            self._begin(self._segments.after(end_s, is_met=False), end_s)
        segment, plant = self.segment, self.plant
        self.follows_voltage, self.next_s = (
            bool(segment.value and (segment.is_power or segment.voltage_v)),
            segment.end_s,
        )
        if self.follows_voltage and self._is_unproven:
            self._check_response(time_s)
        if segment.is_power and segment.value:
            self._hold_power(segment.value)
            if self.overloaded and segment.pauses_at_a_floor():
                self._pause(time_s)
                return
            self._solve_again_soon(time_s)
        elif plant.load_a != segment.value and not (segment.voltage_v and self._solved):
            plant.set_load(segment.value)
        if segment.voltage_v:
            self._hold_voltage(time_s, plant.load_a if segment.is_power else segment.value, segment.voltage_v)
            if segment.until and segment.until.current_a and -plant.load_a <= segment.until.current_a:
                self._end(time_s, "top")

    def _solve_again_soon(self, time_s: float) -> None:
        if load_a := self.plant.load_a:
            self.next_s = min(self.next_s, time_s + self.soc_per_solve * 3600 * self.capacity_ah / abs(load_a))

    def _check_response(self, time_s: float) -> None:
        """A ready FMU may give its outputs a step late, or on a grid of its own. No load can be solved on those."""
        plant, held_a = self.plant, self.plant.load_a
        self._try_current(held_a)
        current, voltage = plant.current.copy(), plant.voltage.copy()
        self._try_current(held_a + self.capacity_ah)
        has_answered = np.abs(plant.current - current).max() > 1e-6 * self.capacity_ah
        has_answered &= np.abs(plant.voltage - voltage).max() >= 1e-6 * self.capacity_ah * self._least_ohm
        self._try_current(held_a)
        self._is_unproven = False
        if not has_answered:
            raise SimulationError(
                f"At t = {time_s:.9g} s, the load needs a power or a voltage held. {plant.fmu.label} cannot do that, "
                "because its outputs answer late to a new loadCurrent. Export it for model exchange, or have every "
                "doStep end by working out its outputs; or give the load as a current."
            )

    def _try_current(self, current_a: float) -> Plant:
        self.plant.set_load(current_a)
        self.plant.read()
        return self.plant

    def _hold_power(self, power_w: float) -> None:
        plant = self.plant
        if plant.tick_s and plant.pack_voltage > 0 and self._solved:
            plant.set_load(power_w / plant.pack_voltage)  # on the mean voltage, which is free of ripple
            return
        held_a, tolerance_w = plant.load_a, 1e-7 * abs(power_w)
        plant.read()
        volts = float(plant.pack_voltage)
        self._solved = self._solved or Solved(0.0, math.inf)
        # With the pack's resistance from the last solve, one trial is nearly always enough.
        source_v = volts + self._pack_ohm * held_a
        if source_v > 0 and (square := source_v * source_v - 4 * self._pack_ohm * power_w) > source_v * source_v / 4:
            trial_a = 2 * power_w / (source_v + math.sqrt(square))
            trial_v = float(self._try_current(trial_a).pack_voltage)
            if abs(trial_a * trial_v - power_w) <= tolerance_w:
                self.overloaded = False
                return
            if abs(trial_a - held_a) > 1e-6 * abs(trial_a):
                self._pack_ohm = max((volts - trial_v) / (trial_a - held_a), 0.0)
        if volts <= 0:
            volts = self._try_current(0.0).pack_voltage
        guess = power_w / volts if volts > 0 else 0.0
        self.overloaded = not _secant(
            lambda i: i * self._try_current(i).pack_voltage - power_w, guess, volts, tolerance_w
        )
        if self.overloaded:
            self._try_current(0.0)

    def _hold_voltage(self, time_s: float, most_a: float, limit_v: float) -> None:
        """The current is held for a step, so aim below the limit by what the voltage rose in the last one."""
        plant = self.plant
        highest = float(plant.voltage[plant.voltage.argmax()])
        if self._is_foreseen and plant.load_a == most_a:
            plant.read()
            if (now_v := float(plant.voltage[plant.voltage.argmax()])) < limit_v - _MOST_BELOW_V:
                self._solved = Solved(time_s, now_v)  # a plain current so far: `Limits` ends a step near the voltage
                return
        self._solve_again_soon(time_s)
        rise = max(highest - self._solved.highest_v, 0.0) if self._solved else 0.0
        target_v = limit_v - (1.5 * rise if plant.tick_s else min(1.5 * rise, _MOST_BELOW_V))
        excess = self._try_current(most_a).voltage.max() - target_v
        if excess > 0:
            self.held_at = "top"
        if excess > 0 and (headroom := target_v - self._try_current(0.0).voltage.max()) > 0:
            slope = (excess + headroom) / most_a
            _secant(
                lambda i: self._try_current(i).voltage.max() - target_v, headroom / slope, slope, 1e-6, rising=False
            )
        if not self._solved:
            self.next_s = min(self.next_s, time_s + 1e-3)
        else:
            self.next_s = min(self.next_s, time_s + 1.4 * max(time_s - self._solved.time_s, 1e-3))
        self._solved = Solved(time_s, float(plant.voltage.max()))


def margins_to(plant: Plant, until: StepEnd) -> tuple[float, float]:
    """To the bottom and to the top, in volts; a margin of SOC is scaled so that the same nearness reaches it."""
    soc, volts, scale = plant.soc, plant.voltage, VOLTAGE_TOLERANCE / SOC_TOLERANCE
    bottom = top = math.inf
    if until.min_voltage_v is not None:
        bottom = volts[volts.argmin()] - until.min_voltage_v
    if until.min_soc is not None:
        bottom = min(bottom, scale * (soc[soc.argmin()] - until.min_soc))
    if until.max_voltage_v is not None:
        top = until.max_voltage_v - volts[volts.argmax()]
    if until.max_soc is not None:
        top = min(top, scale * (until.max_soc - soc[soc.argmax()]))
    return bottom, top


def _secant(error: Callable[[float], float], x: float, slope: float, tolerance: float, rising: bool = True) -> bool:
    """The secant method. It leaves the plant at its last trial, and gives up where the slope turns."""
    value = error(x)
    for _ in range(40):
        if abs(value) <= tolerance:
            return True
        if not (slope > 0 if rising else slope < 0):
            return False
        change = -value / slope
        x, before = x + change, value
        value = error(x)
        slope = (value - before) / change
    return False
