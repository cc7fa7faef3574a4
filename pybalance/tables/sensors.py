"""One column as a temperature in °C, without what a faulty or unplugged sensor wrote."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pybalance.errors import InputError
from pybalance.tables.numbers import Floats
from pybalance.tables.quantities import column_numbers
from pybalance.tables.table import Table
from pybalance.tables.temperature_names import parse_scale, temperature_name

COLDEST_C, HOTTEST_C = -80.0, 150.0
_STAND_INS = (0.0, -40.0, -50.0, -55.0, 85.0, 127.0, 128.0)  # what loggers write when a sensor does not answer
_WITH_SCALE = re.compile(r"(.*\d)\s*([^\d\s.,][^\d]*)")
_SET_UNIT = "Put a unit in its header, or set `temperature_unit` to C, K or F"


class SensorFault(InputError):
    """A column gives no temperature. The message names the column, but not the file."""


@dataclass(frozen=True, eq=False)
class Sensor:
    column: int
    scale: str
    celsius: Floats  # on the rows that were asked for, without gaps
    is_stuck: bool  # at one value that is possible, but that an unplugged sensor also gives
    notes: tuple[str, ...]


def read_sensor(table: Table, column: int, rows: NDArray[np.intp], time: Floats, may_step: bool) -> Sensor:
    """`may_step` says that the column may be a setting, which jumps from one level to the next."""
    label, notes = table.label(column), list[str]()
    written, scale, celsius = read_celsius(table, column, rows, notes)
    if table.names[column].rank("time") is not None and np.isclose(np.diff(written), np.diff(time)).mean() > 0.5:
        raise SensorFault(f"{label} keeps pace with the time")
    known = (celsius >= COLDEST_C) & (celsius <= HOTTEST_C)
    if (wrong := np.isfinite(written) & ~known).sum() > known.sum():
        raise SensorFault(
            f"{label} holds values such as {written[wrong][0]:g}, which in {scale} is no temperature of a cell or its "
            "surroundings. If the sensor was connected, set `temperature_unit`"
        )
    is_stand_in = np.isin(written, _STAND_INS) | np.isin(np.round(celsius, 1), _STAND_INS[1:])
    changes = np.abs(np.diff(celsius[known]))
    is_setting = may_step and not ((changes > 0) & (changes < 2)).any()
    if known.sum() >= (50 if may_step else 10):  # fewer rows may be typed, and then jump as they please
        known[known] = ~_dropouts(celsius[known], is_stand_in[known], is_setting)
    if not known.any():
        raise SensorFault(f"{label} holds only values that an unplugged sensor gives")
    if is_setting and known[0] and not wrong.any() and (np.diff(celsius[known]) == 0).any():
        filled = celsius[np.maximum.accumulate(np.where(known, np.arange(len(known)), 0))]
    else:
        _check_coverage(label, time, known)
        filled = np.interp(time, time[known], celsius[known])
    if not known.all():
        notes.append(
            f"{label} has no plausible reading on {(~known).sum()} row(s), first on "
            f"{table.place(int(rows[~known][0]))}; they were filled from the rows around them."
        )
    return Sensor(column, scale, filled, bool(is_stand_in[known].all() and np.ptp(filled) == 0), tuple(notes))


def read_celsius(table: Table, column: int, rows: NDArray[np.intp], notes: list[str]) -> tuple[Floats, str, Floats]:
    """These rows as written, their scale, and the same in °C; NaN where unreadable."""
    written, in_cells = _numbers(table, column)
    written = written[rows]
    if not np.isfinite(written).any():
        raise SensorFault(f"{table.label(column)} holds no numbers")
    scale = _scale(table, column, written[np.isfinite(written)], in_cells, notes)
    return written, scale, {"C": written, "K": written - 273.15, "F": (written - 32) / 1.8}[scale]


def _numbers(table: Table, column: int) -> tuple[Floats, str | None]:
    """The column as written, and the scale if its cells carry one, as in '77 °F'."""
    fields, scales, bare = table.fields(column), set(), {}
    for field in set(fields):
        match = _WITH_SCALE.fullmatch(field.strip()[:40])
        if match and ((scale := parse_scale(match[2])) or match[2] == "°"):
            bare[field] = match[1]
            scales |= {scale} if scale else set()
    if len(scales) > 1:
        raise SensorFault(f"{table.label(column)} mixes {' and '.join(sorted(scales))}. Use one unit")
    trial = table.trial()
    trial.rows = replace(table.rows, fields={column: [bare.get(field, field) for field in fields]})
    try:
        values, unit = column_numbers(trial, column)
    except InputError:
        raise SensorFault(f"the decimal mark of {table.label(column)} is unclear. Use one, or set `decimal`") from None
    if unit:
        raise SensorFault(f"{table.label(column)} is in {unit.symbol}, which is no unit of temperature")
    return values, next(iter(scales), None)


def _scale(table: Table, column: int, values: Floats, in_cells: str | None, notes: list[str]) -> str:
    label, option = table.label(column), table.options.temperature_unit
    named = {k: name.scale for k, each in enumerate(table.names) if (name := temperature_name(each.text))}
    in_header = table.names[column].unknown_unit or (table.names[column].unit or ("", ""))[1]
    stated = in_cells or named.get(column, parse_scale(in_header) or in_header)
    if stated in ("C", "K", "F"):
        # The one option serves two columns; where one of them states no unit, it is meant for that one.
        if option in (None, stated) or any(scale not in ("C", "K", "F") for scale in named.values()):
            return stated
        notes.append(f"{label} says {stated}, and was read as {option} because `temperature_unit` says so.")
    if option:
        return option
    if stated:
        raise SensorFault(f"{label} is in '{stated}', which is not a known unit of temperature. {_SET_UNIT}")
    hints = {scale for scale in named.values() if scale in ("C", "K", "F")} | _scales_above(table, column)
    possible = values[(values > COLDEST_C) & (values < HOTTEST_C + 273.15) & (values != 0)]
    middle = float(np.median(possible)) if len(possible) else 0.0
    if middle > 200 and ((possible % 1).any() or hints == {"K"}):
        scale = "K"
    elif middle > 200:
        raise SensorFault(f"{label} states no unit, and {middle:g} could be K or tenths of a degree. {_SET_UNIT}")
    elif hints == {"F"}:
        scale = "F"
    elif "F" in hints or (hints != {"C"} and len(possible) and np.quantile(possible, 0.75) > 62):
        raise SensorFault(f"{label} states no unit, and could be in C or F. {_SET_UNIT}")
    else:
        scale = "C"
    notes.append(f"{label} states no unit and was read as {scale}; `temperature_unit` overrides that.")
    return scale


def _scales_above(table: Table, column: int) -> set[str]:
    """Those that the lines before the data mention, or that stand alone under this column's name."""
    header_line, found = table.layouts[0].header_line or 0, set()
    for line, fields in table.rows.above:
        if line > header_line > 0 and len(fields) == len(table.names) and (under := parse_scale(fields[column])):
            return {under}
        if line != header_line:
            text = " ".join(fields)[:500]
            found |= {parse_scale(m) for m in re.findall(r"(?i)(?:°|\bdeg\w* ?)F\b|℉|fahrenheit|kelvin", text)}
    return {scale for scale in found if scale}


