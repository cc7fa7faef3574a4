"""Tables with one row for each cell of a pack."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pybalance.errors import InputError
from pybalance.tables.log import LOG_AIDS, LOG_ROLES
from pybalance.tables.names import PLAIN
from pybalance.tables.numbers import Floats
from pybalance.tables.opening import open_table
from pybalance.tables.options import TableOptions
from pybalance.tables.pack_log import is_pack_log, rest_voltages
from pybalance.tables.quantities import column_numbers, quantity, unit_error
from pybalance.tables.sensors import COLDEST_C, HOTTEST_C, SensorFault, read_celsius
from pybalance.tables.table import Table
from pybalance.tables.text import FilePath
from pybalance.tables.usable import is_summary, usable_rows

_KEYS = {
    "soc": "soc",
    "capacity": "capacity_ah",
    "resistance": "r0_ohm",
    "r1": "r1_ohm",
    "c1": "c1_f",
    "r2": "r2_ohm",
    "c2": "c2_f",
    "soh": "soh",
    "self_discharge": "self_discharge_a",
    "heat_capacity": "heat_capacity_j_per_k",
    "cooling": "cooling_w_per_k",
    "hysteresis": "hysteresis_v",
    "ageing_factor": "ageing_factor",
}
CELL_ROLES = tuple(_KEYS)
_RATING = re.compile(r"nom|rated|nenn|charg|lade|avg|average|mean|plateau|额定|标称|充电|放电|平均")
# A new cell may exceed its nominal capacity.
_HIGHEST = {"soc": 1.0, "soh": 1.5, "hysteresis": 0.5, "ageing_factor": 20.0}
# The unit of a column that states none, and the value from which it could as well be in thousandths.
_UNSTATED = {
    "capacity": ("Ah", 400),
    "self_discharge": ("A", 0.1),
    "c1": ("F", np.inf),
    "c2": ("F", np.inf),
    "heat_capacity": ("J/K", np.inf),
    "hysteresis": ("V", 0.3),
}
_POSITIVE = ("capacity", "c1", "c2", "soh")


@dataclass(frozen=True, eq=False)
class CellTable:
    """Per-cell values under the keys that a scenario's pack uses; cell 1 comes first."""

    columns: dict[str, Floats]
    notes: tuple[str, ...] = ()
    voltage_fault: str = ""  # why a column of voltages could not be used; that matters only if nothing gives the SOC


def read_cell_table(path: FilePath, options: TableOptions | None = None) -> CellTable:
    """SOC, capacity, resistances and so on, from a table with one row for each cell.

    A log with a column for each cell gives their rest voltages.
    """
    aids = ["cell", "ocv", "ambient", *LOG_ROLES, *LOG_AIDS]
    table = open_table(path, options, [*CELL_ROLES, "cell_voltage"], aids)
    if not table.layouts[0].roles:  # only now may a voltage show where the table is: an OCV table has one too
        table = open_table(path, options, ["cell", "ocv"], [*CELL_ROLES, *aids])
    if table.options.ambient_c is not None:
        table.notes.append("`ambient_c` does nothing for a table of cells; a scenario takes it as pack.ambient_c.")
    if is_pack_log(table):
        return CellTable({"rest_voltage_v": rest_voltages(table)}, tuple(table.notes))
    return cells_from(table)


def cells_from(table: Table) -> CellTable:
    found = {role: column for role in _KEYS if (column := table.find(role)) is not None}
    volts = [] if "soc" in found else _voltage_columns(table)
    is_log = bool(table.candidates("time")) and not table.candidates("cell")
    air = None if is_log and table.choice("ambient") is None else _ambient_column(table)
    if not found and (is_log or (not volts and air is None)):
        raise table.error(
            f"no column of cell values was found; {table.listing()}. Give each cell a row, under names such "
            f"as {', '.join(_KEYS.values())}, ambient_c, rest_voltage_v; or set `capacity_column`, `soc_column` or "
            "`resistance_column`."
        )
    values = {
        column: quantity(table, role, column, partial(_unstated_unit, table, role, column))
        for role, column in found.items()
    }
    if not found and volts:
        values[volts[0]] = column_numbers(table, volts[0])[0]
    if air is not None:
        values[air] = _ambient(table, air)
    rows = _in_cell_order(table, _cell_rows(table, values))
    for role, column in found.items():
        _check_range(table, role, column, values[column], rows)
    columns = {_KEYS[role]: values[column][rows] for role, column in found.items()}
    used, fault = {*found.values(), *table.candidates("cell")}, ""
    if air is not None:
        if (wrong := (values[air][rows] < COLDEST_C) | (values[air][rows] > HOTTEST_C)).any():
            row = int(rows[np.argmax(wrong)])
            text = f"'{table.fields(air)[row].strip()}' under {table.label(air)}"
            raise table.error(f"{text} is out of range for ambient_c. Correct it, or set `temperature_unit`.", row)
        columns["ambient_c"] = values[air][rows]
        used.add(air)
    if volts:
        try:
            used.add(column := table.require("ocv", volts))
            columns["rest_voltage_v"] = _rest_voltages(table, column, rows)
        except InputError as error:
            if not found:
                raise
            used, fault = used - set(volts), str(error)
    if unused := [table.label(k) for k, name in enumerate(table.names) if k not in used and name.text]:
        table.notes.append(f"Not used: {', '.join(unused[:12])}{' and more' if len(unused) > 12 else ''}.")
    return CellTable(columns, tuple(table.notes), fault)


