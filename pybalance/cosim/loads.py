"""Drives the plant's load through the scenario's steps. After the last one, the pack rests."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import count, pairwise
from typing import NamedTuple

from pybalance.cosim.plant import Plant
from pybalance.design import Design
from pybalance.scenario.load import Points, Step, StepEnd

_SOC_PER_SOLVE = 5e-4  # a power or voltage load is solved again before the pack has moved this far


class Segment(NamedTuple):
    value: float
    is_power: bool
    end_s: float
    voltage_v: float | None = None
    until: StepEnd | None = None


class LoadDriver:
    """`update` must be called at `next_s`, and at every step while `watching`."""

    def __init__(self, design: Design, plant: Plant) -> None:
        self.plant, self.time_s, self.next_s = plant, 0.0, 0.0
        self.capacity_ah = float(design.pack.capacity_ah.mean())
        self.slack_s = plant.tick_s / 2
        self.segment = Segment(0.0, False, 0.0)
        self.watching = self.overloaded = self._cut_short = False
        self._last: tuple[float, float] | None = None
        self._segments = self._walk(design.load)

    def _walk(self, step: Step) -> Iterator[Segment]:
        for _ in count() if step.repeat is True else range(step.repeat or 1):
            began = self.time_s
            for inner in step.steps or ():
                yield from self._walk(inner)
            if not step.steps:
                yield from self._pass(step, began)
            if self.time_s == began:
                return  # every step ended at once, and would again

    def _pass(self, step: Step, began: float) -> Iterator[Segment]:
        end = began + (step.duration_s or math.inf)
        if not isinstance(step.profile, Points):
            value = step.power_w or step.current_a or (step.c_rate or 0.0) * self.capacity_ah
            yield Segment(value, bool(step.power_w), end, step.voltage_v, step.until)
            return
        scale, is_power = 1.0 if step.scale is None else step.scale, step.profile.power_w is not None
        for (_, stamp), value in zip(pairwise(step.profile.time_s), step.profile.values, strict=False):
            yield Segment(scale * value, is_power, min(began + stamp, end), None, step.until)
            if self._cut_short or began + stamp >= end:
                return

    def _next(self, time_s: float, cut_short: bool) -> None:
        self._cut_short, self.time_s = cut_short, time_s if cut_short else self.segment.end_s
        self.segment = next(self._segments, None) or Segment(0.0, False, math.inf)

    def end_step(self, time_s: float) -> None:
        """A condition of the present step is met."""
        self._next(time_s, cut_short=True)
        self._last = None
        self.update(time_s)

    def update(self, time_s: float) -> None:
        while self.segment.end_s <= time_s * (1 + 1e-12) + self.slack_s:
            self._next(time_s, cut_short=False)
            self._last = None
        segment, plant = self.segment, self.plant
        self.watching, self.next_s = bool(segment.is_power or segment.voltage_v), segment.end_s
        if segment.is_power:
            self._hold_power(segment.value)
        elif plant.load_a != segment.value and not (segment.voltage_v and self._last):
            plant.set_load(segment.value)
        if self.watching and plant.load_a:
            self.next_s = min(self.next_s, time_s + _SOC_PER_SOLVE * 3600 * self.capacity_ah / abs(plant.load_a))
        if segment.voltage_v:
            self._hold_voltage(time_s, plant.load_a if segment.is_power else segment.value, segment.voltage_v)
            if segment.until and segment.until.current_a and -plant.load_a <= segment.until.current_a:
                self.end_step(time_s)

    def _probe(self, current_a: float) -> Plant:
        self.plant.set_load(current_a)
        self.plant.read()
        return self.plant

    def _hold_power(self, power_w: float) -> None:
        plant = self.plant
        if plant.tick_s and plant.pack_voltage > 0 and self._last:
            plant.set_load(power_w / plant.pack_voltage)  # on the mean voltage, which is free of ripple
            return
        volts = self._probe(plant.load_a).pack_voltage
        if volts <= 0:
            volts = self._probe(0.0).pack_voltage
        guess = power_w / volts if volts > 0 else 0.0
        self.overloaded = not _solve(
            lambda i: i * self._probe(i).pack_voltage - power_w, guess, volts, 1e-7 * abs(power_w)
        )
        if self.overloaded:
            self._probe(0.0)
        self._last = self._last or (0.0, math.inf)

    def _hold_voltage(self, time_s: float, most_a: float, limit_v: float) -> None:
        """The current is held for a step, so aim below the limit by what the voltage rose in the last one."""
        plant, highest = self.plant, float(self.plant.voltage.max())
        rise = max(highest - self._last[1], 0.0) if self._last else 0.0
        aim = limit_v - 1.5 * rise
        excess = self._probe(most_a).voltage.max() - aim
        if excess > 0 and (spare := aim - self._probe(0.0).voltage.max()) > 0:
            slope = (excess + spare) / most_a
            _solve(lambda i: self._probe(i).voltage.max() - aim, spare / slope, slope, 1e-6, rising=False)
        if not self._last:
            self.next_s = min(self.next_s, time_s + 1e-3)
        else:
            self.next_s = min(self.next_s, time_s + 1.4 * max(time_s - self._last[0], 1e-3))
        self._last = (time_s, float(plant.voltage.max()))


def _solve(error: Callable[[float], float], x: float, slope: float, tolerance: float, rising: bool = True) -> bool:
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
