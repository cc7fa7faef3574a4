"""The time axis: numbers, h:mm:ss or dates, made to start at 0 and to increase strictly."""

import re
import warnings

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.names import DURATION, STEP_TIME
from pybalance.tables.numbers import Floats
from pybalance.tables.quantities import column_numbers, quantity, stated_unit, unit_error
from pybalance.tables.table import Table
from pybalance.tables.usable import usable_rows

_DAY_S = 86400.0
_CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?:\s*d(?:ays?)?,?\s*|[-. ](?=\d+:\d+:)|:(?=\d+:\d+:\d\d(?!\d))))?"
    r"(?P<first>\d+):(?P<second>[0-5]?\d(?:[.,]\d+)?)(?::(?P<third>\d\d?(?:[.,]\d*|:\d{3})?))?"
    r"\s*(?P<half>[AP]M)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d{4}[-/.年]\d\d?[-/.月]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?[- ][A-Za-z]{3}[- ]\d{2,4}")
_NUMERIC_DATE = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?!\d)")


def read_time(table: Table, column: int) -> Floats:
    """A column in seconds from any origin, NaN where unreadable."""
    fields = [field.strip().strip("'") for field in table.fields(column)]
    head = [field for field in fields[:50] if field]
    if sum(_DATE.match(field) is not None for field in head) > len(head) / 2:
        table.record("time", column, "date")
        return _dates(table, column, fields)
    if sum(":" in field for field in head) > len(head) / 2:
        table.record("time", column, "h:mm:ss")
        days = [k for k in table.candidates("stamp") if _DATE.fullmatch(table.fields(k)[0].strip())]
        seconds = _clock_times(table, column, fields)
        if days and table.names[column].says("time|zeit|uhrzeit|时间") and np.nanmax(seconds) < _DAY_S:
            return seconds + _dates(table, days[0], [field.strip() for field in table.fields(days[0])])
        return seconds
    unit = table.names[column].unit
    if unit and unit.symbol == "h:mm:ss" and not table.options.time_unit:
        raise unit_error(table, "time", column, "holds plain numbers, which a spreadsheet would count in days")
    return quantity(table, "time", column, lambda _: _unstated_unit(table, column))


def _unstated_unit(table: Table, column: int) -> str:
    """Seconds, unless the file's dates say otherwise: Maccor's `TestTime` is often in minutes."""
    values = column_numbers(table, column)[0]
    for stamp in table.candidates("stamp"):
        rows = [k for k in np.flatnonzero(np.isfinite(values)) if table.fields(stamp)[k].strip()]
        if stamp == column or len(rows) < 2 or values[rows[-1]] <= values[rows[0]]:
            continue
        ends = [table.fields(stamp)[k].strip() for k in (rows[0], rows[-1])]
        for day_first in (False, True) if all(_DATE.match(end) for end in ends) else ():
            per_unit = np.diff(_parse_dates(ends, day_first))[0] / (values[rows[-1]] - values[rows[0]])
            for symbol, seconds in (("s", 1), ("min", 60), ("h", 3600), ("ms", 1e-3), ("d", _DAY_S)):
                if 0.7 < per_unit / seconds < 1.5:
                    table.notes.append(f"The dates in {table.label(stamp)} show that time is in {symbol}.")
                    return symbol
    known = values[np.isfinite(values)]
    # Whole seconds as fractions of a day, such as 0.041666667, where no clock gives such seconds.
    is_whole = [np.allclose(known * scale, np.round(known * scale), 0, 0.01) for scale in (_DAY_S, 1e4)]
    start, span = np.nanmin(values), np.nanmax(values) - np.nanmin(values)
    if start > 1e11:
        raise unit_error(table, "time", column, "states no unit, and its values are too large for seconds")
    is_serial_date = 30_000 < start < 60_000 and 0 < span < min(100, 0.05 * len(known))
    if is_serial_date or 0 < span < 0.2 or (span < 100 and is_whole == [True, False]):
        raise unit_error(table, "time", column, "states no unit, and may be in days, as spreadsheets keep time")
    return "s"


