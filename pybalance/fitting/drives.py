"""A cycler's log as a current that holds from each time to the next."""

import numpy as np

from pybalance.errors import InputError
from pybalance.fitting.circuit import Drive
from pybalance.tables import TableOptions, inspect, read_measurement
from pybalance.tables.text import FilePath

MIN_ROWS = 20


def read_drive(path: FilePath, options: TableOptions | None, notes: list[str]) -> Drive:
    """Read a test of one cell, and add what was inferred to `notes`."""
    try:
        test = read_measurement(path, options)
    except InputError:
        if not _is_ocv_table(path, options):
            raise
        raise InputError(
            f"{path} is an OCV table, but a fit needs a test with time, current and voltage, which also "
            "gives the capacity. A scenario can name this table as `ocv` without a fit."
        ) from None
    time, current, voltage = test.time_s, test.current_a, test.voltage_v
    if (samples := np.isfinite(voltage).sum()) < MIN_ROWS:
        raise InputError(f"{path} has {samples} samples, and a fit needs at least {MIN_ROWS}. Export more.")
    if not current[:-1].any():
        raise InputError(f"{path}: the current is zero throughout. Name a test in which current flows.")
    if not 0 < np.nanmedian(voltage) < 6:
        raise InputError(
            f"{path}: the voltage is about {np.nanmedian(voltage):.4g} V, which is not that of one cell. Set "
            "`voltage_unit` or `voltage_column`, or divide a pack's voltage by its cells in series."
        )
    notes += [f"{path}: {note}" for note in test.notes]
    return Drive(time, current, voltage)


def _is_ocv_table(path: FilePath, options: TableOptions | None) -> bool:
    try:
        return inspect(path, options)["kind"] == "ocv"
    except InputError:
        return False
