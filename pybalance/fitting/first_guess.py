"""A constant circuit to start from, the temperatures at which it has factors, and the limits of its values."""

from itertools import combinations

import numpy as np
from scipy.optimize import nnls

from pybalance.errors import InputError
from pybalance.fitting.circuit import REFERENCE_C, Circuit, lagging
from pybalance.fitting.drives import Drive
from pybalance.fitting.problem import Problem
from pybalance.fitting.search import BARE, Search
from pybalance.fitting.surroundings import temperature_groups
from pybalance.fitting.unknowns import Limits
from pybalance.tables.numbers import Floats

_MOST_TEMPERATURES = 8
_APART_K = 5.0
_LONGEST_S = 600.0  # a slower pair mimics hysteresis or a wrong capacity, and carries over badly to other loads
_USUAL_LAG_S, _SHOWN_LAG_S = 140.0, 400.0  # only a test that nears empty shows the lag plainly
_CEILING = 4  # times the first guess's total resistance; without it, resistance trades for OCV near empty


def first_guess(search: Search) -> tuple[Circuit, Limits]:
    """With the time constants fixed the problem is linear, so try every pair on a grid, at each temperature."""
    drives, means_c = [drive for drive, _ in search.tests], [around.mean_c for _, around in search.tests]
    time_s = _time_constant_range(drives)
    problem, taus = search.pose(BARE), np.geomspace(*time_s, 9)
    rest, groups = problem.rest(BARE), temperature_groups(means_c, _MOST_TEMPERATURES)
    guesses = []
    for group in groups:
        designs, drops = [], []
        for k in group:
            current, each = drives[k].current_a, problem.targets[k]
            responses = [lagging(current[:-1], np.diff(drives[k].time_s) / tau) for tau in taus] + [current]
            designs.append(each.weighed(np.array(responses)[:, each.rows] - each.slow_a).T)
            drops.append(each.weighed(each.misses_v(BARE, rest, search.capacity_ah)))
        design, drop = np.vstack(designs), np.concatenate(drops)
        fits = {pair: nnls(design[:, [-1, *pair]], drop) for pair in combinations(range(len(taus)), 2)}
        pair = min(fits, key=lambda each: fits[each][1])
        ohm = fits[pair][0]
        if not ohm.any():
            raise InputError(
                f"{drives[group[0]].source}: no positive resistance explains its voltage. All files must test one cell."
            )
        guesses.append((np.maximum(ohm, 0.02 * ohm.sum()), taus[list(pair)]))

    ambient_c = np.array([np.mean([means_c[k] for k in group]) for group in groups])
    knots_c = _temperature_knots(ambient_c, problem, search.temperatures_c)
    fast = np.interp(knots_c, ambient_c, [ohm[:2].sum() for ohm, _ in guesses])
    reference = int(np.argmin(np.abs(knots_c - REFERENCE_C)))
    ohm, tau = guesses[int(np.argmin(np.abs(ambient_c - knots_c[reference])))]
    factor, has_gap = np.tile(fast / fast[reference], (4, 1)), len(search.sweeps) == 2
    circuit = Circuit(BARE.knots, ohm[:, None], tau / ohm[1:], knots_c, factor, gap_share=float(has_gap), exponent=3.0)
    nears_empty = min(each.course.soc.min() for each in problem.targets) < 0.1
    lag_s = _SHOWN_LAG_S if nears_empty else _USUAL_LAG_S
    return circuit, Limits(
        (1e-3 * ohm.sum(), _CEILING * ohm.sum()), time_s, lag_s, _stiffness(drives, search.capacity_ah)
    )


def _temperature_knots(ambient_c: Floats, problem: Problem, temperatures_c: list[Floats]) -> Floats:
    """Each ambient temperature, and the extremes of the cell's own under load.

    In one discharge the cell warms as it empties. Only two temperatures at one SOC tell these two effects apart.
    """
    loaded = np.concatenate([np.abs(each.course.drive.current_a) for each in problem.targets]) > problem.capacity_ah / 5
    band = np.round(50 * np.concatenate([each.course.soc for each in problem.targets]))[loaded]
    warmth = np.concatenate(temperatures_c)[loaded]
    is_separable = len(ambient_c) > 1 or any(np.ptp(warmth[band == each]) > _APART_K for each in np.unique(band))
    knots_c = ambient_c.tolist()
    if is_separable and loaded.any():
        for extreme in (warmth.max(), warmth.min()):
            if not min(knots_c) - _APART_K < extreme < max(knots_c) + _APART_K and len(knots_c) < _MOST_TEMPERATURES:
                knots_c.append(extreme)
    return np.round(sorted(knots_c), 1)


def _time_constant_range(drives: list[Drive]) -> tuple[float, float]:
    """What the tests can show: from their sampling interval, but at least a second, to a part of their length."""
    shortest = max(min(float(np.quantile(np.diff(drive.time_s), 0.1)) for drive in drives), 1.0)
    return shortest, max(min(max(drive.time_s[-1] for drive in drives) / 4, _LONGEST_S), 10 * shortest)


def _stiffness(drives: list[Drive], capacity_ah: float) -> float:
    """1 to 4: how far a steady 1C magnifies the slow errors of these tests, which are trusted that much less."""
    sustained = [lagging(drive.current_a[:-1], np.diff(drive.time_s) / 200) for drive in drives]
    return float(np.clip(capacity_ah / np.sqrt(np.mean([np.mean(each**2) for each in sustained])), 1, 4))
