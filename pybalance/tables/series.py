"""Tables over time: load profiles and cycler exports."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.clock import order_time, read_time
from pybalance.tables.late_steps import start_steps_on_time
from pybalance.tables.names import BY_UNIT, STEP_TIME
from pybalance.tables.numbers import Floats
from pybalance.tables.opening import open_table
from pybalance.tables.options import TableOptions
from pybalance.tables.quantities import quantity, unit_error
from pybalance.tables.sign import CHARGE, DISCHARGE, orient
from pybalance.tables.table import Table
from pybalance.tables.text import FilePath
from pybalance.tables.usable import usable_rows

SERIES_ROLES = ("time", "current", "power", "voltage")
SERIES_AIDS = ("state", "stamp")


@dataclass(frozen=True, eq=False)
class Profile:
    """A load: `values[k]` holds from `time_s[k]` to `time_s[k + 1]`, and positive discharges."""

    time_s: Floats
    values: Floats
    quantity: Literal["current_a", "power_w"]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Measurement:
    """A test of one cell. Time rises strictly from 0, and positive current discharges."""

    time_s: Floats
    current_a: Floats
    voltage_v: Floats
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Series:
    time_s: Floats
    values: Floats
    quantity: Literal["current_a", "power_w"]
    voltage_v: Floats | None
    sign: str


def read_profile(path: FilePath, options: TableOptions | None = None) -> Profile:
    """Current or power over time, from a drive cycle or a cycler export."""
    table = open_table(path, options, SERIES_ROLES, SERIES_AIDS)
    series = read_series(table, needs_voltage=False)
    time, values, _ = held_load(table, series)
    return Profile(time, values, series.quantity, tuple(table.notes))


def held_load(table: Table, series: Series) -> tuple[Floats, Floats, Floats | None]:
    """Time, load and voltage such that each row holds until the next."""
    if series.voltage_v is not None:
        time, values, _ = start_steps_on_time(series.time_s, series.values, series.voltage_v, table.notes)
        return time, values, np.interp(time, series.time_s, series.voltage_v)
    if len(series.time_s) < 50 and series.values[-1] not in (0, series.values[-2]):
        table.notes.append("The last row only marks the end; add a later row if its load is to last.")
    return series.time_s, series.values, None


def read_measurement(path: FilePath, options: TableOptions | None = None) -> Measurement:
    """Time, current and voltage from a cycler export."""
    table = open_table(path, options, SERIES_ROLES, SERIES_AIDS)
    series = read_series(table, needs_voltage=True)
    assert series.voltage_v is not None
    current = series.values
    if series.quantity == "power_w":
        if (series.voltage_v <= 0).any():
            raise table.error("there is no current, and power cannot be divided by a voltage of 0. Add a current.")
        table.notes.append("The current is the power divided by the voltage.")
        current = current / series.voltage_v
    return Measurement(series.time_s, current, series.voltage_v, tuple(table.notes))


def read_series(table: Table, needs_voltage: bool) -> Series:
    time_column = _time_column(table)
    role = _load_role(table)
    time = read_time(table, time_column)
    column, values, paired = _load(table, role)
    needed = {time_column: time, column: values}
    if column == time_column:
        raise table.error(f"{table.label(column)} cannot be both time and {role}. Set `time_column`.")

    voltage = None
    voltage_columns = [table.require("voltage")] if needs_voltage else table.candidates("voltage")
    if voltage_columns:
        if len(voltage_columns) > 1:
            table.notes.append(f"Of several voltages, {table.label(voltage_columns[0])} was used.")
        voltage = quantity(table, "voltage", voltage_columns[0], millivolts_if_large)
        if np.nanmedian(np.r_[voltage, 0.0]) > 1500:
            raise unit_error(table, "voltage", voltage_columns[0], "is above 1500 V, so its unit seems wrong")
        if needs_voltage:
            needed[voltage_columns[0]] = voltage

    time, rows = order_time(table, time_column, time, values, usable_rows(table, needed))
    values = values[rows]
    if voltage is not None:
        known = np.isfinite(voltage[rows])
        if not known.all():
            table.notes.append(f"The voltage is missing on {(~known).sum()} row(s).")
        voltage = np.interp(time, time[known], voltage[rows][known]) if known.any() else None
    if paired:
        sign = "two-columns"
    else:
        values, sign = orient(table, column, rows, time, values, voltage)
    if voltage is not None:
        _note_gap(table, rows, time, values)
    return Series(time, values, "current_a" if role == "current" else "power_w", voltage, sign)


def _note_gap(table: Table, rows: NDArray[np.intp], time: Floats, values: Floats) -> None:
    """A load that is held through a pause in the logging can outweigh much of the test."""
    gaps = np.diff(time)
    moved = np.abs(values[:-1]) * gaps
    at = int(np.argmax(moved))
    if moved[at] > 0.02 * moved.sum() and gaps[at] > 100 * np.quantile(gaps, 0.9):
        table.notes.append(
            f"Nothing was logged for {gaps[at]:.0f} s after {table.place(int(rows[at]))}; that row's load is "
            f"held through the gap, which makes {moved[at] / moved.sum():.0%} of the throughput."
        )


def millivolts_if_large(values: Floats) -> str:
    return "mV" if np.median(values) > 1500 else "V"


def _time_column(table: Table) -> int:
    found = table.candidates("time")
    if len(found) > 1 and table.choice("time") is None:
        # Dates beside a step time: only the dates are sure to run on across steps.
        running = [k for k in found if not table.names[k].says(STEP_TIME)]
        if len(running) == 1:
            return running[0]
        with_unit = [k for k in running if table.names[k].unit]
        units = {table.names[k].unit for k in with_unit}
        if len({table.names[k].words for k in with_unit}) == 1 and len(units) == len(with_unit):
            return with_unit[0]
    return table.require("time")


def _load_role(table: Table) -> str:
    if table.choice("power") is not None:
        if table.choice("current") is not None:
            raise table.error("both `current_column` and `power_column` are set. Set one.")
        return "power"
    current, power = table.candidates("current"), table.candidates("power")
    if not current and not power:
        raise table.error(
            f"no current or power column was found; {table.listing()}. Name one in a header, as in "
            "'Current (A)', or set `current_column` or `power_column` to its name or number."
        )
    if not current or (power and table.names[current[0]].rank("current") == BY_UNIT and not table.choice("current")):
        return "power"
    if power:
        table.notes.append("The file has current and power; the current was used. `power_column` picks power.")
    return "current"


def _load(table: Table, role: str) -> tuple[int, Floats, bool]:
    """The load's column and values, and whether they come from a charge and a discharge column."""
    found = table.candidates(role)
    words = {k: " ".join(table.names[k].words) for k in found}
    out = [k for k in found if DISCHARGE.search(words[k])]
    back = [k for k in found if CHARGE.search(words[k]) and k not in out]
    if len(found) == 2 and len(out) == len(back) == 1:
        parts = []
        for k in (back[0], out[0]):
            blank = np.array([not field.strip() for field in table.fields(k)])
            parts.append(np.where(blank, 0.0, np.abs(quantity(table, role, k))))
        table.notes.append(f"The {role} is {table.label(out[0])} less {table.label(back[0])}.")
        return out[0], parts[1] - parts[0], True

    column = table.require(role)

    def unstated(values: Floats) -> str:
        if role == "current" and (peak := np.abs(values).max()) >= 500:
            raise unit_error(table, role, column, f"states no unit, and {peak:g} could be A or mA")
        if any(name.unit and name.unit.symbol in ("mAh", "mV") for name in table.names):
            raise unit_error(table, role, column, "states no unit, and other columns are in thousandths")
        return "A" if role == "current" else "W"

    return column, quantity(table, role, column, unstated), False
