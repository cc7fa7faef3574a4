"""A cycler's log as a current that holds from each time to the next."""

from __future__ import annotations

import numpy as np

from pybalance.errors import InputError
from pybalance.fitting.circuit import Drive
from pybalance.tables import TableOptions, read_measurement
from pybalance.tables.text import FilePath

MIN_ROWS = 20


def read_drive(path: FilePath, options: TableOptions | None, notes: list[str]) -> Drive:
    """Read a test of one cell, and add what was inferred to `notes`."""
    test = read_measurement(path, options)
    time, current, voltage = test.time_s, test.current_a, test.voltage_v
    notes += [f"{path}: {note}" for note in test.notes]
    if len(time) < MIN_ROWS:
        raise InputError(f"{path} has {len(time)} samples, and a fit needs at least {MIN_ROWS}. Export more.")
    if not current[:-1].any():
        raise InputError(f"{path}: the current is zero throughout. Name a test in which current flows.")
    if not 0 < np.median(voltage) < 6:
        raise InputError(
            f"{path}: the voltage is about {np.median(voltage):.4g} V, which is not that of one cell. Set "
            "`voltage_unit` or `voltage_column`, or divide a pack's voltage by its cells in series."
        )

    # Many cyclers log a step's last moment, but the next step only after that step's own interval.
    # Holding a pulse through such a gap would count charge that never flowed.
    gaps = np.diff(time)
    steps = np.abs(np.diff(current))[1:-1] > 0.1 * np.abs(current).max()
    has_lasted = np.abs(np.diff(current))[:-2] < 0.02 * np.abs(current).max()
    at_new_rate = (gaps[1:-1] > 3 * gaps[:-2]) & np.isclose(gaps[1:-1], gaps[2:], rtol=0.1)
    late = 1 + np.flatnonzero(steps & has_lasted & at_new_rate)
    if len(late):
        notes.append(
            f"{path}: {len(late)} step(s) are first logged one interval late; each was taken to begin just "
            "after the last row of the step before."
        )
    return Drive(
        np.insert(time, late + 1, time[late] + 0.01 * gaps[late - 1]),
        np.insert(current, late + 1, current[late + 1]),
        np.insert(voltage, late + 1, np.nan),
    )
