"""Signals that are logged each at its own times, brought onto the rows of the load."""

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.numbers import Floats
from pybalance.tables.table import Table

Rows = NDArray[np.intp]

_NO_READING = frozenset(["", "nan", "na", "n/a", "null", "none", "-", "--", "unavailable", "unknown"])


def readings(table: Table, column: int) -> NDArray[np.bool_]:
    """Which rows have something in this column."""
    blank = {field for field in set(table.fields(column)) if field.strip().lower() in _NO_READING}
    return np.array([field not in blank for field in table.fields(column)]) if blank else np.ones(len(table), bool)


def is_sparse(table: Table, load: int, voltage: int | None) -> bool:
    """Whether the load's empty fields are the rows of other signals, and not missing values."""
    if table.is_stacked:
        return True
    has_load = readings(table, load)
    if len(table.names) < 3 or has_load.sum() < 2 or (~has_load).sum() < 3:
        return False
    if voltage is not None:
        has_voltage = readings(table, voltage)
        if (has_load & has_voltage).sum() < 0.5 * min(has_load.sum(), has_voltage.sum()):
            return True
    return bool((has_load[:-1] & ~has_load[1:]).sum() >= max(0.6 * has_load.sum(), 3))


def align(table: Table, time_column: int, time: Floats, loads: list[int], voltage: int | None) -> Floats:
    """Keep the rows with a load, and those with a voltage between them; fill their fields; give their times.

    A load or a state holds until its next reading. Any other signal takes its reading that is nearest in time.
    """
    timed = np.flatnonzero(np.isfinite(time))
    steps = np.diff(time[timed])
    by_time = table.is_stacked or (steps >= 0).all() or (steps <= 0).all()
    position = time if by_time else np.arange(len(time), dtype=float)
    order = timed[np.argsort(position[timed], kind="stable")]
    logged = {k: order[readings(table, k)[order]] for k in table.rows.fields}
    kept = order[np.isin(order, np.concatenate([logged[k] for k in loads]))]
    if not len(kept):
        return time
    if voltage is not None and len(logged[voltage]):
        spare = np.setdiff1d(logged[voltage], _nearest(position, logged[voltage], kept))
        kept = order[np.isin(order, np.r_[kept, spare[position[spare] > position[kept[0]]]])]
    if len(loads) > 1:
        kept = kept[np.r_[np.diff(position[kept]) > 0, True]]

    # A load without a readable time stays, so that it is reported.
    untimed = np.flatnonzero(~np.isfinite(time) & readings(table, loads[0]))
    fields = {}
    for k, rows in logged.items():
        if k == time_column or not len(rows):
            source = kept
        elif k in loads or k in table.ranked("state"):
            source = rows[np.maximum(np.searchsorted(position[rows], position[kept], side="right") - 1, 0)]
        else:
            source = _nearest(position, rows, kept)
        fields[k] = [table.fields(k)[row] for row in np.r_[source, untimed].tolist()]
    kept = np.r_[kept, untimed]
    if len(kept) < len(table) or not table.is_stacked:
        table.notes.append(
            f"The signals are logged at their own times. {table.label(loads[0])} holds until its next reading, "
            "and the others were taken from their nearest ones."
        )
    table.rows.fields = fields
    table.rows.places = [table.rows.places[row] for row in kept.tolist()]
    table.rows.openings = [table.rows.openings[row] for row in kept.tolist()]
    return time[kept]


def _nearest(position: Floats, rows: Rows, wanted: Rows) -> Rows:
    """Of two that are as near, the one of the same scan: the earlier, if this signal is logged first."""
    after = np.minimum(np.searchsorted(position[rows], position[wanted]), len(rows) - 1)
    before = np.maximum(after - 1, 0)
    lead = (position[wanted] - position[rows[before]]) - (position[rows[after]] - position[wanted])
    slack = 1e-6 if position[rows[0]] < position[wanted[0]] else -1e-6
    return rows[np.where(lead < slack, before, after)]
