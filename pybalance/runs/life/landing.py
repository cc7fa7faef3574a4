"""Where a step lands: how far the load lets it go, and the pack's state there."""

import math

import numpy as np

from pybalance.cosim.design import Design
from pybalance.cosim.segments import Place
from pybalance.runs.life.cycles import Cycle, Mark
from pybalance.runs.life.rehearsal import Point, Step
from pybalance.runs.life.sample import Sample, ages_of, capacity_as_at, losses_at, usable_as
from pybalance.scenario.pack import Pack

_LEAST_RIPPLE = 0.005  # of the usable charge


def cycles_ahead(design: Design, before: Cycle) -> int:
    """How many may be skipped after that one, so that two can follow before the run, its load or a fault turns."""
    (now_s, _, place), length_s, stages, margin = before.end, before.length_s, design.load.stages(), 2.0
    ends_s = [design.duration_s, *(fault.at_s - length_s for fault in design.faults if fault.at_s > now_s)]
    if place.stage < len(stages):
        stage, passes = stages[place.stage], place.passes - before.start.place.passes
        left_s = (stage.passes - place.passes) / passes * length_s if passes else stage.span_s() + place.began_s - now_s
        ends_s.append(now_s + 0.9 * left_s - length_s)
        margin += 0.5 * (not stage.every_s and any(leaf.until for leaf in stage.leaves()))  # cycles may lengthen
    return math.floor((min(ends_s) - now_s) / length_s - margin + 1e-6)


def forecast_mark(pack: Pack, now: Mark, seconds: float, first: Sample, point: Point) -> Mark:
    """What settles within a cycle is as it was, and the cells are as much above the ambient."""
    time_s, (stage, passes, began_s) = now.time_s + seconds, now.place
    state = now.state | losses_at(pack, point.ages) | {"soc": point.soc.clip(0, 1)}
    if "temperature_c" in state and pack.thermal and (profile := pack.thermal.profile):
        state["temperature_c"] = state["temperature_c"] + profile.at(time_s) - profile.at(now.time_s)
    if "recent_depth" in state:  # between two limits the load takes what is usable, and otherwise the same charge
        ages = ages_of(pack, now.state)
        deeper = capacity_as_at(pack, ages) / capacity_as_at(pack, point.ages)
        if len(first.sides) == 2 and (before_as := usable_as(pack, now.soc, ages)):
            deeper *= usable_as(pack, point.soc, point.ages) / before_as
        state["recent_depth"] = np.minimum(state["recent_depth"] * deeper, 1)
    place = Place(stage, passes + round(seconds * first.passes), time_s if first.passes else began_s)
    return Mark(time_s, state, place)


def corrected_mark(pack: Pack, now: Mark, seconds: float, step: Step, has_settled: bool) -> Mark:
    """`now` ends the cycles that began at the forecast. If they had to settle, their own SOCs are the better ones."""
    first, last, forecast, corrected = *step[:3], step.rehearsed.points[-1]
    ages = np.maximum(ages_of(pack, now.state) + corrected.ages - forecast.ages, 0)
    state = now.state | losses_at(pack, ages)
    if not has_settled:
        soc, _ = last.within_limits(now.soc + corrected.soc - forecast.soc, capacity_as_at(pack, ages))
        state["soc"] = soc.clip(0, 1)
    passes = now.place.passes + round(seconds * (last.passes - first.passes) / 2)
    return Mark(now.time_s, state, now.place._replace(passes=passes))


def typical_mark(pack: Pack, now: Mark, step: Step) -> Mark:
    """Where cells have been going up and down between two thresholds, no step can tell how far each is now. The state
    that is midway in usable charge errs least.
    """
    points = step.rehearsed.points[len(step.rehearsed.points) // 2 :]
    capacity_as = np.array([capacity_as_at(pack, point.ages) for point in points])
    soc = np.array([point.soc for point in points])
    level = np.array([usable_as(pack, point.soc, point.ages) for point in points]) / capacity_as.min(axis=1)
    half, ripple = len(level) // 2, np.ptp(level)
    if ripple < _LEAST_RIPPLE or np.abs(np.diff(level)).sum() < 3 * ripple:
        return now
    if abs(level[:half].mean() - level[half:].mean()) > ripple / 4:  # it also drifts
        return now
    midway = soc[np.abs(level - (level.max() + level.min()) / 2).argmin()]
    typical, _ = step.last.within_limits(midway - midway.mean() + now.soc.mean(), capacity_as[-1])
    return now._replace(state=now.state | {"soc": typical.clip(0, 1)})
