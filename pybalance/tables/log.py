"""A table over time as arrays: its load as the file signs it, and its voltages."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.names import BY_UNIT, Side
from pybalance.tables.numbers import Floats
from pybalance.tables.ordering import order_time
from pybalance.tables.quantities import quantity, unit_error
from pybalance.tables.rivals import pick_load, shortlist
from pybalance.tables.sign import CHARGE, DISCHARGE
from pybalance.tables.sparse import align, is_sparse, readings
from pybalance.tables.table import Table
from pybalance.tables.time_axis import time_axis
from pybalance.tables.usable import usable_rows
from pybalance.tables.voltages import read_voltages

LOG_ROLES = ("time", "current", "power", "voltage")
LOG_AIDS = (
    "state",
    "stamp",
    "date_part",
    "soc",
    "dod",
    "remaining",
    "counter",
    "cell_voltage",
    "positive_electrode",
    "negative_electrode",
)

_LONGEST_HELD_DROPOUT = 10  # rows


@dataclass(frozen=True, eq=False)
class Log:
    """Time rises strictly from 0. A voltage of NaN was not measured."""

    time_s: Floats
    rows: NDArray[np.intp]  # the table's row for each time
    role: str  # current or power
    column: int
    load: Floats
    is_paired: bool  # from a charge and a discharge column, so that discharge is positive
    voltage_v: Floats | None
    cells_v: Floats | None  # a column for each cell


def read_log(table: Table, needs_voltage: bool) -> Log:
    time_column, time = time_axis(table)
    role = _load_role(table)
    found = shortlist(table, role)
    pair = charge_and_discharge(table, found)
    volts = shortlist(table, "voltage") or list(table.ranked("cell_voltage"))
    if (table.is_stacked or not pair) and is_sparse(table, found[0], next(iter(volts), None)):
        time = align(table, time_column, time, pair or found[:1], next(iter(volts), None))
    column = pair[1] if pair else pick_load(table, role, found, time, volts)
    if column == time_column:
        raise table.error(f"{table.label(column)} cannot be both time and {role}. Set `time_column`.")
    load = _paired_load(table, role, *pair) if pair else single_load(table, role, column)

    needed = {time_column: time, column: load}
    voltages = read_voltages(table, column, load, needs_voltage)
    if needs_voltage and voltages and voltages.column is not None:
        is_absent = voltages.dropouts | ~readings(table, voltages.column)
        needed[voltages.column] = np.where(is_absent & ~is_absent.all(), 0.0, voltages.string_v)
    time, rows = order_time(table, time_column, time, load, usable_rows(table, needed))
    load, voltage, cells = load[rows], None, None
    if voltages:
        voltage, dropouts = voltages.string_v[rows], voltages.dropouts[rows]
        if dropouts.any():
            load = _held_through(table, rows, load, dropouts)
        if missing := int((np.isnan(voltage) & ~dropouts).sum()):
            table.notes.append(f"The voltage is missing on {missing} row(s).")
        if np.isnan(voltage).all():
            voltage = None
        elif voltages.cells_v is not None and np.isfinite(voltages.cells_v[rows]).any():
            cells = voltages.cells_v[rows]
    if needs_voltage and voltage is None:
        raise table.error("no row has a voltage. Set `voltage_column` to a column that holds one.")
    return Log(time, rows, role, column, load, bool(pair), voltage, cells)


def _held_through(table: Table, rows: NDArray[np.intp], load: Floats, dropouts: NDArray[np.bool_]) -> Floats:
    """Where the voltage briefly drops out, a load of exactly 0 is no measurement either."""
    table.notes.append(
        f"On {dropouts.sum()} row(s), first on {table.place(int(rows[dropouts][0]))}, the voltage jumps to 0 or to "
        "full scale. The logger got no answer there, so those values were left out."
    )
    held, peak = load.copy(), np.abs(load[~dropouts]).max(initial=0.0)
    edges = np.flatnonzero(np.diff(np.r_[0, dropouts, 0]))
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        size = np.abs(load[start:stop])
        is_stand_in = not size.any() or size.min() > 10 * peak
        if is_stand_in:
            is_brief = start > 0 and stop - start <= _LONGEST_HELD_DROPOUT
            held[start:stop] = load[start - 1] if is_brief else 0.0
            if start and not is_brief and load[start - 1]:
                table.notes.append(f"No load was counted in the long dropout from {table.place(int(rows[start]))} on.")
    if (held != load).any():
        table.notes.append("The load before a brief dropout was held through it.")
    return held


def _load_role(table: Table) -> str:
    if table.choice("power") is not None:
        if table.choice("current") is not None:
            raise table.error("both `current_column` and `power_column` are set. Set one.")
        return "power"
    current, power = shortlist(table, "current"), shortlist(table, "power")
    if not current and not power:
        raise table.error(
            f"no current or power column was found; {table.listing()}. Name one in a header, as in "
            "'Current (A)', or set `current_column` or `power_column` to its name or number."
        )
    if not current:
        return "power"
    if power and not table.choice("current"):
        of_current, of_power = table.names[current[0]], table.names[power[0]]
        is_doubtful = of_current.rank("current") == BY_UNIT and of_power.side <= of_current.side and len(power) == 1
        if is_doubtful or (of_current.side == Side.OTHER_DEVICE and of_power.side == Side.BATTERY):
            return "power"
    if power:
        table.notes.append("The file has current and power; the current was used. `power_column` picks power.")
    return "current"


def charge_and_discharge(table: Table, found: list[int]) -> list[int]:
    words = {k: " ".join(table.names[k].words) for k in found}
    out = [k for k in found if DISCHARGE.search(words[k])]
    back = [k for k in found if CHARGE.search(words[k]) and k not in out]
    return back + out if len(found) == 2 and len(out) == len(back) == 1 else []


def _paired_load(table: Table, role: str, back: int, out: int) -> Floats:
    parts = []
    for k in (back, out):
        blank = np.array([not field.strip() for field in table.fields(k)])
        parts.append(np.where(blank, 0.0, np.abs(quantity(table, role, k))))
    table.notes.append(f"The {role} is {table.label(out)} less {table.label(back)}.")
    return parts[1] - parts[0]


def single_load(table: Table, role: str, column: int) -> Floats:
    def unstated(values: Floats) -> str:
        if role == "current" and (peak := np.abs(values).max()) >= 500:
            raise unit_error(table, role, column, f"states no unit, and {peak:g} could be A or mA")
        others = [name for name in table.names if not name.cell_number]  # a BMS gives cells in mV, whatever else
        if any(name.unit and name.unit.symbol in ("mAh", "mV") for name in others):
            raise unit_error(table, role, column, "states no unit, and other columns are in thousandths")
        return "A" if role == "current" else "W"

    return quantity(table, role, column, unstated)
