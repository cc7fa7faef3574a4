"""Which way the current flows. Cyclers disagree on the sign, and some write none."""

import re

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.names import Side
from pybalance.tables.numbers import Floats
from pybalance.tables.preamble import stated_direction
from pybalance.tables.quantities import numbers_or_nan
from pybalance.tables.table import Table

DISCHARGE = re.compile(
    r"^d$|dis_?ch|dchg|dch\b|dsch|dchr|^dis$|entlad|decharge|放电|放電|(?<![a-z])d[_ ]c|cc?d$|ratec?d$"
)
CHARGE = re.compile(r"^c$|charg|chg|chrg|^cha$|lade|充电|充電|(?<![a-z])c[_ ]c|ccc$|cvc$|ratec$")

_SET_SIGN = 'Set `sign` to "discharge-positive" or "discharge-negative".'
_SIGN_IT = "Export it with its sign, or with a column 'State' of C and D. If it does flow one way only, set `sign`."


def orient(
    table: Table, column: int, rows: NDArray[np.intp], time: Floats, values: Floats, voltage: Floats | None
) -> tuple[Floats, str]:
    """Current or power with discharge positive, and the convention that the file uses."""
    label = table.label(column)
    state_column, state = _states(table, rows)
    one_signed = values.min() >= -0.01 * values.max() or values.max() <= -0.01 * values.min()
    flows = np.abs(values) > 0.02 * np.abs(values).max()
    if one_signed and (state[flows] > 0).any() and (state[flows] < 0).any():
        if (unknown := flows & (state == 0)).sum() > 0.01 * flows.sum():
            row = int(rows[unknown][0])
            raise table.error(
                f"{label} has no sign, and '{table.fields(state_column)[row]}' under "
                f"{table.label(state_column)} is neither charge nor discharge. Export a signed current.",
                row,
            )
        table.notes.append(f"{label} has no sign; {table.label(state_column)} gave the direction.")
        return np.abs(values) * state + 0.0, "unsigned"

    words = " ".join(table.names[column].words)
    if table.options.sign:
        direction, reason = (1 if table.options.sign == "discharge-positive" else -1), ""
    elif not values.any():
        direction, reason = 1, ""
        table.notes.append(f"{label} is zero throughout.")
    elif abs(agreement := _agreement(state * values)) > 0.9:
        direction, reason = int(np.sign(agreement)), f"as {table.label(state_column)} shows"
    elif by_level := _from_level(table, column, rows, time, values, one_signed):
        direction, reason = by_level[0], f"as {table.label(by_level[1])} shows"
        if voltage is not None and _by_voltage(time, values, voltage) == -direction:
            level = table.label(by_level[1])
            raise table.error(f"{level} and the voltage disagree on which sign of {label} is discharge. {_SET_SIGN}")
    elif voltage is not None and np.ptp(voltage) > 0:
        direction = _from_voltage(table, label, time, values, voltage, one_signed)
        reason = "as the voltage's response shows"
    elif stated := stated_direction(table):
        direction, reason = stated[0], f"as line {stated[1]} says; `sign` overrides that"
    elif CHARGE.search(words) and not DISCHARGE.search(words):
        if values.sum() < 0:
            raise table.error(f"{label} is named as charge, but is mostly negative. {_SET_SIGN}")
        direction, reason = -1, f"going by the name {label}; `sign` overrides that"
    elif DISCHARGE.search(words) and not CHARGE.search(DISCHARGE.sub("", words)) and values.max() <= 0:
        direction, reason = -1, f"going by the name {label}; `sign` overrides that"
    else:
        direction, reason = 1, "by convention, as no voltage shows the direction; `sign` overrides that"
        if values[:-1] @ np.diff(time) < 0:
            table.notes.append("Read with discharge positive, this profile charges more than it discharges.")
    word = "positive" if direction > 0 else "negative"
    if reason:
        table.notes.append(f"Discharge is {word} in this file, {reason}.")
    return direction * values + 0.0, f"discharge-{word}"


def _states(table: Table, rows: NDArray[np.intp]) -> tuple[int, Floats]:
    """The column that names each row's step, as +1 for discharge, -1 for charge and 0 otherwise."""
    for column in table.candidates("state"):
        fields = table.fields(column)
        meaning = {}
        for field in set(fields):
            text = field.strip().lower()
            meaning[field] = 1.0 if DISCHARGE.search(text) else -1.0 if CHARGE.search(text) else 0.0
        if any(meaning.values()):
            return column, np.array([meaning[fields[row]] for row in rows])
    return -1, np.zeros(len(rows))


def _agreement(votes: Floats) -> float:
    """From -1, all votes negative, to 1, all positive."""
    total = np.abs(votes).sum()
    return float(votes.sum() / total) if total else 0.0


def _from_level(
    table: Table, column: int, rows: NDArray[np.intp], time: Floats, values: Floats, one_signed: bool
) -> tuple[int, int] | None:
    """The direction in which the load lowers the SOC or the remaining charge, and the column that shows it."""
    if table.names[column].side > Side.UNSTATED:  # other sources may move the SOC
        return None
    moved = values[:-1] * np.diff(time)
    way = np.sign(values[:-1]) * (np.abs(values[:-1]) > 0.02 * np.abs(values).max())
    stretch = np.cumsum(np.r_[0, np.diff(way) != 0])
    charge = np.bincount(stretch, moved * np.abs(way))
    for role, falls in (("soc", 1), ("dod", -1), ("remaining", 1)):
        for k in table.candidates(role)[:1]:
            level = numbers_or_nan(table, k)[rows]
            known = np.isfinite(level)
            if level[level > 0].min(initial=np.inf) > 0.1 * level[known].max(initial=0):
                known &= level != 0  # dropouts
            if known.sum() < 2 or table.names[k].says("z"):
                continue
            level = np.interp(time, time[known], level[known])
            drop = -falls * np.bincount(stretch, np.diff(level))
            if np.abs(drop[charge != 0]).sum() <= 0.003 * np.abs(level).max():
                continue
            agreement = _agreement(charge.astype(float) * drop)
            if one_signed and _goes_both_ways(level, way != 0):
                raise table.error(
                    f"{table.label(column)} never changes sign, but {table.label(k)} both climbs and falls under it, "
                    f"so it seems to be a magnitude. {_SIGN_IT}"
                )
            if abs(agreement) > 0.8:
                return int(np.sign(agreement)), k
    return None


