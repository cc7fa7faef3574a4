"""Which way the current flows. Cyclers disagree on the sign, and some write none."""

import re

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.numbers import Floats
from pybalance.tables.preamble import stated_direction
from pybalance.tables.table import Table

DISCHARGE = re.compile(
    r"^d$|dis_?ch|dchg|dch\b|dsch|dchr|^dis$|entlad|decharge|放电|放電|(?<![a-z])d[_ ]c|cc?d$|ratec?d$"
)
CHARGE = re.compile(r"^c$|charg|chg|chrg|^cha$|lade|充电|充電|(?<![a-z])c[_ ]c|ccc$|cvc$|ratec$")

_SET_SIGN = 'Set `sign` to "discharge-positive" or "discharge-negative".'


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


def _onsets_disagree(values: Floats, voltage: Floats) -> bool:
    """Whether the voltage clearly jumps up at some starts from rest, and down at others."""
    size = np.abs(values) / np.abs(values).max()
    at = 1 + np.flatnonzero((size[:-3] < 0.02) & (size[1:-2] < 0.02) & (size[2:-1] > 0.1) & (size[3:] > 0.1))
    jumps = voltage[at + 2] - voltage[at]
    clear = np.abs(jumps) > np.maximum(5 * np.abs(voltage[at] - voltage[at - 1]), 0.002 * np.abs(voltage[at]))
    return min((jumps[clear] > 0).sum(), (jumps[clear] < 0).sum()) > 0.15 * len(at)


def _from_voltage(table: Table, label: str, time: Floats, values: Floats, voltage: Floats, one_signed: bool) -> int:
    """Discharge lowers the voltage: at once when the current steps, and slowly while it lasts."""
    jumps, moves = np.diff(values), np.diff(voltage)
    steps = np.abs(jumps) > 0.1 * np.abs(values).max()
    stretch = np.cumsum(steps)[~steps]
    drift = np.bincount(stretch, moves[~steps], minlength=1)
    charge = np.bincount(stretch, (values[:-1] * np.diff(time))[~steps], minlength=1)

    if one_signed:
        climbs, falls = (np.abs(charge[side * drift > 0.03 * abs(voltage).max()]).sum() for side in (1, -1))
        if min(climbs, falls) > 0.2 * np.abs(charge).sum() or _onsets_disagree(values, voltage):
            raise table.error(
                f"{label} never changes sign, but the voltage both climbs and falls under it, so it seems "
                "to be a magnitude. Export it with its sign, or with a column 'State' of C and D. If it does "
                "flow one way only, set `sign`."
            )
    by_steps = _agreement(-(jumps * moves)[steps])
    if abs(by_steps) < 0.6 and steps.sum() > 10:  # some loggers read the voltage one sample early
        by_steps = _agreement(-(jumps[:-1] * (moves[:-1] + moves[1:]))[steps[:-1]])
    by_drift = _agreement(-1.0 * charge * drift) if np.abs(drift).max() > 5 * np.median(np.abs(moves)) else 0.0
    if abs(by_steps) >= 0.6 and (steps.sum() > 10 or by_steps * by_drift > -0.6):
        return int(np.sign(by_steps))
    if abs(by_drift) >= 0.8 and abs(by_steps) < 0.6:
        return int(np.sign(by_drift))
    raise table.error(f"the voltage does not show which sign of {label} is discharge. {_SET_SIGN}")
