"""Load cycles, simulated in full: on the averaged plant, with the real controller."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from pybalance.controllers import Controller
from pybalance.cosim.design import Design
from pybalance.cosim.loads import Side
from pybalance.cosim.loop import Loop
from pybalance.cosim.segments import Place
from pybalance.runs.life.recording import Recording
from pybalance.runs.life.resume import can_resume_within, resumed
from pybalance.runs.life.totals import Totals
from pybalance.scenario.load import Step
from pybalance.scenario.pack import Floats
from pybalance.scenario.run import DAY_S
from pybalance.toolchains import Built

LONGEST_CYCLE_S = 31 * DAY_S
_NEARLY = 1 - 1e-9


class Mark(NamedTuple):
    """The pack between two cycles."""

    time_s: float
    state: dict[str, Floats]  # as `Plant.state` gives it
    place: Place

    @property
    def soc(self) -> Floats:
        return self.state["soc"]


@dataclass(frozen=True, eq=False)
class Cycle:
    """Whole passes of a load that repeats, or a day of any other."""

    start: Mark
    end: Mark
    totals: Totals
    recording: Recording | None
    sides: tuple[Side, ...]  # of the limits that the load met, in their order
    repeats: bool  # the same load follows, so this cycle can stand for the next ones

    @property
    def length_s(self) -> float:
        return self.end.time_s - self.start.time_s


def is_cyclic(stage: Step) -> bool:
    """Where `until` ends the steps, the length of a pass is not known beforehand."""
    return stage.passes > 1 and not LONGEST_CYCLE_S < stage.model_copy(update={"repeat": None}).span_s() < math.inf


def is_steady(stage: Step) -> bool:
    return can_resume_within(stage) and stage.profile is None and stage.passes == 1


class Driver:
    """The controller, and the clock that it sees. That stands still over skipped cycles, so its timers go on."""

    def __init__(self, controller: Controller) -> None:
        self.controller, self.clock_s = controller, 0.0
        self.on_recorded: Callable[[], None] = lambda: None


class Stretch:
    """Cycles that follow each other on one instance of the plant. `close` frees it.

    A cycle holds as many passes as make it `least_s` long.
    """

    def __init__(
        self, design: Design, built: Built, driver: Driver, start: Mark | None, duration_s: float, least_s: float
    ) -> None:
        self.start_s, self._first = (start.time_s, start.place) if start else (0.0, Place(0, 0, 0.0))
        self._stages, self._driver, self._least_s = design.load.stages(), driver, least_s
        self._kinds = [(is_cyclic(stage), is_steady(stage)) for stage in self._stages] + [(False, True)]
        self.loop = Loop(resumed(design, *start, duration_s) if start else design, built)
        self.loop.load.on_pass = self._passed
        self.loop.on_progress = self._note_side  # one control period may hold both limits
        self._sides: dict[Side, None] = {}
        self._marks = [self._mark()]

    def close(self) -> None:
        self.loop.load.on_pass = self.loop.on_progress = None  # circles of references would keep its buffers
        self.loop.close()

    @property
    def time_s(self) -> float:
        return self.start_s + self.loop.time_s

    @property
    def mark(self) -> Mark:
        """Where the next cycle starts."""
        return self._marks[0][0]

    def _place(self) -> Place:
        """In the whole load, of which the loop has only what was left."""
        stage, passes, began_s = self.loop.load.place
        if stage or self._first.stage == len(self._stages):
            return Place(min(self._first.stage + stage, len(self._stages)), passes, self.start_s + began_s)
        began_s = self.start_s + began_s if passes or not self.start_s else self._first.began_s
        return Place(self._first.stage, self._first.passes + passes, began_s)

    def _mark(self) -> tuple[Mark, Totals, tuple[Side, ...]]:
        self._note_side()
        sides, self._sides = tuple(self._sides), {}
        return Mark(self.time_s, self.loop.plant.state(), self._place()), Totals.of(self.loop), sides

    def _note_side(self, _: float = 0.0) -> None:
        if side := self.loop.load.held_at:
            self._sides[side], self.loop.load.held_at = None, None

    def _passed(self, _: float) -> None:
        """Within a control period, so that each cycle starts at the same point of the load."""
        last, place = self._marks[-1][0], self._place()
        is_first = place.stage != last.place.stage or last.time_s != last.place.began_s
        if self.time_s == last.time_s:
            self._marks[-1] = (last._replace(place=place), *self._marks[-1][1:])
        elif is_first or self.time_s - last.time_s >= _NEARLY * self._least_s:
            self._marks.append(self._mark())

    def cycle(self, records: bool) -> Cycle:
        """The next one. It ends early if the run does."""
        loop, marks, driver = self.loop, self._marks, self._driver
        start, before, _ = marks[0]
        cyclic, steady = self._kinds[start.place.stage]
        due_s = start.time_s - self.start_s + _NEARLY * (LONGEST_CYCLE_S + DAY_S if cyclic else DAY_S)
        recording = Recording(loop) if records and (cyclic or steady) else None
        control, observe, step = driver.controller.control, loop.observe, loop.step
        period_s = loop.design.period_s
        clock_s = math.ceil((driver.clock_s - (start.time_s - self.start_s)) / period_s - 1e-3) * period_s
        while len(marks) == 1 and loop.stop_reason is None:
            seen = observe()
            seen.time_s += clock_s
            if recording and recording.is_due():
                recording.before(seen)
                step(command := control(seen))
                recording.after(command)
                driver.on_recorded()
            else:
                step(control(seen))
            if len(marks) == 1 and (loop.time_s >= due_s or loop.stop_reason):
                marks.append(self._mark())
        if len(marks) == 1:  # the run ended within the period that finished the last cycle
            marks.append(self._mark())
        del marks[0]
        end, after, sides = marks[0]
        driver.clock_s = clock_s + end.time_s - self.start_s
        is_whole = all(mark.time_s == mark.place.began_s for mark in (start, end)) if cyclic else steady
        repeats = is_whole and end.place.stage == start.place.stage and start.place.began_s <= start.time_s
        return Cycle(start, end, after - before, recording, sides, repeats and loop.stop_reason is None)

    @property
    def has_ended(self) -> bool:
        """The run has stopped, and `cycle` has given all of it."""
        return self.loop.stop_reason is not None and self.mark.time_s == self.time_s
