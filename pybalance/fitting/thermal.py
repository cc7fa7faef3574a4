"""The thermal node, from the case temperature and the heat that the measured voltage implies."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from pybalance.fitting.circuit import lagging
from pybalance.fitting.drives import Drive
from pybalance.fitting.surroundings import Surroundings
from pybalance.tables.numbers import Floats

LEAST_RISE_K = 1.0  # below this, reversible heat and the chamber's own swings hide the losses
_MOST_MISSED = 0.5  # of the RMS rise
_TIME_CONSTANTS_S = np.geomspace(10, 30_000, 25)


@dataclass(frozen=True)
class Node:
    heat_capacity_j_per_k: float
    cooling_w_per_k: float

    def temperature(self, drive: Drive, around: Surroundings, heat_w: Floats) -> Floats:
        spans = np.diff(drive.time_s) * self.cooling_w_per_k / self.heat_capacity_j_per_k
        return lagging((around.ambient_c + heat_w / self.cooling_w_per_k)[:-1], spans, around.start_c)


def heat(drive: Drive, ocv_v: Floats) -> Floats:
    """In watts from each row to the next. While the current holds, the voltage moves straight between them."""
    known = np.isfinite(drive.voltage_v)
    drop_v = ocv_v - np.interp(drive.time_s, drive.time_s[known], drive.voltage_v[known])
    holds = np.abs(np.diff(drive.current_a)) < 0.05 * np.abs(drive.current_a[:-1])
    return drive.current_a * (drop_v + np.r_[holds * np.diff(drop_v) / 2, 0])


def fit_node(tests: list[tuple[Drive, Surroundings, Floats]]) -> Node | str:
    """The node that follows the case in these tests, each with its heat; or why there is none."""
    cased = [(drive, around, heat_w, drive.case_c) for drive, around, heat_w in tests if drive.case_c is not None]
    if not cased:
        return "no dynamic test holds the case temperature"
    if max(np.quantile(case - around.ambient_c, 0.99) for _, around, _, case in cased) < LEAST_RISE_K:
        return f"the case warms by less than {LEAST_RISE_K:g} K"

    def solve(log_tau: float) -> tuple[float, float]:
        """With the time constant fixed, the rise is linear in 1/G. Returns the share that is missed, and 1/G."""
        rises, responses = [], []
        for drive, around, heat_w, case in cased:
            spans, weight = np.diff(drive.time_s) / np.exp(log_tau), len(case) ** -0.5
            rises.append(weight * (case - lagging(around.ambient_c[:-1], spans, around.start_c)))
            responses.append(weight * lagging(heat_w[:-1], spans))
        rise, response = np.concatenate(rises), np.concatenate(responses)
        k_per_w = max(float(rise @ response / (response @ response)), 0.0)
        return float(np.linalg.norm(rise - k_per_w * response)), k_per_w

    logs = np.log(_TIME_CONSTANTS_S)
    best = int(np.argmin([solve(each)[0] for each in logs]))
    if best in (0, len(logs) - 1):
        return "the case temperature shows no time constant"
    log_tau = minimize_scalar(lambda each: solve(each)[0], bounds=(logs[best - 1], logs[best + 1])).x
    missed, k_per_w = solve(log_tau)
    rise = np.sqrt(sum(np.mean((case - around.ambient_c) ** 2) for _, around, _, case in cased))
    if not k_per_w or missed > _MOST_MISSED * rise:
        return "the case temperature does not follow the cell's losses"
    return Node(float(np.exp(log_tau)) / k_per_w, 1 / k_per_w)
