"""How a data file is read, as plain values."""

from typing import Any

import numpy as np

from pybalance.tables.cells import CELL_ROLES, cells_from
from pybalance.tables.log import LOG_AIDS, LOG_ROLES
from pybalance.tables.names import Side
from pybalance.tables.ocv import OCV_ROLES, ocv_from, soc_and_voltage_by_values
from pybalance.tables.opening import open_table
from pybalance.tables.options import TableOptions
from pybalance.tables.pack_log import first_voltages, is_pack_log, logged_cells
from pybalance.tables.series import Series, interpolated, read_test
from pybalance.tables.sweeps import is_over_charge
from pybalance.tables.table import Table
from pybalance.tables.temperature_names import TEMPERATURE_ROLES
from pybalance.tables.temperature_profile import open_temperatures, temperature_profile_from
from pybalance.tables.text import FilePath
from pybalance.tables.time_axis import has_time


def inspect(path: FilePath, options: TableOptions | None = None) -> dict[str, Any]:
    """Read a file as what its columns show it to be, and say what was found and inferred.

    Every key is always there; those that do not apply to the file's `kind` are None.
    """
    roles = list(dict.fromkeys([*LOG_ROLES, *OCV_ROLES, *CELL_ROLES]))
    table = open_table(path, options, roles, [*LOG_AIDS, *TEMPERATURE_ROLES, "cell"])
    report: dict[str, Any] = {"file": str(path), "kind": _kind(table)}
    if report["kind"] == "profile" and (over_time := _as_temperatures(path, table)):
        table, report["kind"] = over_time, "temperature"
    report |= dict.fromkeys(["rows", "duration_s", "discharged_ah", "discharged_wh", "min_voltage_v", "max_voltage_v"])
    report |= dict.fromkeys(["cells", "min_cell_voltage_v", "max_cell_voltage_v", "sign"])
    report |= dict.fromkeys(["min_temperature_c", "max_temperature_c", "min_ambient_c", "max_ambient_c"])
    voltage = cells = temperature = ambient = None
    if report["kind"] == "ocv":
        voltage = ocv_from(table).voltage_v
        report["rows"] = len(voltage)
    elif report["kind"] == "temperature":
        profile = temperature_profile_from(table)
        ambient = profile.temperature_c
        report |= {"rows": len(ambient), "duration_s": float(profile.time_s[-1])}
    elif report["kind"] == "cells" and is_pack_log(table):
        cells = logged_cells(table)
        report |= {"rows": len(cells), "cells": len(first_voltages(table, cells))}
        voltage = cells.sum(axis=1)
    elif report["kind"] == "cells":
        found = cells_from(table)
        report["rows"] = report["cells"] = len(next(iter(found.columns.values())))
        cells, ambient = found.columns.get("rest_voltage_v"), found.columns.get("ambient_c")
        table.notes += [found.voltage_fault] if found.voltage_fault else []
    else:
        series = read_test(table, needs_voltage=False)
        report |= _totals(series)
        voltage, cells = series.voltage_v, series.log.cells_v
        temperature, ambient = series.temperature_c, series.ambient_c
        report["kind"] = "profile" if voltage is None else "measurement"
        report["cells"] = None if cells is None else cells.shape[1]
    ranges = {"voltage_v": voltage, "cell_voltage_v": cells, "temperature_c": temperature, "ambient_c": ambient}
    for key, values in ranges.items():
        if values is not None:
            report |= {f"min_{key}": float(np.nanmin(values)), f"max_{key}": float(np.nanmax(values))}
    layout = table.layouts[0]
    return report | {
        "columns": table.columns,
        "units": table.units,
        "sheet": layout.grid.sheet,
        "delimiter": layout.grid.delimiter,
        "header_line": None if layout.grid.is_array else layout.header_line,
        "notes": table.notes,
    }


def _as_temperatures(path: FilePath, table: Table) -> Table | None:
    """The file opened anew, if it has a time and a temperature, and is no test that merely lacks its load."""
    if any(table.candidates(role) for role in ("current", "power")):
        return None
    if any(table.names[k].side < Side.LOAD for k in table.candidates("voltage")) and not table.candidates("ambient"):
        return None
    table = open_temperatures(path, table.options)
    is_plain = table.layouts[0].header_line is None and len(table.names) == 2
    is_asked = table.options.temperature_unit or table.choice("ambient") or table.choice("temperature")
    is_named = has_time(table) and any(table.candidates(role) for role in TEMPERATURE_ROLES)
    return table if is_named or (is_plain and is_asked) else None


def _totals(series: Series) -> dict[str, Any]:
    time, load = series.time_s, series.values
    current, power = (load, None) if series.log.role == "current" else (None, load)
    if series.voltage_v is not None:
        voltage = interpolated(time, series.voltage_v)
        if current is not None:
            power = current * voltage
        elif (voltage > 0).all():
            current = load / voltage
    totals = {"rows": len(series.log.time_s), "duration_s": float(time[-1]), "sign": series.sign}
    rates = {"discharged_ah": current, "discharged_wh": power}
    return totals | {key: float(rate[:-1] @ (np.diff(time) / 3600)) for key, rate in rates.items() if rate is not None}


def _kind(table: Table) -> str:
    def has(*roles: str) -> bool:
        return any(table.candidates(role) for role in roles)

    is_timed = has("time") or (has_time(table) and not has("cell"))
    if is_timed and has("current", "power") and not has("self_discharge"):
        return "profile"
    if is_over_charge(table):
        return "profile"
    if is_pack_log(table):
        return "cells"
    if table.layouts[0].grid.is_array and len(table.names) == 2 and not table.layouts[0].roles:
        return "ocv" if soc_and_voltage_by_values(table.trial()) else "profile"
    is_cell_list = has("cell", "soh", "capacity")
    if has("soc", "dod") and has("ocv") and not is_cell_list:
        return "ocv"
    if has(*CELL_ROLES) and (has("cell") or not has("time", "current", "power")):
        return "cells"
    return "cells" if has("cell") and (has("ocv") or (has("ambient") and not is_timed)) else "profile"