def _ambient_column(table: Table) -> int | None:
    """Only one that is called so: a cell's, a room's or a chamber's temperature tells how the cells were measured."""
    if table.choice("ambient") is not None:
        return table.require("ambient")
    found = [k for k in table.ranked("ambient") if re.search("(?<!ch)amb|umgebung|环境温", table.names[k].letters)]
    return table.find("ambient", found) if found else None


def _ambient(table: Table, column: int) -> Floats:
    try:
        _, scale, celsius = read_celsius(table, column, np.arange(len(table)), table.notes)
    except SensorFault as fault:
        raise table.error(f"{fault}.") from None
    table.record("ambient", column, scale)
    return celsius


def _voltage_columns(table: Table) -> list[int]:
    """Those that may be measured at rest, unlike a nominal or a charging voltage."""
    if table.choice("ocv") is not None:
        return table.candidates("ocv")
    ranks = {k: rank for k, rank in table.ranked("ocv").items() if not _RATING.search(table.names[k].letters)}
    return [k for k, rank in ranks.items() if rank == min(ranks.values())]


def _rest_voltages(table: Table, column: int, rows: NDArray[np.intp]) -> Floats:
    volts = quantity(table, "ocv", column, lambda values: "mV" if np.median(values) > 200 else "V")[rows]
    if (wrong := ~((volts > 0) & (volts < 100))).any():
        row = int(rows[np.argmax(wrong)])
        text = table.fields(column)[row].strip()
        raise table.error(
            f"'{text}' under {table.label(column)} is no rest voltage. Correct it, or set `voltage_unit`.", row
        )
    return volts


def _unstated_unit(table: Table, role: str, column: int, values: Floats) -> str:
    if role == "ageing_factor":
        return "fraction"
    if role in ("soc", "soh"):
        if values.max() <= 1.5:
            return "fraction"
        if ((values > 0) & (values < 1)).any():
            raise unit_error(table, role, column, "seems to mix fractions and percentages")
        return "percent"
    symbol, doubtful_from = _UNSTATED.get(role, ("ohm", 0.3))
    if values.max() >= doubtful_from:
        raise unit_error(table, role, column, f"states no unit, and {values.max():g} could be {symbol} or m{symbol}")
    return symbol


def _cell_rows(table: Table, values: dict[int, Floats]) -> NDArray[np.intp]:
    """Every row is a cell, so only a summary, or a closing remark without any value, is left out."""
    rows = []
    for row in range(len(table)):
        if is_summary(table, row):
            table.notes.append(f"The summary on {table.place(row)} is not a cell and was left out.")
        else:
            rows.append(row)
    while rows and table.is_remark(rows[-1]) and all(np.isnan(each[rows[-1]]) for each in values.values()):
        table.notes.append(f"The text on {table.place(rows.pop())} is not a cell and was left out.")
    return usable_rows(table, values, np.array(rows, dtype=np.intp))


def _in_cell_order(table: Table, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    for column in table.candidates("cell")[:1]:
        labels = [table.fields(column)[row].strip() for row in rows]
        seen = set()
        for row, label in zip(rows, labels, strict=True):
            if label in seen or not label:
                problem = f"cell '{label}' is listed again" if label else f"{table.label(column)} is empty"
                raise table.error(f"{problem}. Keep one row for each cell, and no others.", int(row))
            seen.add(label)
        counted = [str(k + 1) for k in range(len(rows))]
        if table.names[column].rank("cell") == PLAIN and labels != counted and seen == set(counted):
            table.notes.append(f"The rows were put in the order of {table.label(column)}.")
            return rows[np.argsort([int(label) for label in labels])]
    return rows


def _check_range(table: Table, role: str, column: int, values: Floats, rows: NDArray[np.intp]) -> None:
    kept = values[rows]
    wrong = (kept <= 0 if role in _POSITIVE else kept < 0) | (kept > _HIGHEST.get(role, np.inf))
    if wrong.any():
        row = int(rows[np.argmax(wrong)])
        text = table.fields(column)[row].strip()
        raise table.error(f"'{text}' under {table.label(column)} is out of range for {_KEYS[role]}. Correct it.", row)
    is_stated = role == "soc" and table.options.soc_unit
    if table.units[role] == "percent" and 0 < kept.max() <= 0.011 and not is_stated:
        raise unit_error(table, role, column, "says percent, but no value is above 1, as if they were fractions")
