"""Which tests, and which parts of them, a fit or a check can use."""

from typing import Any

import numpy as np

from pybalance.errors import InputError
from pybalance.fitting.circuit import REFERENCE_C
from pybalance.fitting.drives import Drive
from pybalance.fitting.replay import check_length
from pybalance.fitting.slow import Sweep, choose_sweeps, find_sweeps
from pybalance.fitting.surroundings import SAME_K, Test, at_room, mean_temperature, surroundings
from pybalance.fitting.useful import fits_the_cell, useful_part

_UNLIKE = 1.25  # the ratio of two resistances that some 8 K give


def select(slow: list[Drive], dynamic: list[Drive], notes: list[str]) -> tuple[list[Sweep], list[Test]]:
    """The slow sweeps nearest to 25 °C within the dynamic tests' range, and those tests with their surroundings."""
    sweeps = [sweep for drive in slow for sweep in find_sweeps(drive)]
    largest_ah = max(each.capacity_ah for each in sweeps)
    told = [celsius for drive in dynamic if (celsius := mean_temperature(drive, largest_ah)) is not None]
    sweeps = choose_sweeps(sweeps, float(np.clip(REFERENCE_C, min(told), max(told))) if told else REFERENCE_C, notes)

    capacity_ah, known, unknown = sweeps[0].capacity_ah, [], []
    for whole in dynamic:
        drive = useful_part(whole, capacity_ah, notes)
        check_length(drive)
        if around := surroundings(drive, capacity_ah, notes):
            known.append((drive, around))
        else:
            unknown.append(drive)
    if known:
        notes += [
            f"{drive.source} was left out, as it gives no temperature and other tests do. Set its `ambient_c`."
            for drive in unknown
        ]
        return sweeps, known
    ohms = [ohm for drive in unknown if (ohm := _step_ohm(drive, capacity_ah))]
    if ohms and max(ohms) > _UNLIKE * min(ohms):
        notes.append(
            f"The dynamic tests give no temperature and are fitted as if at one, but their resistances to a step range "
            f"from {1e3 * min(ohms):.3g} to {1e3 * max(ohms):.3g} mΩ. If the temperatures differ, set `ambient_c`."
        )
    return sweeps, [(drive, at_room(drive)) for drive in unknown]


def _step_ohm(drive: Drive, capacity_ah: float) -> float | None:
    jumps, falls = np.diff(drive.current_a), -np.diff(drive.voltage_v)
    steps = (np.abs(jumps) > capacity_ah / 5) & (jumps * falls > 0)
    return float(np.median(falls[steps] / jumps[steps])) if steps.sum() >= 4 else None


def as_check(drive: Drive, cell: dict[str, Any], notes: list[str]) -> Test:
    """The whole test if the cell can hold it."""
    if not fits_the_cell(drive, cell["capacity_ah"]):
        drive = useful_part(drive, cell["capacity_ah"], notes)
    check_length(drive)
    around = surroundings(drive, cell["capacity_ah"], notes)
    if around is None and "resistance_factor" in cell:
        raise InputError(f"{drive.source} gives no temperature, and the resistances follow it. Set `ambient_c`.")
    if around and "tested_range_c" in cell:
        low, high = cell["tested_range_c"]
        if not low - SAME_K < around.mean_c < high + SAME_K:
            tested = f"at {low:g} °C" if low == high else f"from {low:g} to {high:g} °C"
            notes.append(f"{drive.source} ran at {around.mean_c:.0f} °C, but the cell was fitted {tested}.")
    return drive, around or at_room(drive)
