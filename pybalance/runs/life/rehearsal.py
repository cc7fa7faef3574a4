"""How far apart the cells drift over skipped cycles, and how much of that the controller takes back.

To extrapolate the SOCs fails as soon as the balancer holds a cell: it overshoots the level at which it would have been
let go. So the real controller is asked. It is shown a few dozen instants of a simulated cycle, with the cells' SOCs and
voltages moved to where they have drifted, and each answer acts for all the time that its instant stands for. One such
pass stands for as many cycles as keep each cell's movement small.

Only the differences between cells are found here. The rates of drift and ageing, and the currents that a command gives,
are those that the plant showed in the simulated cycles.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from pybalance.controllers import Controller
from pybalance.cosim.design import Design
from pybalance.runs.life.cycles import Mark
from pybalance.runs.life.replay import Pass, Replay, Work
from pybalance.runs.life.safety import may_read, timer_s
from pybalance.runs.life.sample import Sample, ages_of, capacity_as_at, for_good_as, is_passive
from pybalance.runs.life.seasons import Seasons
from pybalance.scenario.pack import Floats
from pybalance.scenario.run import DAY_S

_SOC_A_PASS = 0.002  # the most that a cell should move
_LEAST_PASSES = 8
_MOST_PASSES, _PERIODS_A_PASS = (30, 60), 10  # for the balancer's own work: fewer where a simulated cycle is cheap
_WEATHER_S = 3 * DAY_S  # the longest pass, if the controller may heed a temperature that changes
_GOLDEN = (5**0.5 - 1) / 2  # each pass's instants fall between those of the passes before


class Point(NamedTuple):
    """After a pass."""

    share: float  # of the step
    soc: Floats
    ages: Floats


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
    def __init__(self, design: Design, controller: Controller, seasons: Seasons) -> None:
        self._design, self._replay, self._seasons = design, Replay(design, controller), seasons
        self._is_idle, self._is_passive = design.controller.kind == "none", is_passive(design)
        self._offsets = itertools.count(0.5, _GOLDEN)
        is_weathered = design.pack.thermal and design.pack.thermal.profile
        self._longest_s = _WEATHER_S if is_weathered and may_read(design, "temperature") else math.inf

    def over(self, start: Mark, seconds: float, first: Sample, last: Sample | None) -> Rehearsed:
        """From the cycle before the step and the one after it. Without the latter it is a forecast, half as fine."""
        design, pack, length_s = self._design, self._design.pack, first.cycle.length_s
        passes = self._passes(seconds, first, last or first)
        passes = min(passes if last else (passes + 1) // 2, max(round(seconds / length_s), 1))
        last, ages, each_s = last or first, ages_of(pack, start.state), seconds / passes
        self._replay.work = Work()
        if not first.passes:  # the load has been steady for longer than any timer
            self._replay.clock_s += math.ceil(timer_s(design) / length_s) * length_s

        def ages_at(share: float) -> Floats:
            return ages + seconds * share * (first.ageing + share / 2 * (last.ageing - first.ageing))

        def point(share: float, soc: Floats) -> Point:
            sample = first if share < 0.5 else last
            return Point(share, sample.within_limits(soc, capacity_as_at(pack, ages_at(share)))[0], ages_at(share))

        points, net_as, shares = [point(0.0, start.soc)], np.zeros(pack.n), (np.arange(passes) + 0.5) / passes
        more_leak_a = self._more_leak_a(start.time_s, seconds, shares, first, last)
        for number, share in enumerate(shares.tolist()):
            sample, capacity_as = first if share < 0.5 else last, capacity_as_at(pack, ages_at(share))
            soc, swing = sample.within_limits(points[-1].soc, capacity_as)
            drift = each_s * (first.drift + share * (last.drift - first.drift) - more_leak_a[number] / capacity_as)
            drift -= drift @ capacity_as / pack.n / capacity_as
            time_s = start.time_s + share * seconds // length_s * length_s
            given = Pass(sample, next(self._offsets) % 1, time_s, each_s, soc, capacity_as, swing, drift)
            taken = 0 * drift if self._is_idle else self._replay.taken(given)
            level_as = each_s * (first.level + share * (last.level - first.level) - more_leak_a[number].mean())
            if self._is_passive:
                level_as -= (for_good_as(design, net_as + taken * capacity_as) - for_good_as(design, net_as)) / pack.n
            net_as += taken * capacity_as
            points.append(point((number + 1) / passes, soc + drift - taken + level_as / capacity_as))
        return Rehearsed(points, net_as, self._replay.work)

    def _passes(self, seconds: float, *samples: Sample) -> int:
        if self._is_idle:
            return _LEAST_PASSES
        drift = seconds * max(np.ptp(sample.drift) / (1 + 2 * sample.is_brisk) for sample in samples) / _SOC_A_PASS
        work = seconds * max(sample.work * (not sample.is_brisk) for sample in samples) / _SOC_A_PASS
        most = np.clip(samples[0].cycle.length_s / self._design.period_s / _PERIODS_A_PASS, *_MOST_PASSES)
        return math.ceil(max(drift, min(work, most), seconds / self._longest_s, _LEAST_PASSES))

    def _more_leak_a(self, start_s: float, seconds: float, shares: Floats, *ends: Sample) -> Floats:
        """The self-discharge of each pass in its own weather, less what the two cycles would give it."""
        pack, half_s = self._design.pack, seconds / len(shares) / 2
        if not (pack.thermal and pack.thermal.profile):
            return np.zeros((len(shares), pack.n))
        from_s = np.r_[start_s + shares * seconds - half_s, [each.cycle.start.time_s for each in ends]]
        to_s = np.r_[start_s + shares * seconds + half_s, [each.cycle.end.time_s for each in ends]]
        leak_a = pack.self_discharge_at(pack.thermal.ambient_c + self._seasons.risen_k(from_s, to_s)[:, None])
        return leak_a[:-2] - leak_a[-2] - shares[:, None] * (leak_a[-1] - leak_a[-2])
