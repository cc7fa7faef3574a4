"""Charge that flowed in the gaps of a log, as the file's own counter of ampere-hours shows it."""

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.log import Log
from pybalance.tables.numbers import Floats
from pybalance.tables.quantities import numbers_or_nan
from pybalance.tables.sign import CHARGE, DISCHARGE
from pybalance.tables.table import Table

Mask = NDArray[np.bool_]


def counted_gaps(table: Table, log: Log, current: Floats) -> dict[int, float]:
    """The coulombs discharged after each row whose own current, held until the next row, does not account for them."""
    steps = np.diff(log.time_s)
    is_gap = steps > 3 * np.median(steps)
    if not is_gap.any():
        return {}
    held = current[:-1] * steps
    low, high = (pick(current[:-1], current[1:]) * steps for pick in (np.minimum, np.maximum))
    stands_alone = steps > 20 * np.maximum(np.r_[0.0, steps[:-1]], np.r_[steps[1:], 0.0])
    is_idle = is_gap & (np.maximum(-low, high) <= 0.01 * np.abs(current).max() * steps)
    doubted = None
    for label, counts, is_unit_stated in _counters(table, log, np.maximum(-low, high)):
        scale = _scale(counts, held, ~is_gap & (high - low <= 0.2 * np.abs(held)), is_unit_stated)
        if scale is None and (scale := _scale(counts, held, ~is_gap, is_unit_stated)) is None:
            if is_unit_stated and np.nansum(np.abs(counts[is_idle])) > 0.05 * np.nansum(np.abs(counts)):
                doubted = doubted or label
            continue
        counted = counts * scale
        tick = np.abs(counted[np.abs(counted) > 0]).min()
        slack = 0.02 * np.abs(counted) + max(1e-3 * np.nansum(np.abs(counted)), 1.5 * tick)
        is_unexplained = (counted < low - slack) | (counted > high + slack)
        gaps = np.flatnonzero(is_gap & (is_unexplained | (stands_alone & (np.abs(counted - held) > slack))))
        if len(gaps):
            table.notes.append(
                f"The counter {label} shows {counted[gaps].sum() / 3600:.4g} Ah discharged in {len(gaps)} gap(s) of "
                f"the log, first after {table.place(int(log.rows[gaps[0]]))}, where the logged current gives "
                f"{held[gaps].sum() / 3600 + 0.0:.4g} Ah. The gaps were filled from the counter."
            )
        if log.voltage_v is not None:
            has_moved = np.abs(np.diff(log.voltage_v)) > 0.01 * log.voltage_v[1:]
            for k in np.flatnonzero(is_idle & stands_alone & np.isnan(counted) & has_moved)[:1]:
                table.notes.append(
                    f"The voltage moves in the gap after {table.place(int(log.rows[k]))}, where the counter {label} "
                    "restarts. Charge may be missing."
                )
        return {int(k): float(counted[k]) for k in gaps}
    if doubted:
        table.notes.append(
            f"The counter {doubted} moves in gaps of the log, but does not follow the logged current elsewhere, so "
            "it was not used. Charge may be missing."
        )
    return {}


def _counters(table: Table, log: Log, most: Floats) -> list[tuple[str, Floats, bool]]:
    """Each counter's label, its change after each row in coulombs, and whether its unit is stated.

    A charge and a discharge counter come first, as one. `most` is what the logged current could move after each row.
    """
    changes, words = {}, {}
    for k in table.ranked("counter"):
        unit = table.names[k].unit
        values = numbers_or_nan(table, k)[log.rows] * 3600 * (unit.factor if unit else 1.0)
        if log.voltage_v is not None:
            values[np.isnan(log.voltage_v) & (values == 0)] = np.nan  # dropouts
        before, after = np.abs(values[:-1]), np.abs(values[1:])
        # A counter that restarts at 0 says nothing about that interval.
        restarts = (after < 0.5 * before) & (after <= 1.05 * most + 1e-3 * before)
        restarts &= np.abs(np.diff(values)) > 1.05 * most
        if (restarts & (np.diff(log.time_s) <= 3 * np.median(np.diff(log.time_s)))).any():
            restarts |= after < before
        changes[k], words[k] = np.where(restarts, np.nan, np.diff(values)), " ".join(table.names[k].words)
    found = [(table.label(k), change, table.names[k].unit is not None) for k, change in changes.items()]
    out = [k for k in changes if DISCHARGE.search(words[k])]
    back = [k for k in changes if CHARGE.search(words[k]) and k not in out]
    if out and back:
        net = np.abs(changes[out[0]]) - np.abs(changes[back[0]])
        found.insert(0, (f"{table.label(out[0])} less {table.label(back[0])}", net, bool(table.names[out[0]].unit)))
    return found


def _scale(counts: Floats, held: Floats, is_steady: Mask, is_unit_stated: bool) -> float | None:
    """The factor from a counter's changes to coulombs discharged, if it agrees with the current between the gaps."""
    is_steady = is_steady & np.isfinite(counts)
    total = np.abs(held[is_steady]).sum()
    ways = [way for way in (is_steady & (held > 0), is_steady & (held < 0)) if np.abs(held[way]).sum() > 0.02 * total]
    ratios = [counts[way].sum() / held[way].sum() for way in ways]
    for scale in (1.0, -1.0) if is_unit_stated else (1.0, -1.0, 1e-3, -1e-3):
        if ratios and all(0.8 < ratio * scale < 1.25 for ratio in ratios):
            return scale
    return None


def rows_in_gaps(log: Log, current: Floats, gaps: dict[int, float]) -> tuple[Floats, Floats]:
    """The times and currents of the rows that make each gap move its counted charge.

    When it flowed is unknown. If the log resumes with a settled cell it flows early, and otherwise evenly.
    """
    time, peak, added = log.time_s, np.abs(current).max(), []
    for k, coulombs in gaps.items():
        start, end = time[k] + 0.01 * np.median(np.diff(time)), time[k + 1]
        coulombs -= current[k] * (start - time[k])
        after = np.zeros(1) if log.voltage_v is None else log.voltage_v[k + 1 : k + 3]
        is_settled = abs(current[k + 1]) < 0.01 * peak and np.ptp(after) <= 5e-4 * after[0]
        length = max((end - start) / 3, abs(coulombs) / peak)
        if is_settled and length < 0.9 * (end - start):
            added += [(start, coulombs / length), (start + length, 0.0)]
        else:
            added.append((start, coulombs / (end - start)))
    times, currents = np.reshape(added, (-1, 2)).T
    return times, currents
