"""One column as time: numbers, h:mm:ss or dates."""

import re

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.dates import has_open_order, is_date, is_date_alone, parse_dates
from pybalance.tables.names import DURATION
from pybalance.tables.numbers import Floats
from pybalance.tables.quantities import column_numbers, numbers_or_nan, quantity, stated_unit, unit_error
from pybalance.tables.table import Table
from pybalance.tables.usable import usable_rows

DAY_S = 86400.0
_UNITS_S = {"s": 1.0, "min": 60.0, "h": 3600.0, "ms": 1e-3, "d": DAY_S, "us": 1e-6}
_CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?:\s*d(?:ays?)?,?\s*|[-. ](?=\d+:\d+:)|:(?=\d+:\d+:\d\d(?!\d))))?"
    r"(?P<first>\d+):(?P<second>[0-5]?\d(?:[.,]\d+)?)(?::(?P<third>\d\d?(?:[.,]\d*|:\d{3})?))?"
    r"\s*(?P<half>[AP]M)?",
    re.IGNORECASE,
)


def read_time(table: Table, column: int, is_time_of_day: bool = False) -> Floats:
    """A column in seconds, NaN where unreadable. Dates count from 1970, and other times from any origin."""
    fields = [field.strip().strip("'") for field in table.fields(column)]
    if _holds_dates(table, column):
        table.record("time", column, "date")
        return read_dates(table, column)
    head = [field for field in fields[:50] if field]
    if sum(":" in field for field in head) > len(head) / 2:
        table.record("time", column, "h:mm:ss")
        return _clock_times(table, column, fields, is_time_of_day)
    unit = table.names[column].unit
    if unit and unit.symbol == "h:mm:ss" and not table.options.time_unit:
        raise unit_error(table, "time", column, "holds plain numbers, which a spreadsheet would count in days")
    if unit and unit.dimension == "time" and not table.options.time_unit:
        shown = _unit_by_dates(table, column, unit.symbol)
        if shown and shown[0] != unit.symbol:
            table.notes.append(
                f"{table.label(column)} says {unit.symbol}, but the dates in {table.label(shown[1])} show that it is "
                f"in {shown[0]}, so it was read as that; `time_unit` overrides that."
            )
            table.record("time", column, shown[0])
            return column_numbers(table, column)[0] * _UNITS_S[shown[0]]
    return quantity(table, "time", column, lambda _: _unstated_unit(table, column))