def _goes_both_ways(level: Floats, flows: NDArray[np.bool_]) -> bool:
    """Whether a level clearly rises and clearly falls under load. A jump, as when a BMS resets its SOC, is neither."""
    moves = np.diff(level)[flows]
    path = np.cumsum(np.r_[0.0, np.where(np.abs(moves) > 10 * np.median(np.abs(moves[moves != 0])), 0.0, moves)])
    rise, fall = (path - np.minimum.accumulate(path)).max(), (np.maximum.accumulate(path) - path).max()
    return bool(min(rise, fall) > max(0.1 * max(rise, fall), 0.04 * np.abs(level).max()))


def _onsets_disagree(values: Floats, voltage: Floats) -> bool:
    """Whether the voltage clearly jumps up at some starts from rest, and down at others."""
    size = np.abs(values) / np.abs(values).max()
    at = 1 + np.flatnonzero((size[:-3] < 0.02) & (size[1:-2] < 0.02) & (size[2:-1] > 0.1) & (size[3:] > 0.1))
    jumps = voltage[at + 2] - voltage[at]
    clear = np.abs(jumps) > np.maximum(5 * np.abs(voltage[at] - voltage[at - 1]), 0.002 * np.abs(voltage[at]))
    return min((jumps[clear] > 0).sum(), (jumps[clear] < 0).sum()) > 0.15 * len(at)


def _stretches(time: Floats, values: Floats, voltage: Floats) -> tuple[NDArray[np.bool_], Floats, Floats]:
    """Where the load steps; and between the steps, how far the voltage drifts and how much charge moves."""
    steps = np.abs(np.diff(values)) > 0.1 * np.abs(values).max()
    stretch = np.cumsum(steps)[~steps]
    drift = np.bincount(stretch, np.diff(voltage)[~steps], minlength=1)
    charge = np.bincount(stretch, (values[:-1] * np.diff(time))[~steps], minlength=1)
    return steps, drift.astype(float), charge.astype(float)


def _from_voltage(table: Table, label: str, time: Floats, values: Floats, voltage: Floats, one_signed: bool) -> int:
    if one_signed:
        _, drift, charge = _stretches(time, values, voltage)
        climbs, falls = (np.abs(charge[side * drift > 0.03 * abs(voltage).max()]).sum() for side in (1, -1))
        if min(climbs, falls) > 0.2 * np.abs(charge).sum() or _onsets_disagree(values, voltage):
            raise table.error(
                f"{label} never changes sign, but the voltage both climbs and falls under it, so it seems "
                f"to be a magnitude. {_SIGN_IT}"
            )
    if direction := _by_voltage(time, values, voltage):
        return direction
    raise table.error(f"the voltage does not show which sign of {label} is discharge. {_SET_SIGN}")


def _by_voltage(time: Floats, values: Floats, voltage: Floats) -> int:
    """Discharge lowers the voltage: at once when the current steps, and slowly while it lasts. 0 if neither shows."""
    steps, drift, charge = _stretches(time, values, voltage)
    jumps, moves, top = np.diff(values), np.diff(voltage), np.abs(voltage).max()
    # Between rows that are far apart, a large move is the charge's doing and not the step's.
    steps &= (np.diff(time) < 600) | (np.abs(moves) < 0.1 * top)
    by_steps = _agreement(-(jumps * moves)[steps])
    if abs(by_steps) < 0.6 and steps.sum() > 10:  # some loggers read the voltage one sample early
        by_steps = _agreement(-(jumps[:-1] * (moves[:-1] + moves[1:]))[steps[:-1]])
    by_drift = _agreement(-charge * drift) if np.abs(drift).max() > 5 * np.median(np.abs(moves)) else 0.0
    # Over a whole sweep the voltage follows the charge, however few the rows.
    total = np.r_[0.0, np.cumsum(values[:-1] * np.diff(time))]
    is_sweep = np.ptp(voltage) > 0.03 * top and np.ptp(total) > 0 and time[-1] >= 600
    by_sweep = -float(np.corrcoef(total, voltage)[0, 1]) if is_sweep else 0.0
    is_gradual = min((moves > 0).sum(), (moves < 0).sum()) <= 1 and np.abs(moves[steps]).sum() < 0.6 * np.ptp(voltage)
    if abs(by_sweep) > 0.8 and is_gradual and steps.sum() <= 10:
        return int(np.sign(by_sweep))
    if abs(by_steps) >= 0.6 and (steps.sum() > 10 or by_steps * by_drift > -0.6):
        return int(np.sign(by_steps))
    if abs(by_drift) >= 0.8 and (abs(by_steps) < 0.6 or by_drift * by_sweep > 0.6):
        return int(np.sign(by_drift))
    return int(np.sign(by_sweep)) if abs(by_sweep) > 0.9 and abs(by_steps) < 0.6 else 0
