"""A log's voltage: one column, the sum of its cells, or the difference of two electrodes."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.names import PLAIN, Side
from pybalance.tables.numbers import Floats
from pybalance.tables.quantities import column_numbers, millivolts_if_large, numbers_or_nan, quantity, unit_error
from pybalance.tables.rivals import pick_voltage, shortlist
from pybalance.tables.table import Table

_HIGHEST_CELL_V = 5.5

_FULL_SCALE = re.compile(r"6553[45]0*|327670*|9{3,}0*")  # the digits that loggers write for "no answer"


@dataclass(frozen=True, eq=False)
class Voltages:
    """Values for each of the table's rows, NaN where there is no measurement."""

    string_v: Floats
    cells_v: Floats | None  # a column for each cell, in the order of their numbers
    dropouts: NDArray[np.bool_]  # the rows on which the logger wrote a stand-in for the string's voltage
    column: int | None  # unless the voltage comes from several


def read_voltages(table: Table, load_column: int | None, load: Floats | None, is_needed: bool) -> Voltages | None:
    cells = _cell_voltages(table)
    without = frozenset(table.ranked("cell_voltage") if cells else ())
    electrodes = [table.candidates(role)[:1] for role in ("positive_electrode", "negative_electrode")]
    if all(electrodes) and table.choice("voltage") is None:
        without |= {*table.ranked("positive_electrode"), *table.ranked("negative_electrode")}
    found = shortlist(table, "voltage", without)
    if cells:
        cells_v, dropouts = zip(*map(_without_dropouts, cells.values()), strict=True)
        total = np.sum(cells_v, axis=0)
        ratios = {k: _ratio(numbers_or_nan(table, k), total) for k in {*found, *table.ranked("voltage")} - without}
        matching = [k for k in sorted(ratios) if abs(ratios[k] - 1) < 0.03 and table.names[k].side < Side.LOAD]
        is_named = all(table.names[k].rank("cell_voltage") == PLAIN for k in cells)
        if table.choice("voltage") is None:
            own = [k for k in found if table.names[k].side < Side.LOAD and not table.names[k].is_of_one_cell]
            found = [k for k in found if k in matching] or matching or own
        if not found:
            _note_sum(table, list(cells))
            return Voltages(total, np.column_stack(cells_v), np.all(dropouts, axis=0), None)
    elif not found and all(electrodes):
        (positive,), (negative,) = electrodes
        voltage = -quantity(table, "voltage", negative, millivolts_if_large)
        voltage += quantity(table, "voltage", positive, millivolts_if_large)
        table.columns["voltage"] += f" - {table.names[negative].text}"
        table.notes.append(f"The voltage is {table.label(positive)} less {table.label(negative)}.")
        return Voltages(voltage, None, np.zeros(len(table), bool), None)
    elif not found:
        if is_needed:
            table.require("voltage")
        return None

    column = pick_voltage(table, found, load_column, load, is_needed)
    voltage, missing = _without_dropouts(quantity(table, "voltage", column, millivolts_if_large))
    if np.nanmedian(np.r_[voltage, 0.0]) > 1500:
        raise unit_error(table, "voltage", column, "is above 1500 V, so its unit seems wrong")
    if cells and column not in without:
        span = f"{table.label(next(iter(cells)))} to {table.label(list(cells)[-1])}"
        if column in matching or (is_named and ratios[column] > 0.9):
            table.notes.append(f"{span} are the voltages of {len(cells)} cells in series.")
            if column not in matching:
                table.notes.append(
                    f"They add up to {1 / ratios[column]:.0%} of {table.label(column)}, so cells may be missing."
                )
            return Voltages(voltage, np.column_stack(cells_v), missing, column)
        if is_named:
            table.notes.append(f"{span} do not add up to {table.label(column)}, so they were not taken as a string.")
    return Voltages(voltage, None, missing, column)