def _dropouts(celsius: Floats, is_stand_in: NDArray[np.bool_], is_setting: bool) -> NDArray[np.bool_]:
    """Stretches that the reading jumps into and out of: brief spikes, and a stand-in for any length of time."""
    found, steps = np.zeros(len(celsius), bool), np.diff(celsius)
    jumps = np.flatnonzero(np.abs(steps) > max(8.0, 10 * np.median(np.abs(steps))))
    edges = np.r_[0, jumps + 1, len(celsius)]
    for start, stop in pairwise(edges) if len(jumps) else ():
        is_brief = stop - start <= min(3, len(celsius) // 10)
        if is_stand_in[start:stop].all():
            found[start:stop] = is_brief or not is_setting
        elif is_brief and not is_setting and start and stop < len(celsius):
            found[start:stop] = abs(celsius[stop] - celsius[start - 1]) < 0.3 * abs(steps[start - 1])
    return found


def _check_coverage(label: str, time: Floats, known: NDArray[np.bool_]) -> None:
    at = np.unique(np.r_[0, np.flatnonzero(known), len(time) - 1])
    longest = (np.diff(time[at]) * (np.diff(at) > 2)).max(initial=0.0)
    if longest > 0.25 * np.ptp(time):
        raise SensorFault(f"{label} has no plausible reading for {longest / np.ptp(time):.0%} of the time on end")
