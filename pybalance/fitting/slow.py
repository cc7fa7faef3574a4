"""Capacity and OCV from a slow test."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import isotonic_regression

from pybalance.errors import InputError
from pybalance.fitting.circuit import Circuit, Drive
from pybalance.tables.numbers import Floats

MAX_OCV_POINTS = 128
OCV_TOLERANCE_V = 3e-4

_GRID = np.round((1 - np.cos(np.linspace(0, np.pi, 401))) / 2, 6)  # close at the ends, where an OCV bends
_LEAST_SLOPE_V = 2e-3  # over the whole SOC range: keeps the curve invertible


@dataclass(frozen=True, eq=False)
class Curve:
    soc: Floats
    voltage_v: Floats

    def __call__(self, soc: Floats) -> Floats:
        return np.interp(soc, self.soc, self.voltage_v)


@dataclass(frozen=True, eq=False)
class SlowTest:
    """One sweep between full and empty."""

    drive: Drive
    soc: Floats
    capacity_ah: float

    def current_at(self, soc: Floats) -> Floats:
        """The current that flowed as the test passed each SOC."""
        middles, flowing = (self.soc[1:] + self.soc[:-1]) / 2, np.abs(self.drive.current_a[:-1])
        rows = np.flatnonzero(flowing > 0.1 * flowing.mean())
        rows = rows[np.argsort(middles[rows])]
        return np.interp(soc, middles[rows], self.drive.current_a[rows])

    def ocv(self, circuit: Circuit | None = None) -> Curve:
        """The measured voltage plus the circuit's drop under the test's current, smoothed and rising."""
        voltage = self.drive.voltage_v + (circuit.drop(self.drive, self.soc) if circuit else 0.0)
        measured = np.isfinite(voltage)
        soc, voltage = self.soc[measured], voltage[measured]
        if soc[0] > soc[-1]:
            soc, voltage = soc[::-1], voltage[::-1]
        soc = np.maximum.accumulate(soc)
        # Each grid point is the mean over the charge around it, which takes out noise and rests alike.
        reach = np.minimum(np.diff(_GRID)[1:], np.diff(_GRID)[:-1]) / 2
        fine = np.union1d(soc, np.r_[_GRID[1:-1] - reach, _GRID[1:-1] + reach])
        area = cumulative_trapezoid(np.interp(fine, soc, voltage), fine, initial=0)
        inner = np.interp(_GRID[1:-1] + reach, fine, area) - np.interp(_GRID[1:-1] - reach, fine, area)
        means = np.r_[voltage[0], inner / (2 * reach), voltage[-1]]
        tilt = _LEAST_SLOPE_V * _GRID
        return _thin(Curve(_GRID, isotonic_regression(means - tilt).x + tilt))


def _thin(curve: Curve) -> Curve:
    """Keep adding the point that the straight lines miss most."""
    kept = [0, len(curve.soc) - 1]
    while True:
        thinned = Curve(curve.soc[kept], curve.voltage_v[kept])
        miss = np.abs(thinned(curve.soc) - curve.voltage_v)
        if miss.max() <= OCV_TOLERANCE_V or len(kept) == MAX_OCV_POINTS:
            return thinned
        kept = sorted([*kept, int(np.argmax(miss))])


def find_sweep(drive: Drive, source: str, notes: list[str]) -> SlowTest:
    """The slowest full discharge in a test, or its slowest full charge if it has no such discharge."""
    charge, current, step_s = drive.discharged_ah, drive.current_a[:-1], np.diff(drive.time_s)
    moved = np.abs(np.diff(charge))
    # Far below the mean current, and below C/100, is a rest, with the sensor's offset.
    flowing = np.flatnonzero(np.abs(current) > min(0.1 * moved.sum() * 3600 / drive.time_s[-1], np.ptp(charge) / 100))
    runs = np.split(flowing, 1 + np.flatnonzero(np.diff(np.sign(current[flowing]))))
    swings = np.array([charge[run[-1] + 1] - charge[run[0]] for run in runs])
    if np.abs(swings).max() < 0.8 * np.ptp(charge) or np.abs(swings).max() == 0:
        raise InputError(
            f"{source} has no steady discharge or charge: its current keeps changing direction. The OCV "
            "needs a slow test from full to empty, at about C/20. Are the two files swapped?"
        )
    full = np.flatnonzero(np.abs(swings) >= 0.9 * np.abs(swings).max())
    hours = {k: step_s[runs[k]].sum() / 3600 for k in full}
    slow = [k for k in full if hours[k] >= 0.5 * max(hours.values())]
    best = max(slow, key=lambda k: (swings[k] > 0, hours[k]))
    run, capacity = runs[best], abs(float(swings[best]))

    direction = "discharge" if swings[best] > 0 else "charge"
    if hours[best] < 1.5:
        raise InputError(
            f"{source}: its longest {direction} moves {capacity:.4g} Ah in {hours[best]:.2g} h, too fast to "
            "show the OCV. Name a slow test from full to empty, at about C/20; or set `time_unit`."
        )
    if hours[best] < 8:
        notes.append(f"{source}: at C/{hours[best]:.2g} the OCV is uncertain. A test at C/20 is better.")
    if len(runs) > 1:
        notes.append(
            f"{source}: the OCV comes from the {direction} between {drive.time_s[run[0]] / 3600:.2f} h "
            f"and {drive.time_s[run[-1] + 1] / 3600:.2f} h."
        )
    if direction == "charge":
        notes.append(f"{source} is a charge: with hysteresis, its OCV lies above that of a discharge.")

    start = max(int(run[0]) - 1, 0)  # the row before shows the cell at rest
    if abs(drive.current_a[start]) > 0.1 * abs(drive.current_a[run[0]]):
        start = int(run[0])
    stop = int(run[-1]) + 2
    if abs(drive.current_a[stop - 1]) < 0.1 * abs(drive.current_a[run[-1]]) or (
        drive.current_a[stop - 1] * swings[best] < 0
    ):
        stop -= 1  # that row belongs to the next step
    sweep = drive.part(start, stop)
    voltage = sweep.voltage_v[np.isfinite(sweep.voltage_v)]
    fall_v = (voltage[0] - voltage[-1]) * np.sign(swings[best])
    if len(voltage) < 10 or fall_v < 0.05:
        raise InputError(
            f"{source}: over its {direction} of {len(voltage)} samples the voltage goes from "
            f"{voltage[0]:.3f} V to {voltage[-1]:.3f} V, which is no sweep between full and empty. Check "
            "`sign`, or name a whole slow test."
        )
    if fall_v < 0.5:
        notes.append(f"{source} spans only {fall_v:.2f} V. If it is not a whole sweep, the capacity is too low.")
    share = sweep.discharged_ah / sweep.discharged_ah[-1]
    return SlowTest(sweep, 1 - share if direction == "discharge" else share, abs(float(sweep.discharged_ah[-1])))
