"""A log with a voltage for each cell, as a pack: the row that shows its cells at rest."""

import numpy as np

from pybalance.tables.log import read_log
from pybalance.tables.names import PLAIN
from pybalance.tables.numbers import Floats
from pybalance.tables.sparse import align
from pybalance.tables.table import Table
from pybalance.tables.time_axis import has_time, time_axis
from pybalance.tables.voltages import read_voltages

_SENSOR_NOISE = {"current": 0.05, "power": 0.5}  # A and W
_LEAST_REST_S = 60.0


def is_pack_log(table: Table) -> bool:
    ranks = table.ranked("cell_voltage")
    if len(ranks) < 2 or table.candidates("cell"):
        return False
    # V1 and V2 may as well be two measurements in a table that has a row for each cell.
    has_values = any(table.candidates(role) for role in ("soc", "capacity", "resistance", "r1", "soh"))
    return PLAIN in ranks.values() or (has_time(table) and (_has_load(table) or not has_values))


def _has_load(table: Table) -> bool:
    return bool(table.candidates("current") or table.candidates("power"))


def rest_voltages(table: Table) -> Floats:
    """The cells' voltages at the start if the log starts at rest, and otherwise at the end of its longest rest."""
    if not _has_load(table) or not has_time(table) or len(table) == 1:
        return first_voltages(table, logged_cells(table))
    log = read_log(table, needs_voltage=False)
    cells = _required(table, log.cells_v)
    size, is_whole = np.abs(log.load), np.isfinite(cells.sum(axis=1))
    at_rest = size <= max(0.02 * size.max(), _SENSOR_NOISE[log.role] * (size.max() <= _SENSOR_NOISE[log.role]))
    edges = np.flatnonzero(np.diff(np.r_[0, at_rest, 0]))
    rests = [
        rows for a, b in zip(edges[::2], edges[1::2], strict=True) if len(rows := a + np.flatnonzero(is_whole[a:b]))
    ]
    if not rests:
        raise table.error(
            f"{table.label(log.column)} shows no rest with a voltage for every cell, and a voltage under load does "
            "not give the SOC. Export a part with a rest, or give pack.rest_voltage_v or pack.soc."
        )
    if at_rest[: rests[0][0] + 1].all():
        row, when = rests[0][0], "where the log starts at rest"
    else:
        longest = max(rests, key=lambda rows: np.ptp(log.time_s[rows]))
        if (rest_s := np.ptp(log.time_s[longest])) < _LEAST_REST_S:
            raise table.error(
                f"its longest rest lasts {rest_s:.0f} s, and the voltages need at least {_LEAST_REST_S:.0f} s to "
                "recover. Export a part with a longer rest, or give pack.rest_voltage_v or pack.soc."
            )
        row, when = longest[-1], f"after the log's longest rest, of {rest_s:.0f} s"
    table.notes.append(f"The rest voltages are those of {table.place(int(log.rows[row]))}, {when}.")
    return cells[row]


def logged_cells(table: Table) -> Floats:
    """A column for each cell, from a log that has no load."""
    if table.is_stacked:
        align(table, *time_axis(table), list(table.ranked("cell_voltage"))[:1], None)
    voltages = read_voltages(table, None, None, is_needed=False)
    return _required(table, voltages.cells_v if voltages else None)


def first_voltages(table: Table, cells: Floats) -> Floats:
    whole = np.flatnonzero(np.isfinite(cells).all(axis=1))
    if not len(whole):
        raise table.error("no row has a voltage for every cell. Export one that has, or give pack.rest_voltage_v.")
    table.notes.append(
        f"The rest voltages are those of {table.place(int(whole[0]))}; nothing shows that it is at rest."
    )
    return cells[whole[0]]


def _required(table: Table, cells: Floats | None) -> Floats:
    if cells is None:
        raise table.error(
            f"its numbered columns are not the voltages of cells in series; {table.listing()}. Name them as in "
            "'Cell 1 (V)', or give each cell a row."
        )
    return cells