def _cell_voltages(table: Table) -> dict[int, Floats]:
    """Two or more numbered columns with values that a cell can have, in volts and in the order of their numbers."""
    ranks = table.ranked("cell_voltage")
    columns = [k for k, rank in ranks.items() if rank == min(ranks.values())]
    columns.sort(key=lambda k: table.names[k].cell_number or ())
    is_only_voltage = PLAIN in ranks.values() and not set(table.ranked("voltage")) - set(ranks)
    cells, typical, unused = {}, [], []
    for k in columns if len(columns) > 1 else ():
        values = column_numbers(table, k)[0] if is_only_voltage else numbers_or_nan(table, k)
        if not (values > 0).any() or _is_full_scale(middle := float(np.median(values[values > 0]))):
            unused.append(k)
            continue
        scale = 1e-3 if middle > 200 else 1.0
        cells[k] = values * scale
        typical.append(middle * scale)
    if len(cells) < 2:
        return {}
    rises = np.diff(typical, prepend=0.0)
    if max(typical) > _HIGHEST_CELL_V and rises.min() > 0.6 * rises.max() and rises.max() < _HIGHEST_CELL_V:
        table.notes.append("The cells' columns count from the string's negative end; their differences were used.")
        cells = dict(zip(cells, np.diff(list(cells.values()), axis=0, prepend=0.0), strict=True))
    elif max(typical) > _HIGHEST_CELL_V or np.median(typical) < 0.8:
        return {}
    if unused and ranks[unused[0]] == PLAIN:
        table.notes.append(f"{len(unused)} cell column(s) hold no voltage, first {table.label(unused[0])}; left out.")
    return cells


def _note_sum(table: Table, columns: list[int]) -> None:
    numbers = [table.names[k].cell_number or () for k in columns]
    first, last = table.label(columns[0]), table.label(columns[-1])
    if len(set(numbers)) < len(numbers) or len({number[:-1] for number in numbers}) > 1:
        raise table.error(
            f"the cells from {first} to {last} are numbered in several groups, which could be in series or in "
            "parallel. Add the string's voltage, or set `voltage_column` to one column."
        )
    table.columns["voltage"] = f"{table.names[columns[0]].text} + ... + {table.names[columns[-1]].text}"
    table.units["voltage"] = "mV" if np.nanmax(numbers_or_nan(table, columns[0])) > 200 else "V"
    table.notes.append(
        f"{first} to {last} are the voltages of {len(columns)} cells in series, and the voltage is their sum; "
        "`voltage_column` picks one column instead."
    )
    if numbers[-1][-1] - min(numbers[0][-1], 1) >= len(numbers):
        table.notes.append("The cells' numbers have gaps, so cells may be missing from that sum.")


def _ratio(voltage: Floats, total: Floats) -> float:
    """Of a column, which may be in V or mV, to the sum of the cells."""
    known = (voltage > 0) & (total > 0)
    ratio = float(np.median(voltage[known] / total[known])) if known.any() else 0.0
    return ratio / 1e3 if ratio > 200 else ratio


def _is_full_scale(value: float) -> bool:
    return _FULL_SCALE.fullmatch(f"{value:.6g}".replace(".", "")) is not None


def _without_dropouts(voltage: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """A battery's voltage does not jump to 0, or to a register's highest value: there the logger got no answer."""
    if not (voltage > 0).any():
        return voltage, np.zeros(len(voltage), bool)
    high = np.unique(voltage[voltage > 1.5 * np.median(voltage[voltage > 0])])[-3:]
    suspect = (voltage <= 0) | np.isin(voltage, [value for value in high if _is_full_scale(value)])
    beside = (np.r_[suspect[1:], False] | np.r_[False, suspect[:-1]]) & ~suspect
    if (voltage[beside] < 0.3).any() or len(np.unique(voltage[suspect])) > 4:  # it does pass through 0
        return voltage, np.zeros(len(voltage), bool)
    return np.where(suspect, np.nan, voltage), suspect
