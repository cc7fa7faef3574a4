"""Tables of open-circuit voltage over SOC."""

from dataclasses import dataclass

import numpy as np

from pybalance.tables.numbers import Floats
from pybalance.tables.opening import open_table
from pybalance.tables.options import TableOptions
from pybalance.tables.quantities import column_numbers, millivolts_if_large, quantity, unit_error
from pybalance.tables.table import Table
from pybalance.tables.text import FilePath
from pybalance.tables.usable import usable_rows

OCV_ROLES = ("soc", "dod", "ocv")


@dataclass(frozen=True, eq=False)
class OcvTable:
    """Voltage at strictly ascending SOC, which is a fraction."""

    soc: Floats
    voltage_v: Floats
    notes: tuple[str, ...] = ()


def read_ocv_table(path: FilePath, options: TableOptions | None = None) -> OcvTable:
    """An OCV curve from a table of SOC (or depth of discharge) and voltage, in any order."""
    return ocv_from(open_table(path, options, OCV_ROLES))


def ocv_from(table: Table) -> OcvTable:
    role = "dod" if table.candidates("dod") and not table.candidates("soc") else "soc"
    soc_column, voltage_column = soc_and_voltage_by_values(table) or (table.require(role), table.require("ocv"))
    soc = quantity(table, role, soc_column, lambda values: "percent" if values.max() > 1.5 else "fraction")
    voltage = quantity(table, "ocv", voltage_column, millivolts_if_large)
    rows = usable_rows(table, {soc_column: soc, voltage_column: voltage})
    soc, voltage = soc[rows], voltage[rows]
    if table.units[role] == "percent" and soc.max() <= 0.011 and not table.options.soc_unit:
        table.notes.append(f"{table.label(soc_column)} says percent but ends at 1, so it was read as a fraction.")
        table.units[role], soc = "fraction", soc * 100
    if role == "dod":
        table.notes.append("SOC is 1 less the depth of discharge.")
        soc = 1 - soc
    if (outside := (soc < -0.2) | (soc > 1.2)).any() or 0 < np.ptp(soc) < 0.05:
        problem = f"gives an SOC from {soc.min():g} to {soc.max():g}, where 0 to 1 is expected"
        raise unit_error(table, role, soc_column, problem + (" at most" if outside.any() else ""))
    if (wrong := (voltage <= 0) | (voltage > 1500) | (voltage.max() < 0.1)).any():
        at = int(np.argmax(wrong))
        raise table.error(f"{voltage[at]:g} V is no OCV. Correct it, or set `voltage_unit`.", int(rows[at]))

    order = np.argsort(soc, kind="stable")
    soc, voltage, rows = soc[order], voltage[order], rows[order]
    repeated = np.r_[False, np.diff(soc) == 0]
    if (clash := repeated & np.r_[False, np.diff(voltage) != 0]).any():
        at = int(np.argmax(clash))
        raise table.error(
            f"SOC {soc[at]:g} has {voltage[at]:g} V here and {voltage[at - 1]:g} V on "
            f"{table.place(int(rows[at - 1]))}. Keep one curve: one direction, at one temperature.",
            int(rows[at]),
        )
    soc, voltage, rows = soc[~repeated], voltage[~repeated], rows[~repeated]
    if len(soc) < 2:
        raise table.error("an OCV table needs at least two different SOC values. Add rows.")
    if voltage[-1] < voltage[0]:
        raise table.error(
            f"the voltage falls as {table.label(soc_column)} rises. Name that column 'DOD' if it is the "
            "depth of discharge, or 'SOC' if it is the state of charge."
        )
    if (drops := np.diff(voltage) < -0.02 * np.median(voltage)).any():
        at = int(np.argmax(drops))
        raise table.error(
            f"the voltage drops from {voltage[at]:g} V to {voltage[at + 1]:g} V as SOC rises to "
            f"{soc[at + 1]:g}. Correct the one that is wrong, and keep only one curve in the table.",
            int(rows[at + 1]),
        )
    if (dips := np.diff(voltage) < 0).any():
        first = table.place(int(rows[1:][dips][0]))
        table.notes.append(f"The voltage falls with rising SOC at {dips.sum()} point(s), first on {first}.")
    return OcvTable(soc, voltage, tuple(table.notes))


def soc_and_voltage_by_values(table: Table) -> tuple[int, int] | None:
    """Two unnamed columns: SOC is the one that comes near zero, as no cell's voltage does."""
    layout = table.layouts[0]
    is_named = layout.header_line and (layout.roles or not layout.grid.is_array)
    if len(table.names) != 2 or is_named or table.choice("soc") or table.choice("ocv"):
        return None
    columns = [values[np.isfinite(values)] for values, _ in (column_numbers(table, k) for k in (0, 1))]
    near_zero = [len(values) > 1 and values.min() <= 0.25 * values.max() for values in columns]
    if sum(near_zero) != 1:
        return None
    soc = near_zero.index(True)
    table.notes.append(
        f"No name says which is which; going by the values, column {soc + 1} is SOC and the other voltage."
    )
    return soc, 1 - soc