def _holds_dates(table: Table, column: int) -> bool:
    """Digits alone, as in 202502170905, are a date only if all are, and nothing gives them a unit."""
    fields = table.fields(column)
    head = [field.strip() for field in fields[:50] if field.strip()]
    if head and all(re.fullmatch(r"[\d.]+", field) and field.count(".") < 2 for field in head):
        has_unit = table.names[column].unit or (table.options.time_unit and column in table.candidates("time"))
        spread = [field for field in fields[:: 1 + len(fields) // 200] if field[:1].isdigit()]
        is_long = len(head[0]) > 10 or table.names[column].rank("stamp") is not None or len(head) > 2
        return not has_unit and is_long and all(map(is_date, head + spread))
    return sum(map(is_date, head)) > len(head) / 2


def holds_days(table: Table, column: int) -> bool:
    """Whether a column has dates without a time of day."""
    return _holds_dates(table, column) and all(is_date_alone(f) for f in set(table.fields(column)) if is_date(f))


def resolution(seconds: Floats) -> float:
    """The coarsest tick that a clock with these readings could have."""
    return next((tick for tick in (DAY_S, 3600.0, 60.0, 1.0) if not (seconds % tick).any()), 0.0)


def _unit_by_dates(table: Table, column: int, expected: str) -> tuple[str, int] | None:
    """The unit in which a column of numbers keeps pace with the file's dates, and the column of those."""
    values = column_numbers(table, column)[0]
    for stamp in table.candidates("stamp"):
        if stamp == column or table.names[column].says(DURATION):
            continue
        rows = np.flatnonzero(np.isfinite(values))
        rows = np.union1d(rows[:: 1 + len(rows) // 400], rows[-1:])
        if not (readings := _readings_of_stamps(table, stamp, rows)):
            continue
        fewest = min(np.isnan(reading).sum() for reading in readings)
        paces = [_pace(values[rows], dates) for dates in readings if np.isnan(dates).sum() == fewest]
        if None in paces:
            continue
        ranges = [pace for pace in paces if pace]
        fitting = [u for u, size in _UNITS_S.items() if any(0.7 * low < size < 1.5 * high for low, high in ranges)]
        if expected in fitting or len(fitting) == 1:
            return expected if expected in fitting else fitting[0], stamp
        if not any(low / 3 < _UNITS_S[expected] < 3 * high for low, high in ranges):
            raise table.error(
                f"{table.label(column)} does not keep pace with the dates in {table.label(stamp)}, by which one of "
                f"its units lasts about {np.mean(ranges[0]):.3g} s. Set `time_column` to the dates, or `time_unit`."
            )
    return None


def _readings_of_stamps(table: Table, column: int, rows: NDArray[np.intp]) -> list[Floats]:
    """These rows' stamps in seconds, in each way that they can be read: dates, Unix time, or a spreadsheet's days."""
    if _holds_dates(table, column):
        texts, order = [table.fields(column)[row].strip() for row in rows], table.options.date_order
        return [parse_dates(texts, first) for first in ([order == "day-first"] if order else [False, True])]
    values = numbers_or_nan(table, column)[rows]
    known = values[np.isfinite(values)]
    ranges = [(1e9, 3e9, 1.0), (1e12, 3e12, 1e-3)] + [(3e4, 6e4, DAY_S)] * table.names[column].says(".*dat(e|um).*")
    return [np.round(values * size, 1) for low, high, size in ranges if len(known) and low < known[0] < high]


def _pace(values: Floats, dates: Floats) -> tuple[float, float] | None:
    """The least and the most seconds that one unit of `values` can last. Pauses and restarts are left out."""
    values, dates = values[np.isfinite(dates)], dates[np.isfinite(dates)]
    if len(dates) and dates[0] > dates[-1]:
        values, dates = values[::-1], dates[::-1]
    counted, passed = np.diff(values), np.diff(dates)
    if not (passed > 0).any() or (counted < 0).sum() > 0.2 * len(counted):
        return None
    kept = (counted >= 0) & (passed >= 0) & (passed <= 20 * np.quantile(passed[passed > 0], 0.5, method="lower"))
    span, units, tick = passed[kept].sum(), counted[kept].sum(), resolution(dates)
    tick = tick if (passed == 0).any() else min(tick, span / 4)  # stamps that all differ are no coarser than the rows
    return (max(span - tick, 0.0) / units, (span + tick) / units) if span and units else None


def _unstated_unit(table: Table, column: int) -> str:
    """Seconds, unless the file's dates say otherwise: Maccor's `TestTime` is often in minutes."""
    if shown := _unit_by_dates(table, column, "s"):
        table.notes.append(f"The dates in {table.label(shown[1])} show that time is in {shown[0]}.")
        return shown[0]
    values = column_numbers(table, column)[0]
    known = values[np.isfinite(values)]
    # Whole seconds as fractions of a day, such as 0.041666667, where no clock gives such seconds.
    is_whole = [np.allclose(known * scale, np.round(known * scale), 0, 0.01) for scale in (DAY_S, 1e4)]
    start, span = np.nanmin(values), np.nanmax(values) - np.nanmin(values)
    if start > 1e11:
        raise unit_error(table, "time", column, "states no unit, and its values are too large for seconds")
    is_day_number = 30_000 < start < 60_000 or 720_000 < start < 760_000  # of a spreadsheet, or of MATLAB
    is_serial_date = is_day_number and 0 < span < min(100, 0.05 * len(known))
    if is_serial_date or 0 < span < 0.2 or (span < 100 and is_whole == [True, False]):
        raise unit_error(table, "time", column, "states no unit, and may be in days, as spreadsheets keep time")
    return "s"


def _clock_times(table: Table, column: int, fields: list[str], is_time_of_day: bool) -> Floats:
    matches = [_CLOCK.fullmatch(field) for field in fields]
    short = [match for match in matches if match and match["third"] is None]
    leading_s = 3600.0
    if short:
        unit = stated_unit(table, "time", column)
        if any(re.search("[.,]", match["second"]) for match in short) or (unit and unit.symbol in ("s", "min")):
            leading_s = 60.0
        elif not is_time_of_day and not short[0]["half"] and not (unit and unit.symbol == "h"):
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
        seconds[row] = int(match["days"] or 0) * DAY_S + first * scale + second * scale / 60 + third
    if np.isnan(seconds).all():
        usable_rows(table, {column: seconds})
    return seconds


def read_dates(table: Table, column: int) -> Floats:
    """Seconds since 1970."""
    fields, order = [field.strip().strip("'") for field in table.fields(column)], table.options.date_order
    if order or not any(map(has_open_order, fields[:50])):
        return parse_dates(fields, order == "day-first")
    readings = [parse_dates(fields, day_first) for day_first in (True, False)]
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
