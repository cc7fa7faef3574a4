"""How far apart the cells drift over skipped cycles, and how much of that the controller takes back.

To extrapolate the SOCs fails as soon as the balancer holds a cell: it overshoots the level at which it would have been
let go. So the real controller is asked. It is shown a few dozen moments of a simulated cycle, with the cells' SOCs and
voltages moved to where they have drifted, and each answer acts for all the time that its moment stands for. One such
pass stands for as many cycles as keep each cell's movement small.

Only the differences between cells are found here. The rates of drift and ageing, and the currents that a command gives,
are those that the plant showed in the simulated cycles.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pybalance.controllers import Controller
from pybalance.cosim.design import Design
from pybalance.observation import Observation
from pybalance.runs.life.cycles import Mark
from pybalance.runs.life.sample import Sample, ages_of, capacity_as_at, for_good_as, is_passive
from pybalance.scenario.pack import Floats, Pack
from pybalance.scenario.run import DAY_S

_MOMENTS_A_DAY = 32
_SOC_A_PASS, _SOC_A_MOMENT = 0.002, 0.001  # the most that a cell should move
_LEAST_PASSES, _MOST_PASSES = 8, 60  # the second only limits what the balancer's own work asks for
_GOLDEN = (5**0.5 - 1) / 2  # each pass's moments fall between those of the passes before
_GRID = np.linspace(-0.25, 1.25, 6001)  # of SOC


class Point(NamedTuple):
    """After a pass."""

    share: float  # of the step
    soc: Floats
    ages: Floats
    swing: float  # of the load, in charge over a cycle


@dataclass
class Work:
    """The balancer's, over a step."""

    seconds: float = 0.0  # for which it was asked
    gross_as: float = 0.0  # that it took from the cells and gave them
    lost_as: float = 0.0  # the difference of those two


class Rehearsed(NamedTuple):
    points: list[Point]  # the first is the start
    net_as: Floats  # that the balancer took from each cell, less the mean
    work: Work


class Step(NamedTuple):
    first: Sample  # the cycle before it
    last: Sample  # and after it, which began at the forecast
    forecast: Point
    rehearsed: Rehearsed


