"""The scenario's load as one stretch of constant current or power after another, on its clocks."""

import math
from collections.abc import Callable, Iterator
from itertools import count, pairwise
from typing import NamedTuple

from pybalance.scenario.load import SAME_TIME, Points, Step, StepEnd


class Segment(NamedTuple):
    """A stretch of constant current or power; `voltage_v` makes it a CC-CV charge."""

    value: float
    is_power: bool
    end_s: float
    voltage_v: float | None = None
    until: StepEnd | None = None  # the step's own, and the side of its `within` towards which the load drives
    own_until: StepEnd | None = None  # these end the step; the others pause it
    waits: bool = False  # for a time on the clock

    def pauses_at_a_floor(self) -> bool:
        """A power that the pack cannot give would take a cell below any voltage of `within`."""
        floor_v, own_v = (each and each.min_voltage_v for each in (self.until, self.own_until))
        return self.value > 0 and floor_v != own_v


class Cuts(NamedTuple):
    """Of one step, by a clock."""

    times: int
    first_s: float


class Place(NamedTuple):
    """Where a load is among its `stages`. After the last, the pack rests."""

    stage: int
    passes: int  # that the stage has finished
    began_s: float  # the present pass; or when it will, if it waits for its start_s


class Segments:
    """`after` gives each in turn. Ticks are multiples of `every_s` and not sums, so they do not drift."""

    def __init__(self, load: Step, capacity_ah: float, on_pass: Callable[[float], None]) -> None:
        self.cuts: dict[str, Cuts] = {}  # by the key of a step that did not get to its own end
        self._stages = {id(stage): number for number, stage in enumerate(load.stages())}
        self._capacity_ah, self._on_pass, self.place = capacity_ah, on_pass, Place(0, 0, 0.0)
        self._time_s, self._is_met = 0.0, False
        self._segments = self._of_step(load, "load", 0.0, math.inf, {})

    def after(self, time_s: float, is_met: bool) -> Segment:
        """The last one ended at that time; with `is_met`, by its step's `until`."""
        self._time_s, self._is_met = time_s, is_met
        if segment := next(self._segments, None):
            return segment
        self._reach(Place(len(self._stages), 0, time_s))
        return Segment(0.0, False, math.inf)

    def _reach(self, place: Place) -> None:
        self.place = place
        self._on_pass(self._time_s)

    def _of_step(
        self, step: Step, key: str, zero_s: float, tick_s: float, within: dict[str, float]
    ) -> Iterator[Segment]:
        """`start_s` counts from `zero_s`. At `tick_s` a clock around the step ends it; infinite without one."""
        start_s, stage = min(zero_s + (step.start_s or 0.0), tick_s), self._stages.get(id(step))
        if stage is not None:
            self._reach(Place(stage, 0, max(start_s, self._time_s)))
        yield from self._rest_until(start_s)
        first_s, within = self._time_s, within | step.within.table() if step.within else within
        for number in count(1) if step.repeat is True else range(1, (step.repeat or 1) + 1):
            began_s, end_s = self._time_s, tick_s
            if began_s * (1 + SAME_TIME) >= tick_s:
                if step.repeat is not True or number == 1:
                    self._note_cut(key, tick_s)
                return
            if step.every_s:
                end_s = min(first_s + number * step.every_s, tick_s)
            if step.every_s or tick_s == math.inf:
                zero_s = began_s
            for k, inner in enumerate(step.steps or (), 1):
                yield from self._of_step(inner, f"{key}.steps[{k}]", zero_s, end_s, within)
            if not step.steps:
                yield from self._of_pass(step, key, end_s, within)
            if step.every_s:
                yield from self._rest_until(end_s)
                self._time_s = end_s  # when switching, an `until` may be met a part of a period later
            elif self._time_s == began_s:
                return  # every step ended at once, and would again
            if stage is not None and number < step.passes:
                self._reach(Place(stage, number, self._time_s))

    def _rest_until(self, time_s: float) -> Iterator[Segment]:
        if self._time_s < time_s:
            yield Segment(0.0, False, time_s, waits=True)

    def _of_pass(self, step: Step, key: str, tick_s: float, within: dict[str, float]) -> Iterator[Segment]:
        began_s = self._time_s
        own_end_s = began_s + (step.duration_s or math.inf)
        if isinstance(step.profile, Points):
            own_end_s = min(own_end_s, began_s + step.profile.time_s[-1])
        end_s = min(own_end_s, tick_s)
        bottom, top = _joined(step.until, within, "min_", max), _joined(step.until, within, "max_", min)
        for value, is_power, stamp_s in self._values(step):
            until = bottom if value > 0 else top if value < 0 else step.until
            yield Segment(value, is_power, min(began_s + stamp_s, end_s), step.voltage_v, until, step.until)
            if self._is_met:
                return
            if began_s + stamp_s >= end_s:
                break
        if own_end_s > tick_s * (1 + SAME_TIME) and (step.until or own_end_s < math.inf):
            self._note_cut(key, tick_s)

    def _values(self, step: Step) -> Iterator[tuple[float, bool, float]]:
        """Each value, whether it is a power, and the time of the pass until which it holds."""
        if not isinstance(step.profile, Points):
            yield (
                step.power_w or step.current_a or (step.c_rate or 0.0) * self._capacity_ah,
                bool(step.power_w),
                math.inf,
            )
            return
        scale, is_power = 1.0 if step.scale is None else step.scale, step.profile.power_w is not None
        for (_, stamp_s), value in zip(pairwise(step.profile.time_s), step.profile.values, strict=False):
            yield scale * value, is_power, stamp_s

    def _note_cut(self, key: str, time_s: float) -> None:
        times, first_s = self.cuts.get(key, (0, time_s))
        self.cuts[key] = Cuts(times + 1, first_s)


def _joined(
    until: StepEnd | None, within: dict[str, float], side: str, tighter: Callable[[float, float], float]
) -> StepEnd | None:
    if not (limits := {key: value for key, value in within.items() if key.startswith(side)}):
        return until
    own = until.table() if until else {}
    return StepEnd(**own | {key: tighter(value, own.get(key, value)) for key, value in limits.items()})
