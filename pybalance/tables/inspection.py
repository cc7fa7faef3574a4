"""How a data file is read, as plain values."""

from typing import Any

import numpy as np

from pybalance.tables.cells import CELL_ROLES, cells_from
from pybalance.tables.ocv import OCV_ROLES, ocv_from
from pybalance.tables.opening import open_table
from pybalance.tables.options import TableOptions
from pybalance.tables.series import SERIES_AIDS, SERIES_ROLES, held_load, read_series
from pybalance.tables.table import Table
from pybalance.tables.text import FilePath


def inspect(path: FilePath, options: TableOptions | None = None) -> dict[str, Any]:
    """Read a file as what its columns show it to be, and say what was found and inferred.

    Every key is always there; those that do not apply to the file's `kind` are None.
    """
    roles = list(dict.fromkeys([*SERIES_ROLES, *OCV_ROLES, *CELL_ROLES]))
    table = open_table(path, options, roles, [*SERIES_AIDS, "cell"])
    report: dict[str, Any] = {"file": str(path), "kind": _kind(table)}
    report |= dict.fromkeys(["rows", "duration_s", "discharged_ah", "discharged_wh"])
    report |= dict.fromkeys(["min_voltage_v", "max_voltage_v", "sign"])
    voltage = None
    if report["kind"] == "ocv":
        voltage = ocv_from(table).voltage_v
        report["rows"] = len(voltage)
    elif report["kind"] == "cells":
        report["rows"] = len(next(iter(cells_from(table).columns.values())))
    else:
        series = read_series(table, needs_voltage=False)
        time, load, voltage = held_load(table, series)
        hours = np.diff(time) / 3600
        current, power = (load, None) if series.quantity == "current_a" else (None, load)
        if voltage is not None:
            report["kind"] = "measurement"
            if current is not None:
                power = current * voltage
            elif (voltage > 0).all():
                current = load / voltage
        report |= {"rows": len(series.time_s), "duration_s": float(series.time_s[-1]), "sign": series.sign}
        for key, rate in (("discharged_ah", current), ("discharged_wh", power)):
            report[key] = None if rate is None else float(rate[:-1] @ hours)
    if voltage is not None:
        report |= {"min_voltage_v": float(voltage.min()), "max_voltage_v": float(voltage.max())}
    layout = table.layouts[0]
    return report | {
        "columns": table.columns,
        "units": table.units,
        "sheet": layout.grid.sheet,
        "delimiter": layout.grid.delimiter,
        "header_line": layout.header_line,
        "notes": table.notes,
    }


def _kind(table: Table) -> str:
    def has(*roles: str) -> bool:
        return any(table.candidates(role) for role in roles)

    if has("time") and has("current", "power") and not has("self_discharge"):
        return "profile"
    is_cell_list = has("cell", "soh", "capacity")
    if has("soc", "dod") and has("ocv") and not is_cell_list:
        return "ocv"
    if has(*CELL_ROLES) and (has("cell") or not has("time", "current", "power")):
        return "cells"
    return "profile"
