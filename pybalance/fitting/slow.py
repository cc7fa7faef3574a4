"""The sweeps between full and empty in the slow tests, and the one or two that give the capacity and the OCV."""

from dataclasses import dataclass

import numpy as np

from pybalance.errors import InputError
from pybalance.fitting.drives import Drive
from pybalance.fitting.surroundings import SAME_K, mean_temperature
from pybalance.tables.numbers import Floats

_WHOLE = 0.9  # of the largest sweep's charge at that temperature


@dataclass(frozen=True, eq=False)
class Sweep:
    """A steady discharge or charge. Its SOC runs between 0 and 1, whatever charge it counts."""

    drive: Drive
    soc: Floats
    capacity_ah: float
    hours: float
    temperature_c: float | None
    within_h: tuple[float, float] | None  # its place in a test that holds more

    @property
    def direction(self) -> str:
        return "discharge" if self.soc[0] > self.soc[-1] else "charge"

    def current_at(self, soc: Floats) -> Floats:
        """The current that flowed as the test passed each SOC."""
        middles, flowing = (self.soc[1:] + self.soc[:-1]) / 2, np.abs(self.drive.current_a[:-1])
        rows = np.flatnonzero(flowing > 0.1 * flowing.mean())
        rows = rows[np.argsort(middles[rows])]
        return np.interp(soc, middles[rows], self.drive.current_a[rows])


def find_sweeps(drive: Drive) -> list[Sweep]:
    """Each long, slow discharge and charge in a test; at least one."""
    charge, current, step_s = drive.discharged_ah, drive.current_a[:-1], np.diff(drive.time_s)
    moved = np.abs(np.diff(charge))
    # Far below the mean current, and below C/100, is a rest, with the sensor's offset.
    flowing = np.flatnonzero(np.abs(current) > min(0.1 * moved.sum() * 3600 / drive.time_s[-1], np.ptp(charge) / 100))
    runs = np.split(flowing, 1 + np.flatnonzero(np.diff(np.sign(current[flowing]))))
    runs = [part for run in runs for part in np.split(run, _restarts(drive, run))]
    swings = np.array([abs(charge[run[-1] + 1] - charge[run[0]]) for run in runs])
    long = np.flatnonzero(swings >= 0.5 * swings.max())
    if swings.max() == 0 or swings.max() < 0.6 * _span_ah(drive, charge):
        raise InputError(
            f"{drive.source} has no steady discharge or charge: its current keeps changing direction. The OCV "
            "needs a slow test from full to empty, at about C/20. Are the two files swapped?"
        )
    hours = {k: float(step_s[runs[k]].sum() / 3600) for k in long}
    sweeps, faults = [], []
    for k in sorted(long, key=lambda k: -hours[k]):
        try:
            sweeps.append(_sweep(drive, runs[k], hours[k], is_alone=len(runs) == 1))
        except InputError as fault:
            faults.append(fault)
    if not sweeps:
        raise faults[0]
    return sweeps


def _span_ah(drive: Drive, charge: Floats) -> float:
    """The most charge that a test spans between two points at which it starts afresh."""
    return float(max(np.ptp(part) for part in np.split(charge, _restarts(drive, np.arange(len(charge))))))


def _restarts(drive: Drive, run: np.ndarray) -> np.ndarray:
    """Sweeps in one direction may follow each other, with the way back left out of the file."""
    rows = run[np.isfinite(drive.voltage_v[run])]
    if len(rows) < 2:
        return rows[:0]
    voltage, way = drive.voltage_v[rows], np.sign(drive.current_a[rows[1:]])
    is_back = way * np.diff(voltage) > max(0.5, 0.4 * np.ptp(voltage))
    is_back &= (way * (voltage[1:] - np.median(voltage)) > 0) & (way == np.sign(drive.current_a[rows[:-1]]))
    return np.searchsorted(run, rows[1:][is_back])


