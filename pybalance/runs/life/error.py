"""How far a step, and a whole run, may be from one that simulates every cycle. All are shares of the usable charge."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pybalance.cosim.design import Design
from pybalance.runs.life.rehearsal import Step
from pybalance.runs.life.sample import capacity_as_at, usable_as
from pybalance.scenario.pack import Pack

_ROUNDING = 1e-4  # of the solver and of the sums
_GRAIN = 0.002  # of a rehearsal in which the balancer works
_FEW_PERIODS, _BEHIND, _TELLING = 2.5, 0.02, 0.04
_LEAST_SCALE = 0.3  # of the smallest cell: a pack with less usable charge is judged against this


class Error(NamedTuple):
    """Of a step's forecast. The step itself is corrected, and errs less."""

    lasting: float  # what later steps would inherit
    passing: float  # of its totals; and where cells go up and down between two thresholds, of how far each is
    imbalance: float  # at its end; a balancer that holds the pack so close has erased any larger error


def step_error(pack: Pack, step: Step, of_totals: float) -> Error:
    """A cell that does not limit the string yet counts for a quarter. `of_totals` is the error of what is delivered."""
    forecast, points = step.forecast, step.rehearsed.points
    corrected, path = points[-1], np.array([point.soc - point.soc.mean() for point in points[len(points) // 2 - 1 :]])
    to_and_fro = (np.abs(np.diff(path, axis=0)).sum(axis=0) - np.abs(path[-1] - path[0])) / 2
    ripple = np.minimum(to_and_fro, np.ptp(path, axis=0))
    apart = corrected.soc - forecast.soc
    excused = np.clip(apart - np.median(apart), -ripple, ripple)

    least_as, at_end_as = capacity_as_at(pack, corrected.ages).min(), usable_as(pack, corrected.soc, corrected.ages)
    scale_as = max(at_end_as, _LEAST_SCALE * least_as)
    off_as = at_end_as - usable_as(pack, forecast.soc + excused, forecast.ages)
    lasting = max(abs(off_as) / scale_as, np.ptp(apart - excused) / 4, abs(apart.mean()) / 10)
    passing = math.hypot(max(ripple.max() / 2, _GRAIN * bool(step.rehearsed.work.seconds)), of_totals)
    return Error(float(lasting), passing, float((least_as - at_end_as) / scale_as))


def turns_on_last_periods(design: Design, seconds: float, step: Step, error: Error) -> bool:
    """Whether the balancer falls behind, and has only the last few periods of each charge.

    What it does then depends on where in a period the charge ends. A rehearsal misses that by up to a fifth.
    """
    work, first = step.rehearsed.work, step.first
    periods = work.seconds / design.period_s * first.cycle.length_s / seconds  # in a cycle
    moved_soc = np.ptp(step.rehearsed.net_as / first.capacity_as) * design.duration_s / seconds  # in the whole run
    is_brief = periods <= _FEW_PERIODS and work.charging_s > 0.9 * work.seconds
    return bool(is_brief and error.imbalance > _BEHIND and moved_soc > _TELLING * (1 - error.imbalance))


def run_error(steps: Iterable[tuple[float, Error]]) -> float:
    """That at the end, or the mean over time if it is more. Each step comes with its seconds."""
    carried, errors, weights = 0.0, [_ROUNDING], [1e-30]
    for seconds, error in steps:
        carried = math.hypot(min(carried, error.imbalance), error.lasting)
        errors.append(math.hypot(carried, error.passing, _ROUNDING))
        weights.append(seconds)
    return max(errors[-1], float(np.average(errors, weights=weights)))
