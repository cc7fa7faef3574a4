"""A temperature over time: a weather export, a chamber's log, or two plain columns."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.names import DURATION
from pybalance.tables.numbers import Floats
from pybalance.tables.opening import open_table
from pybalance.tables.options import TableOptions
from pybalance.tables.ordering import order_time
from pybalance.tables.sensors import Sensor, SensorFault, read_sensor
from pybalance.tables.sparse import align
from pybalance.tables.table import Table
from pybalance.tables.temperature_names import TEMPERATURE_ROLES
from pybalance.tables.temperatures import AGREEMENT_K
from pybalance.tables.text import FilePath
from pybalance.tables.time_axis import has_time, time_axis
from pybalance.tables.usable import usable_rows

_STEP_S = 1e-3  # how long a step from one temperature to another takes
_MOST_TYPED_ROWS = 24  # more rows that all say 0 come from a sensor


@dataclass(frozen=True, eq=False)
class TemperatureProfile:
    """Time rises strictly from 0, and the temperature goes in straight lines from each row to the next."""

    time_s: Floats
    temperature_c: Floats
    notes: tuple[str, ...] = ()


def read_temperature_profile(path: FilePath, options: TableOptions | None = None) -> TemperatureProfile:
    """The ambient temperature over time, or else the file's only temperature."""
    return temperature_profile_from(open_temperatures(path, options))


def open_temperatures(path: FilePath, options: TableOptions | None) -> Table:
    table = open_table(path, options, ["time", *TEMPERATURE_ROLES], ["stamp", "date_part"])
    if any(table.names[k].text != "T" for k in {*table.ranked("time"), *table.ranked("stamp")}):
        # Beside another clock, T is no time.
        names = [replace(name, words=("temperature",)) if name.text == "T" else name for name in table.names]
        table.layouts = [replace(layout, names=tuple(names)) for layout in table.layouts]
    return table


def temperature_profile_from(table: Table) -> TemperatureProfile:
    if table.options.ambient_c is not None:
        raise table.error("`ambient_c` is a constant, but this file is to give the temperature over time. Remove one.")
    if len(table.names) == 2 and not has_time(table) and not table.names[0].text:
        table.notes.append("Column 1 has no name and was taken as the time.")
        table.options = table.options.model_copy(update={"time_column": 1})
    column, stamps = time_axis(table)
    columns = _columns(table, column)
    if table.is_stacked:
        stamps = align(table.trial(), column, stamps, columns[:1], None)
    timed = usable_rows(table, {column: stamps})
    levels = np.unique(table.fields(columns[0]), return_inverse=True)[1].astype(float)
    time, rows = order_time(table, column, stamps, levels, timed)
    if table.units["time"] == "date":
        table.notes.append(f"Time 0 is that of {table.place(int(rows[0]))}.")
    time, rows = _with_steps(time, rows, stamps, table.names[column].says(DURATION))
    sensor = _sensor(table, columns, rows, time)
    table.record("ambient", sensor.column, sensor.scale)
    table.notes += sensor.notes
    if (gaps := np.diff(time)).max() > 20 * np.quantile(gaps, 0.9):
        table.notes.append(
            f"Nothing was logged for {gaps.max():.0f} s after {table.place(int(rows[np.argmax(gaps)]))}; the "
            "temperature goes straight across the gap."
        )
    return TemperatureProfile(time, sensor.celsius, tuple(table.notes))


def _columns(table: Table, time_column: int) -> list[int]:
    """The best-named temperatures: those of the ambient, or else all."""
    for role in ("ambient", "temperature"):
        if table.choice(role) is not None:
            if (column := table.require(role)) == time_column:
                raise table.error(f"{table.label(column)} cannot be both time and temperature. Set `time_column`.")
            return [column]
    if found := table.candidates("ambient"):
        return found
    if found := sorted({*table.ranked("temperature"), *table.ranked("other_temperature")} - {time_column}):
        return found
    if len(table.names) == 2 and (name := table.names[1 - time_column]).says("|value|y") and not name.unit:
        table.notes.append(f"No column is named as a temperature, so {table.label(1 - time_column)} was taken.")
        return [1 - time_column]
    raise table.error(
        f"no temperature column was found; {table.listing()}. Name one in a header, as in 'Ambient (°C)', or set "
        "`ambient_column` to its name or number."
    )


def _with_steps(time: Floats, rows: NDArray[np.intp], stamps: Floats, is_held: bool) -> tuple[Floats, NDArray[np.intp]]:
    """With a row just before each step: where two rows share a time, or where each row lasts for its duration."""
    if is_held:
        at = np.arange(1, len(rows) - 1)
        before = rows[at - 1]
    else:
        following = rows[:-1] + np.sign(np.diff(rows))
        at = 1 + np.flatnonzero((following != rows[1:]) & (stamps[following] == stamps[rows[1:]]))
        before = following[at - 1]
    early = time[at] - np.minimum(_STEP_S, (time[at] - time[at - 1]) / 2)
    return np.insert(time, at, early), np.insert(rows, at, before)


def _sensor(table: Table, columns: list[int], rows: NDArray[np.intp], time: Floats) -> Sensor:
    is_chosen = table.choice("ambient") is not None or table.choice("temperature") is not None
    sensors, faults = [], []
    for column in columns:
        try:
            sensor = read_sensor(table, column, rows, time, may_step=True)
        except SensorFault as fault:
            faults.append(str(fault))
            continue
        if sensor.is_stuck and len(rows) > _MOST_TYPED_ROWS and not is_chosen:
            faults.append(
                f"{table.label(column)} stays at {sensor.celsius[0]:.4g} °C, as an unplugged sensor does. If that is "
                "right, name it as `ambient_column`"
            )
        else:
            sensors.append(sensor)
    if not sensors:
        raise table.error(f"{faults[0]}.")
    table.notes += [f"Not used: {fault}." for fault in faults[:3]]
    first = sensors[0]
    if np.ptp([sensor.celsius for sensor in sensors], axis=0).max() > AGREEMENT_K / 2:
        table.require("ambient", [sensor.column for sensor in sensors])
    others = {k for role in TEMPERATURE_ROLES for k in table.ranked(role)} - {first.column}
    if not is_chosen and (others or table.names[first.column].rank("ambient") is None) and len(table.names) > 2:
        table.notes.append(f"{table.label(first.column)} was taken as the ambient; `ambient_column` picks another.")
    return first