def _clock_times(table: Table, column: int, fields: list[str]) -> Floats:
    matches = [_CLOCK.fullmatch(field) for field in fields]
    short = [match for match in matches if match and match["third"] is None]
    leading_s = 3600.0
    if short:
        unit = stated_unit(table, "time", column)
        if any(re.search("[.,]", match["second"]) for match in short) or (unit and unit.symbol in ("s", "min")):
            leading_s = 60.0
        elif not short[0]["half"] and not (unit and unit.symbol == "h"):
            raise table.error(
                f"'{short[-1][0]}' under {table.label(column)} could be h:mm or mm:ss. "
                'Set `time_unit` to "h" for h:mm or to "min" for mm:ss.'
            )
        table.record("time", column, "mm:ss" if leading_s == 60 else "h:mm")
    seconds = np.full(len(fields), np.nan)
    for row, match in enumerate(matches):
        if match is None:
            continue
        first, second = int(match["first"]), float(match["second"].replace(",", "."))
        if match["half"]:
            first = first % 12 + 12 * (match["half"].upper() == "PM")
        third = float(re.sub("[,:]", ".", match["third"] or "0"))
        scale = 3600.0 if match["third"] else leading_s
        seconds[row] = int(match["days"] or 0) * _DAY_S + first * scale + second * scale / 60 + third
    if np.isnan(seconds).all():
        usable_rows(table, {column: seconds})
    return seconds


def _dates(table: Table, column: int, fields: list[str]) -> Floats:
    order = table.options.date_order
    if order or not any(_NUMERIC_DATE.match(field) for field in fields[:50]):
        return _parse_dates(fields, order == "day-first")
    readings = [_parse_dates(fields, day_first) for day_first in (True, False)]
    failures = [np.isnan(reading).sum() for reading in readings]
    if failures[0] != failures[1]:
        table.notes.append(f"Dates are written {'day' if failures[0] < failures[1] else 'month'} first.")
        return readings[int(np.argmin(failures))]
    if not np.allclose(np.diff(readings[0]), np.diff(readings[1]), atol=1e-3, equal_nan=True):
        raise table.error(
            f"a date such as '{fields[0]}' under {table.label(column)} could have the day or the month "
            'first. Set `date_order` to "day-first" or "month-first".'
        )
    return readings[0]


def _parse_dates(fields: list[str], day_first: bool) -> Floats:
    import pandas as pd

    def year_first(match: re.Match[str]) -> str:
        day, month = (match[1], match[2]) if day_first else (match[2], match[1])
        return f"{match[3] if len(match[3]) == 4 else '20' + match[3]}-{month:0>2}-{day:0>2}"

    texts = [re.sub("[年月]", "-", f).replace("日", "") for f in fields]
    texts = [re.sub(r"(:\d\d),(?=\d)", r"\1.", text) for text in texts]
    texts = [year_first(m) + t[m.end() :] if (m := _NUMERIC_DATE.match(t)) else t for t in texts]
    # The lenient parser would swap an impossible month with the day.
    texts = [t if _DATE.match(t) and not re.match(r"\d{4}-(1[3-9]|[23]\d)", t) else "" for t in texts]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        stamps = pd.to_datetime(pd.Series(texts), format="mixed", errors="coerce", utc=True)
    if stamps.isna().all():
        return np.full(len(fields), np.nan)
    return (stamps - stamps.min()).dt.total_seconds().to_numpy(dtype=float)