class Rehearsal:
    """`controller` is its own instance, so that the run's keeps count only of what happened."""

    def __init__(self, design: Design, controller: Controller) -> None:
        self._design, self._control, self._clock_s = design, controller.control, 0.0
        self._idle, self._period_s, self._pauses = design.topology.idle, design.period_s, design.pauses
        self._is_idle, self._is_passive = design.controller.kind == "none", is_passive(design)
        self._wire_ohm = design.topology.wire_ohm * np.array([-1.0, 2.0, -1.0]) if design.topology.wire_ohm else None
        self._work = Work()
        self._ocv = _QuickOcv(design.pack)

    def over(self, start: Mark, seconds: float, first: Sample, last: Sample | None, leak: float = 1.0) -> Rehearsed:
        """From the cycle before the step and the one after it. Without the latter it is a forecast, with half as many
        passes, in which self-discharge is `leak` times that of the first.
        """
        design, pack, cycles = self._design, self._design.pack, max(round(seconds / first.cycle.length_s), 1)
        passes = self._passes(seconds, first, last or first)
        passes = min(passes if last else (passes + 1) // 2, cycles)
        drifts = (first.drift, last.drift) if last else (first.drift - (leak - 1) * first.leak,) * 2
        last, ages = last or first, ages_of(pack, start.state)

        def ages_at(share: float) -> Floats:
            return ages + seconds * share * (first.ageing + share / 2 * (last.ageing - first.ageing))

        def point(share: float, soc: Floats) -> Point:
            sample = first if share < 0.5 else last
            soc, swing = sample.within_limits(soc, capacity_as_at(pack, ages_at(share)))
            return Point(share, soc, ages_at(share), swing * (sample.course.emptiest_as - sample.course.fullest_as))

        self._work = Work()
        points, net_as = [point(0.0, start.soc)], np.zeros(pack.n)
        for number in range(passes):
            share, each_s = (number + 0.5) / passes, seconds / passes
            sample, capacity_as = first if share < 0.5 else last, capacity_as_at(pack, ages_at(share))
            soc, swing = sample.within_limits(points[-1].soc, capacity_as)
            drift = each_s * (drifts[0] + share * (drifts[1] - drifts[0]))
            drift -= drift @ capacity_as / pack.n / capacity_as
            taken = self._pass(sample, number * _GOLDEN % 1, soc, capacity_as, swing, drift, each_s)
            level_as = each_s * (first.level + share * (last.level - first.level))
            if self._is_passive:
                level_as -= (for_good_as(design, net_as + taken * capacity_as) - for_good_as(design, net_as)) / pack.n
            net_as += taken * capacity_as
            points.append(point((number + 1) / passes, soc + drift - taken + level_as / capacity_as))
        return Rehearsed(points, net_as, self._work)

    def _passes(self, seconds: float, *samples: Sample) -> int:
        drift = seconds * max(np.ptp(sample.drift) / (1 + 2 * sample.is_brisk) for sample in samples) / _SOC_A_PASS
        work = seconds * max(sample.work * (not sample.is_brisk) for sample in samples) / _SOC_A_PASS
        return _LEAST_PASSES if self._is_idle else math.ceil(max(drift, min(work, _MOST_PASSES), _LEAST_PASSES))

    def _pass(
        self,
        sample: Sample,
        offset: float,
        soc: Floats,
        capacity_as: Floats,
        swing: float,
        drift: Floats,
        seconds: float,
    ) -> Floats:
        """The SOC that the balancer takes from each cell, while they drift by `drift`."""
        taken, start, length_s = np.zeros(len(soc)), soc, sample.cycle.length_s
        if self._is_idle:
            return taken
        picked, drawn_as, shares = sample.course.picks(round(_MOMENTS_A_DAY * max(length_s / DAY_S, 1)), offset, swing)
        drifts = (np.cumsum(shares) / shares.sum())[:, None] * drift
        cycled = start - swing * drawn_as[:, None] / capacity_as
        fullest = start - swing * sample.course.fullest_as / capacity_as
        room = fullest.max() - fullest if "top" in sample.sides else None
        moments = [sample.moments[k] for k in picked]
        recorded = np.array([moment.soc for moment in moments])
        recorded_v, began_s = self._ocv(recorded), sample.moments[0].seen.time_s
        current_a, per_as, mean = np.zeros(len(soc)), 1 / capacity_as, np.full(len(soc), 1 / len(soc))
        worked: list[tuple[float, Floats]] = []
        for moment, soc, moved, was, was_v, share in zip(
            moments, cycled, drifts, recorded, recorded_v, shares.tolist(), strict=True
        ):
            moved, seen = moved - taken, moment.seen
            if room is not None:  # each of the cycles that the pass stands for is charged to the same limit
                room_as = (room - moved) * capacity_as
                moved += room_as[room_as.argmin()] * per_as
            soc = soc + moved
            risen_v = self._ocv(soc) - was_v
            read_v, read_a = seen.voltage_v + risen_v, seen.current_a
            if not self._pauses:
                more_a = current_a - moment.before_a
                read_v, read_a = read_v - sample.ohm * more_a, read_a + more_a
                if self._wire_ohm is not None:
                    read_v -= np.convolve(more_a, self._wire_ohm)[1:-1]
            command = self._control(
                Observation(
                    self._clock_s + seen.time_s - began_s,
                    seen.soc + (soc - was),
                    read_v,
                    read_a.copy(),
                    seen.pack_current_a,
                    seen.pack_voltage_v + len(soc) * risen_v.dot(mean),
                    seen.soh,
                    seen.temperature_c,
                    seen.soc_std,
                    seen.board_temperature_c,
                )
            )
            if command is self._idle:
                current_a = 0 * current_a
                continue
            current_a = sample.currents.of(command, moment.unloaded_v + risen_v)
            rate = (current_a - current_a.dot(mean)) * per_as
            if fastest := max(rate[rate.argmax()], -rate[rate.argmin()]):
                acts_s = min(share * seconds, _SOC_A_MOMENT / fastest)
                taken += acts_s * rate
                self._work.seconds += share * seconds
                worked.append((acts_s, current_a))
        if worked:
            moved_as = np.array([each_s for each_s, _ in worked])[:, None] * np.array([each for _, each in worked])
            self._work.gross_as += float(np.abs(moved_as).sum())
            self._work.lost_as += float(moved_as.sum())
        self._clock_s += math.ceil(length_s / self._period_s - 1e-9) * self._period_s
        return taken


class _QuickOcv:
    """All cells' curves in one table, end to end."""

    def __init__(self, pack: Pack) -> None:
        self._offset = 2.0 * np.arange(pack.n) * (len(pack.ocv) > 1)
        self._soc = np.concatenate([_GRID + 2.0 * k for k in range(len(pack.ocv))])
        self._volts = np.concatenate([curve.at(_GRID) for curve in pack.ocv])

    def __call__(self, soc: Floats) -> Floats:
        return np.interp(soc + self._offset, self._soc, self._volts)