def _sweep(drive: Drive, run: np.ndarray, hours: float, is_alone: bool) -> Sweep:
    current, sign = drive.current_a, np.sign(drive.current_a[run[0]])
    direction = "discharge" if sign > 0 else "charge"
    start = max(int(run[0]) - 1, 0)  # the row before shows the cell at rest
    if abs(current[start]) > 0.1 * abs(current[run[0]]):
        start = int(run[0])
    stop = int(run[-1]) + 2
    jump_v = sign * (drive.voltage_v[stop - 1] - drive.voltage_v[stop - 2])
    if sign * current[stop - 1] < 0.1 * abs(current[run[-1]]) or jump_v > 0.5:
        stop -= 1  # that row belongs to the next step
    part = drive.part(start, stop)
    capacity = abs(float(part.discharged_ah[-1]))
    if hours < 1.5:
        raise InputError(
            f"{drive.source}: its longest {direction} moves {capacity:.4g} Ah in {hours:.2g} h, too fast to "
            "show the OCV. Name a slow test from full to empty, at about C/20; or set `time_unit`."
        )
    voltage = part.voltage_v[np.isfinite(part.voltage_v)]
    if len(voltage) < 10 or (voltage[0] - voltage[-1]) * sign < 0.05:
        ends = f" the voltage goes from {voltage[0]:.3f} V to {voltage[-1]:.3f} V," if len(voltage) else ""
        raise InputError(
            f"{drive.source}: over its {direction} of {len(voltage)} samples{ends} which is no sweep between full "
            "and empty. Check `sign`, or name a whole slow test."
        )
    share = part.discharged_ah / part.discharged_ah[-1]
    within = None if is_alone else (drive.time_s[run[0]] / 3600, drive.time_s[run[-1] + 1] / 3600)
    return Sweep(part, 1 - share if sign > 0 else share, capacity, hours, mean_temperature(part, capacity), within)


def choose_sweeps(sweeps: list[Sweep], wanted_c: float, notes: list[str]) -> list[Sweep]:
    """Near that temperature: the slowest whole discharge and a charge to match it, or else one of the two."""

    def distance(sweep: Sweep) -> float:
        """A test without a temperature is more likely at the room's than one that names another."""
        return SAME_K if sweep.temperature_c is None else abs(sweep.temperature_c - wanted_c)

    nearest = min(sweeps, key=distance).temperature_c
    about = wanted_c if nearest is None else nearest
    near = [each for each in sweeps if each.temperature_c is None or abs(each.temperature_c - about) < SAME_K]
    whole = [each for each in near if each.capacity_ah >= _WHOLE * max(other.capacity_ah for other in near)]
    longest = max(each.hours for each in whole)
    slow = [each for each in whole if each.hours >= min(0.5 * longest, 8)]
    chosen = [
        max(found, key=lambda each: each.hours)
        for direction in ("discharge", "charge")
        if (found := [each for each in slow if each.direction == direction])
    ]
    for sweep in chosen:
        _describe(sweep, notes)
    if len(near) < len(sweeps):
        notes.append(f"The model has one OCV curve, so the slow tests away from {about:.0f} °C were not used.")
    used = {each.drive.source for each in chosen}
    for source, sweep in {each.drive.source: each for each in near if each.drive.source not in used}.items():
        notes.append(
            f"{source} was not used: its {sweep.direction} moves {sweep.capacity_ah:.4g} Ah in {sweep.hours:.3g} h, "
            f"against {chosen[0].capacity_ah:.4g} Ah in {chosen[0].hours:.3g} h in {chosen[0].drive.source}."
        )
    if len(chosen) == 2:
        _check_pair(chosen[0], chosen[1], notes)
    return chosen


def _describe(sweep: Sweep, notes: list[str]) -> None:
    source, span_v = sweep.drive.source, np.nanmax(sweep.drive.voltage_v) - np.nanmin(sweep.drive.voltage_v)
    if sweep.hours < 8:
        notes.append(f"{source}: at C/{sweep.hours:.2g} the OCV is uncertain. A test at C/20 is better.")
    if sweep.within_h:
        at = "" if sweep.temperature_c is None else f", at {sweep.temperature_c:.0f} °C"
        notes.append(
            f"{source}: the OCV comes from the {sweep.direction} between {sweep.within_h[0]:.2f} h "
            f"and {sweep.within_h[1]:.2f} h{at}."
        )
    if span_v < 0.5:
        notes.append(f"{source} spans only {span_v:.2f} V. If it is not a whole sweep, the capacity is too low.")


def _check_pair(discharge: Sweep, charge: Sweep, notes: list[str]) -> None:
    gap_v = float(np.nanmedian(charge.drive.voltage_v) - np.nanmedian(discharge.drive.voltage_v))
    if not -0.05 < gap_v < 0.2 + 1 / min(charge.hours, discharge.hours):
        raise InputError(
            f"The charge in {charge.drive.source} runs {abs(gap_v):.2f} V {'above' if gap_v > 0 else 'below'} the "
            f"discharge in {discharge.drive.source}. Both must test the same cell, at about C/20 and not in the cold."
        )
    if abs(excess := charge.capacity_ah / discharge.capacity_ah - 1) > 0.01:
        notes.append(
            f"The slow charge counts {abs(excess):.1%} {'more' if excess > 0 else 'less'} than the discharge. "
            "The capacity is that of the discharge, and each curve was stretched from empty to full."
        )