def order_time(
    table: Table, column: int, time: Floats, load: Floats, rows: NDArray[np.intp]
) -> tuple[Floats, NDArray[np.intp]]:
    """Strictly increasing times from 0, and the table's row for each."""
    time = time[rows]
    if table.names[column].says(DURATION):
        if (time < 0).any():
            raise table.error("a duration is negative. Correct it.", int(rows[np.argmax(time < 0)]))
        table.notes.append(f"{table.label(column)} is how long each row lasts; the durations were added up.")
        time, rows = np.r_[0.0, np.cumsum(time)], np.r_[rows, rows[-1]]
    elif _may_be_durations(table, column, time):
        raise table.error(
            f"{table.label(column)} does not start at 0, so it could be each step's length or a clock. "
            "Name it 'Duration' if it is the length, or set `time_restarts` if it is a clock."
        )
    elif len(time) > 2 and (np.diff(time) <= 0).all() and (np.diff(time) < 0).sum() > 1:
        table.notes.append("The newest row comes first; the order was reversed.")
        time, rows = time[::-1], rows[::-1]
    if (np.diff(time) < 0).any():
        time, rows = _mend_falls(table, column, time, rows)
    if time[0] and table.units["time"] != "date" and not table.candidates("voltage"):
        table.notes.append(f"The first time is {time[0]:g} s; the profile was shifted to start at 0.")
    time = time - time[0]

    last = np.r_[np.diff(time) > 0, True]
    if last.sum() < 2:
        raise table.error(f"{table.label(column)} needs at least two different times. Add a row for the end.")
    sizes = np.diff(np.r_[-1, np.flatnonzero(last)])
    # A row that shares its time is a sample of its own unless it repeats a neighbour, as at a step's corner.
    changes = np.diff(load[rows]) != 0
    own_samples = ~last[:-1] & changes & np.r_[True, changes[:-1]]
    if np.median(sizes) >= 3 or own_samples.sum() > max(len(sizes) / 3, 2):
        table.notes.append("The time stamps are coarser than the sampling; rows that share one were spaced evenly.")
        steps = np.diff(time[last])
        edges = np.r_[time[last], time[-1] + np.median(steps) * sizes[-1] / np.median(sizes)]
        return np.interp(np.arange(len(time)), np.r_[0, np.cumsum(sizes)], edges), rows
    if not last.all():
        table.notes.append(f"{(~last).sum()} row(s) share their time with the next row, which replaces them.")
    return time[last], rows[last]


def _may_be_durations(table: Table, column: int, time: Floats) -> bool:
    is_hand_made = not table.candidates("voltage") and not table.options.time_restarts
    return is_hand_made and time[0] > 0 and table.names[column].says(STEP_TIME)


def _mend_falls(table: Table, column: int, time: Floats, rows: NDArray[np.intp]) -> tuple[Floats, NDArray[np.intp]]:
    restarts = table.options.time_restarts or table.names[column].says(STEP_TIME)
    if not restarts:
        resumes = np.r_[time[2:] >= time[:-2], False]
        dropouts = np.r_[False, (time[1:] == 0) & (time[:-1] > 0) & resumes]
        if dropouts.any() and (np.diff(time[~dropouts]) >= 0).all() and dropouts.mean() < 0.2:
            table.notes.append(
                f"Time falls to 0 on {dropouts.sum()} single row(s), first on "
                f"{table.place(int(rows[dropouts][0]))}, and then goes on: a logger fault. "
                "They were left out."
            )
            return time[~dropouts], rows[~dropouts]
    steps = np.diff(time)
    falls = steps < 0
    if restarts:
        table.notes.append(f"{table.label(column)} restarts {falls.sum()} time(s); the parts were joined.")
        return time + np.r_[0.0, np.cumsum(np.where(falls, time[:-1], 0.0))], rows
    if table.units["time"].startswith("h:") and time.max() < _DAY_S and (steps[falls] < -22 * 3600).all():
        table.notes.append("The time of day passes midnight; a day was added there.")
        return time + _DAY_S * np.r_[0, np.cumsum(falls)], rows
    at = int(np.argmax(falls))
    before, after = (table.fields(column)[rows[k]].strip() for k in (at, at + 1))
    raise table.error(
        f"{table.label(column)} goes back from {before} to {after}. Sort the rows by time, set `time_column` "
        "to a column that runs on, or set `time_restarts` if a new part of the test starts there.",
        int(rows[at + 1]),
    )
