"""Slow tests that are given over charge and have no time: one sweep, or several under each other."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.log import Log, charge_and_discharge, single_load
from pybalance.tables.numbers import Floats
from pybalance.tables.quantities import numbers_or_nan, quantity, unit_error
from pybalance.tables.rivals import shortlist
from pybalance.tables.table import Table
from pybalance.tables.time_axis import has_time
from pybalance.tables.usable import usable_rows
from pybalance.tables.voltages import read_voltages

Rows = NDArray[np.intp]

_BETWEEN_S = 1e-3  # from a sweep's last row to the next one's first: time must rise, and no charge may move
_CLEAR = 0.01  # the share by which a voltage must move to show a direction


@dataclass(frozen=True, eq=False)
class Sweeps:
    log: Log  # with discharge positive
    sign: str
    starts: Rows  # where in the log each sweep begins


def is_over_charge(table: Table) -> bool:
    """Whether a counter of charge takes the place of time."""
    if has_time(table) or len(table.ranked("date_part")) > 1 or table.is_stacked:
        return False
    return bool(table.candidates("current") and table.candidates("voltage") and _counters(table))


def _counters(table: Table) -> list[int]:
    """Columns of charge that run on from row to row and come near 0, unlike the capacities of a list of cells."""
    found = []
    for k in table.candidates("counter") if table.choice("counter") is not None else table.ranked("counter"):
        values = numbers_or_nan(table, k)
        values = values[np.isfinite(values)]
        ways = np.sign(np.diff(values))
        ways = ways[ways != 0]
        runs_on = len(ways) >= 4 and (np.diff(ways) != 0).mean() < 0.3
        if runs_on and np.ptp(values) > 0.7 * np.abs(values).max():
            found.append(k)
    return [k for k in found if not table.names[k].unknown_unit] or found


def read_sweeps(table: Table) -> Sweeps:
    """The sweeps in turn, each lasting as long as its current takes to move its charge."""
    column = table.require("current", shortlist(table, "current"))
    current = single_load(table, "current", column)
    counter, charge = _charge(table)
    voltages = read_voltages(table, column, current, is_needed=True)
    assert voltages is not None
    rows = usable_rows(table, {counter: charge, column: current})
    size, moves = np.abs(current[rows]), np.diff(charge[rows]) != 0
    flows = (size > 0.02 * size.max()) | ((size > 0) & np.r_[True, moves] & np.r_[moves, True])
    if not flows.all():
        table.notes.append(f"{(~flows).sum()} row(s) at rest were left out, as nothing says how long they last.")
    parts = _split(rows[flows], current, charge)
    if not parts:
        raise table.error(
            f"it has no time, and {table.label(counter)} does not move while a current flows. Add a time."
        )
    ways, sign = _directions(table, column, parts, current, voltages.string_v)

    kept, loads, lengths, volts, before = [], [], [], [], 0.0
    for part, way in zip(parts, ways, strict=True):
        coulombs, voltage = 3600 * np.abs(np.diff(charge[part])), voltages.string_v[part]
        # The first row may be logged a little after the counter left 0, or left the end of the sweep before.
        lead = 3600 * min(abs(charge[part[0]]), abs(charge[part[0]] - before))
        before = charge[part[-1]]
        if 1e-3 * np.median(coulombs) < lead <= 3 * np.median(coulombs):
            part, coulombs, voltage = np.r_[part[0], part], np.r_[lead, coulombs], np.r_[np.nan, voltage]
        kept.append(part)
        volts.append(voltage)
        loads.append(way * np.abs(current[part]))
        lengths.append(np.r_[np.maximum(coulombs / np.abs(current[part[:-1]]), _BETWEEN_S), _BETWEEN_S])
    time = np.r_[0.0, np.cumsum(np.concatenate(lengths))[:-1]]
    table.notes.append(f"There is no time, so it was derived from {table.label(counter)} over the current.")
    if len(parts) > 1:
        moved = [abs(load @ length) / 3600 for load, length in zip(loads, lengths, strict=True)]
        table.notes.append(
            f"{ways.count(1)} discharge(s) and {ways.count(-1)} charge(s), of {min(moved):.4g} to {max(moved):.4g} Ah "
            "each, were joined with no rest between them. Totals are net over all of them."
        )
    log = Log(time, np.concatenate(kept), "current", column, np.concatenate(loads), False, np.concatenate(volts), None)
    return Sweeps(log, sign, np.cumsum([0, *map(len, kept[:-1])]))


def _charge(table: Table) -> tuple[int, Floats]:
    """The counter's column and its ampere-hours. Counters for charge and for discharge make one."""

    def read(column: int) -> Floats:
        def unstated(values: Floats) -> str:
            if np.abs(values).max() >= 400 or table.units["current"] != "A":
                raise unit_error(table, "counter", column, "states no unit, and could be in Ah or mAh")
            return "Ah"

        return quantity(table, "counter", column, unstated)

    found = _counters(table)
    if pair := charge_and_discharge(table, found):
        back, out = (np.abs(read(k)) for k in pair)
        table.columns["counter"] += f" - {table.names[pair[0]].text}"
        return pair[1], np.where(np.isnan(back) & np.isnan(out), np.nan, np.nan_to_num(out) - np.nan_to_num(back))
    column = table.require("counter", found)
    return column, read(column)


