"""OCV and hysteresis: the slow sweeps, less what the circuit explains of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import isotonic_regression, nnls

from pybalance.fitting.circuit import Circuit, Course, shares
from pybalance.tables.numbers import Floats

MAX_OCV_POINTS = 128
OCV_TOLERANCE_V = 3e-4

GRID = np.round((1 - np.cos(np.linspace(0, np.pi, 401))) / 2, 6)  # close at the ends, where an OCV bends
_GAP_ROWS = [0, 58, 82, 101, 118, 133, 148, 174, 200, 226, 252, 267, 282, 318, 356, 400]  # of GRID: SOC 0, 0.05, ...
GAP_KNOTS = GRID[_GAP_ROWS]
_BY_GAP_KNOT = shares(GRID, GAP_KNOTS).T
_LEAST_SLOPE_V = 2e-3  # over the whole SOC range: keeps the curves invertible
_SOC_DOUBT = 0.01  # how well two sweeps line up
_GAP_DOUBT_V = 2e-3
_GAP_STEP_V = 2e-3  # a step of this between two knots costs as much as one point missed by its doubt


@dataclass(frozen=True, eq=False)
class RestVoltage:
    """The OCV at each of `soc`, and half the hysteresis at each of GAP_KNOTS."""

    soc: Floats
    ocv_v: Floats
    hysteresis_v: Floats

    def ocv(self, soc: Floats) -> Floats:
        return np.interp(soc, self.soc, self.ocv_v)

    def half_gap(self, soc: Floats) -> Floats:
        return np.interp(soc, GAP_KNOTS, self.hysteresis_v)

    def soc_at(self, voltage_v: float, state: float) -> float:
        return float(np.interp(voltage_v, self.ocv_v + state * self.half_gap(self.soc), self.soc))

    def thinned(self) -> RestVoltage:
        """Keep adding the point that the straight lines miss most. With the knots of the gap, both branches rise."""
        kept = list(_GAP_ROWS) if self.hysteresis_v.any() else [0, len(self.soc) - 1]
        while True:
            thinned = RestVoltage(self.soc[kept], self.ocv_v[kept], self.hysteresis_v)
            miss = np.abs(thinned.ocv(self.soc) - self.ocv_v)
            if miss.max() <= OCV_TOLERANCE_V or len(kept) == MAX_OCV_POINTS:
                return thinned
            kept = sorted([*kept, int(np.argmax(miss))])


def branch(circuit: Circuit, sweep: Course, capacity_ah: float) -> Floats:
    """On GRID, the sweep's voltage plus the circuit's drop, against the SOC at the particles' surface."""
    lag = circuit.diffusion(sweep, capacity_ah)
    to_go = np.abs(sweep.soc - sweep.soc[-1])
    soc = sweep.soc - np.clip(lag, -to_go / 2, to_go / 2)  # the cut-off stays at the curve's end
    voltage = sweep.drive.voltage_v + circuit.drop(sweep)
    measured = np.isfinite(voltage)
    soc, voltage = soc[measured], voltage[measured]
    if soc[0] > soc[-1]:
        soc, voltage = soc[::-1], voltage[::-1]
    soc = np.maximum.accumulate(soc)
    # Each grid point is the mean over the charge around it, which takes out noise and rests alike.
    reach = np.minimum(np.diff(GRID)[1:], np.diff(GRID)[:-1]) / 2
    fine = np.union1d(soc, np.r_[GRID[1:-1] - reach, GRID[1:-1] + reach])
    area = cumulative_trapezoid(np.interp(fine, soc, voltage), fine, initial=0)
    inner = np.interp(GRID[1:-1] + reach, fine, area) - np.interp(GRID[1:-1] - reach, fine, area)
    return np.r_[voltage[0], inner / (2 * reach), voltage[-1]]


def rest_voltage(branches: list[Floats], circuit: Circuit) -> RestVoltage:
    """From one branch, or from a discharge and a charge. A `gap_share` of 0 leaves no hysteresis."""
    if len(branches) == 1:
        return rising(branches[0], np.zeros(len(GAP_KNOTS)))
    falling, climbing = branches
    # Each sweep starts from the other's branch.
    down, up = circuit.hysteresis(GRID[::-1], 1)[::-1], circuit.hysteresis(GRID, -1)
    # Where the curves are steep, their gap tells more of how they line up than of hysteresis.
    mean = (falling + climbing) / 2
    slope = (np.interp(GRID + 0.01, GRID, mean) - np.interp(GRID - 0.01, GRID, mean)) / 0.02
    weight = np.sqrt(400 * np.gradient(GRID)) / np.hypot(_GAP_DOUBT_V, _SOC_DOUBT * slope)
    steps = np.diff(np.eye(len(GAP_KNOTS)), axis=0) / _GAP_STEP_V
    design = np.vstack([_BY_GAP_KNOT * (weight * (up - down))[:, None], steps])
    whole = nnls(design, np.r_[weight * (climbing - falling), np.zeros(len(steps))])[0]
    half_gap = _BY_GAP_KNOT @ whole
    # Towards each end, the curve follows the sweep that meets its cut-off there.
    of_charge = np.interp(GRID, [0.04, 0.1, 0.9, 1], [0, 0.5, 0.5, 1])
    ocv = of_charge * (climbing - half_gap * up) + (1 - of_charge) * (falling - half_gap * down)
    ocv += (2 * of_charge - 1) * (1 - circuit.gap_share) * half_gap
    return rising(ocv, circuit.gap_share * whole)


def rising(ocv_v: Floats, hysteresis_v: Floats) -> RestVoltage:
    """With the nearest OCV that rises on both branches."""
    least = _LEAST_SLOPE_V * GRID + np.r_[0, np.cumsum(np.abs(np.diff(_BY_GAP_KNOT @ hysteresis_v)))]
    return RestVoltage(GRID, isotonic_regression(ocv_v - least).x + least, hysteresis_v)
