"""Tables over time: load profiles and cycler exports."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pybalance.tables.counter import counted_gaps, rows_in_gaps
from pybalance.tables.late_steps import late_step_starts
from pybalance.tables.log import LOG_AIDS, LOG_ROLES, Log, read_log
from pybalance.tables.numbers import Floats
from pybalance.tables.opening import open_table
from pybalance.tables.options import TableOptions
from pybalance.tables.sign import orient
from pybalance.tables.sweeps import check_told_apart, is_over_charge, read_sweeps
from pybalance.tables.table import Table
from pybalance.tables.temperature_names import TEMPERATURE_ROLES
from pybalance.tables.temperatures import read_temperatures
from pybalance.tables.text import FilePath


@dataclass(frozen=True, eq=False)
class Profile:
    """A load: `values[k]` holds from `time_s[k]` to `time_s[k + 1]`, and positive discharges."""

    time_s: Floats
    values: Floats
    quantity: Literal["current_a", "power_w"]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Measurement:
    """A test. Each current holds until the next time, and positive discharges; a voltage of NaN was not measured."""

    time_s: Floats
    current_a: Floats
    voltage_v: Floats
    notes: tuple[str, ...] = ()
    temperature_c: Floats | None = None  # the cell's; like the ambient, it has a value on every row
    ambient_c: Floats | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """A log with discharge positive, and with rows added so that each row's load holds until the next."""

    log: Log
    time_s: Floats
    values: Floats
    voltage_v: Floats | None  # NaN where it was not measured
    sign: str
    temperature_c: Floats | None = None
    ambient_c: Floats | None = None


def read_profile(path: FilePath, options: TableOptions | None = None) -> Profile:
    """Current or power over time, from a drive cycle or a cycler export."""
    table = open_table(path, options, LOG_ROLES, LOG_AIDS)
    series = read_series(table, needs_voltage=False)
    if table.options.ambient_c is not None:
        table.notes.append("`ambient_c` does nothing for a load profile; a scenario takes it as pack.ambient_c.")
    is_current = series.log.role == "current"
    return Profile(series.time_s, series.values, "current_a" if is_current else "power_w", tuple(table.notes))


def read_measurement(path: FilePath, options: TableOptions | None = None) -> Measurement:
    """Time, current and voltage from a cycler export or a slow test over charge, and any temperatures."""
    table = open_table(path, options, LOG_ROLES, [*LOG_AIDS, *TEMPERATURE_ROLES])
    series = read_test(table, needs_voltage=True)
    assert series.voltage_v is not None
    current = series.values
    if series.log.role == "power":
        if (series.voltage_v <= 0).any():
            raise table.error("there is no current, and power cannot be divided by a voltage of 0. Add a current.")
        table.notes.append("The current is the power divided by the voltage.")
        current = current / interpolated(series.time_s, series.voltage_v)
    return Measurement(
        series.time_s, current, series.voltage_v, tuple(table.notes), series.temperature_c, series.ambient_c
    )


def interpolated(time: Floats, voltage: Floats) -> Floats:
    """With a value where none was measured."""
    known = np.isfinite(voltage)
    return np.interp(time, time[known], voltage[known])


def read_test(table: Table, needs_voltage: bool) -> Series:
    """A series with its temperatures."""
    if is_over_charge(table):
        sweeps = read_sweeps(table)
        log = sweeps.log
        cell, air = read_temperatures(table, log.rows, log.time_s, is_stepped=len(sweeps.starts) > 1)
        check_told_apart(table, sweeps, [each for each in (cell, air) if each is not None])
        return Series(log, log.time_s, log.load, log.voltage_v, sweeps.sign, cell, air)
    series = read_series(table, needs_voltage)
    cell, air = (
        None if each is None else np.interp(series.time_s, series.log.time_s, each)
        for each in read_temperatures(table, series.log.rows, series.log.time_s, is_stepped=False)
    )
    return replace(series, temperature_c=cell, ambient_c=air)


def read_series(table: Table, needs_voltage: bool) -> Series:
    log = read_log(table, needs_voltage)
    time, voltage = log.time_s, log.voltage_v
    if log.is_paired:
        values, sign = log.load, "two-columns"
    else:
        throughout = None if voltage is None else interpolated(time, voltage)
        values, sign = orient(table, log.column, log.rows, time, log.load, throughout)
    gaps = counted_gaps(table, log, values) if log.role == "current" else {}
    added = [rows_in_gaps(log, values, gaps)]
    if voltage is not None:
        _note_gap(table, log, values, gaps)
        added.append(late_step_starts(time, values, gaps, table.notes))
    elif len(time) < 50 and values[-1] not in (0, values[-2]):
        table.notes.append("The last row only marks the end; add a later row if its load is to last.")
    times, loads = np.concatenate(added, axis=1)
    order = np.argsort(np.r_[time, times], kind="stable")
    voltage = None if voltage is None else np.r_[voltage, np.full(len(times), np.nan)][order]
    return Series(log, np.r_[time, times][order], np.r_[values, loads][order], voltage, sign)


def _note_gap(table: Table, log: Log, values: Floats, counted: dict[int, float]) -> None:
    """A load that is held through a pause in the logging can outweigh much of the test."""
    gaps = np.diff(log.time_s)
    moved = np.abs(values[:-1]) * gaps
    moved[list(counted)] = 0.0
    at = int(np.argmax(moved))
    if moved[at] > 0.02 * moved.sum() and gaps[at] > 100 * np.quantile(gaps, 0.9):
        table.notes.append(
            f"Nothing was logged for {gaps[at]:.0f} s after {table.place(int(log.rows[at]))}; that row's load is "
            f"held through the gap, which makes {moved[at] / moved.sum():.0%} of the throughput."
        )