def _split(rows: Rows, current: Floats, charge: Floats) -> list[Rows]:
    """A sweep ends where the current changes its sign or the counter turns. Of rows at one charge, the last is kept."""
    starts, way = [0], 0.0
    turns = np.diff(np.sign(current[rows])) != 0
    for k, (step, turned) in enumerate(zip(np.diff(charge[rows]).tolist(), turns.tolist(), strict=True)):
        if turned or step * way < 0:
            starts.append(k + 1)
            way = 0.0
        else:
            way = way or step
    parts = [part[np.r_[np.diff(charge[part]) != 0, True]] for part in np.split(rows, starts[1:]) if len(part)]
    return [part for part in parts if len(part) > 1]


def _directions(
    table: Table, column: int, parts: list[Rows], current: Floats, voltage: Floats
) -> tuple[list[int], str]:
    """1 for each discharge and -1 for each charge, and the file's convention.

    Only the voltage's course within a sweep counts: from one sweep to the next it may jump either way.
    """
    label = table.label(column)
    signs = [int(np.sign(current[part[0]])) for part in parts]
    shown = [_course(table, part, voltage) for part in parts]
    votes = {sign * way for sign, way in zip(signs, shown, strict=True) if way}
    if len(votes) == 2 and len(set(signs)) == 1 and all(shown):
        table.notes.append(f"{label} has no sign; the voltage's course in each sweep gave the direction.")
        return shown, "unsigned"
    if len(votes) == 2:
        raise table.error(
            f"under one sign of {label} the voltage falls in some sweeps and climbs in others. Give discharge one "
            "sign and charge the other."
        )
    if table.options.sign:
        direction = 1 if table.options.sign == "discharge-positive" else -1
    elif votes:
        direction = votes.pop()
        word = "positive" if direction > 0 else "negative"
        table.notes.append(f"Discharge is {word} in this file, as the voltage's course in each sweep shows.")
    else:
        raise table.error(
            f"the voltage does not show which sign of {label} is discharge. "
            'Set `sign` to "discharge-positive" or "discharge-negative".'
        )
    return [direction * sign for sign in signs], "discharge-positive" if direction > 0 else "discharge-negative"


def _course(table: Table, part: Rows, voltage: Floats) -> int:
    """1 if the voltage falls over a sweep, -1 if it climbs, and 0 if it hardly moves."""
    volts = voltage[part][np.isfinite(voltage[part])]
    if len(volts) < 2 or np.ptp(volts) < _CLEAR * np.abs(volts).max():
        return 0
    rise, fall = (volts - np.minimum.accumulate(volts)).max(), (np.maximum.accumulate(volts) - volts).max()
    if min(rise, fall) > 0.5 * max(rise, fall):
        raise table.error(
            "in the sweep that starts here the voltage both climbs and falls, so it seems to be several. Restart the "
            "counter with each and give the current its sign, or add a time.",
            int(part[0]),
        )
    return 1 if fall > rise else -1


def check_told_apart(table: Table, sweeps: Sweeps, temperatures: list[Floats]) -> None:
    """Two sweeps in one direction and at one temperature would pass for a single one of twice the charge."""
    log = sweeps.log
    assert log.voltage_v is not None
    for first, second in pairwise(np.split(np.arange(len(log.rows)), sweeps.starts[1:])):
        way = np.sign(log.load[first[0]])
        earlier, later = (volts[np.isfinite(volts)] for volts in (log.voltage_v[first], log.voltage_v[second]))
        if way != np.sign(log.load[second[0]]) or not len(earlier) or not len(later):
            continue
        starts_again = way * (later[0] - earlier[-1]) > max(0.5 * np.ptp(earlier), _CLEAR * abs(later[0]))
        if starts_again and not any(abs(np.median(each[first]) - np.median(each[second])) > 2 for each in temperatures):
            raise table.error(
                f"a second {'discharge' if way > 0 else 'charge'} starts here, and no temperature tells it from the "
                "one before. Keep one of them, or set `ambient_column` to the column of their temperatures.",
                int(log.rows[second[0]]),
            )
