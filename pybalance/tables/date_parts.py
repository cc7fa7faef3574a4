"""A time that is split over columns such as Year, Month, Day, Hour and Minute."""

import numpy as np

from pybalance.tables.clock import DAY_S, holds_days, read_dates, read_time
from pybalance.tables.dates import is_date, month_number
from pybalance.tables.names import DATE_PARTS, DURATION, STEP_TIME, TIME_OF_DAY
from pybalance.tables.numbers import Floats
from pybalance.tables.quantities import numbers_or_nan
from pybalance.tables.table import Table
from pybalance.tables.usable import usable_rows

_SECONDS = {"hour": 3600.0, "minute": 60.0, "second": 1.0}
_RANGES = {"year": (0, 9999), "month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 60), "second": (0, 61)}


def joined_time(table: Table) -> tuple[int, Floats, bool] | None:
    """The finest part's column, the time in seconds, and whether that counts from 1970; or None if it is not split."""
    dates = [k for k in table.candidates("stamp") if holds_days(table, k)]
    takes_parts = table.choice("time") is None and not whole_stamps(table)
    columns = {part: k for part, k in _part_columns(table).items() if k not in dates and takes_parts}
    if not columns and not dates:
        return None
    others = [k for k in table.candidates("time") if k not in columns.values() and k not in dates]
    others = [k for k in others if not table.names[k].says(f"{STEP_TIME}|{DURATION}")]
    clocks = {k: _time_of_day(table, k) for k in [*others, *([columns["hour"]] if "hour" in columns else [])]}
    if any(clocks[k] is None for k in others):
        return None
    clock, seconds = next(((k, s) for k, s in clocks.items() if s is not None), (None, np.zeros(len(table))))
    if clock is not None:
        columns = {part: k for part, k in columns.items() if part not in _SECONDS}
    if dates:
        columns = {part: k for part, k in columns.items() if part in _SECONDS}
    parts = {part: _numbers(table, part, k) for part, k in columns.items()}
    parts = {part: values for part, values in parts.items() if np.isfinite(values).any()}
    used = [*dates[:1], *(columns[part] for part in parts), *([] if clock is None else [clock])]
    if len(used) < 2 or (parts and not _are_parts(parts, is_dated=bool(dates))):
        return None

    days = read_dates(table, dates[0]) if dates else DAY_S * _days(parts) + np.zeros(len(table))
    readings = {columns[part]: values for part, values in parts.items()}
    for checked in (readings or {dates[0]: days}, {dates[0] if dates else columns.get("day", used[0]): days}):
        usable_rows(table.trial(), checked)  # names the part that is at fault
    for part, length_s in _SECONDS.items():
        seconds = seconds + length_s * parts.get(part, 0.0)
    seconds = seconds + days
    table.notes.append(f"The time was put together from {', '.join(map(table.label, used))}.")
    table.columns["time"], table.units["time"] = " + ".join(table.names[k].text for k in used), "date"
    return used[-1], seconds, bool(dates) or {"year", "month"} <= set(parts)


def whole_stamps(table: Table) -> list[int]:
    """The columns that hold a date together with a time of day."""
    return [k for k in table.layouts[0].dated if not holds_days(table, k)]


def _numbers(table: Table, part: str, column: int) -> Floats:
    if part == "month" and table.first_value(column)[:1].isalpha():
        numbers = {name: month_number(name.strip()) or np.nan for name in set(table.fields(column))}
        return np.array([numbers[name] for name in table.fields(column)], dtype=float)
    return numbers_or_nan(table, column)


def _time_of_day(table: Table, column: int) -> Floats | None:
    """Seconds since midnight, from 14:05, or from 1405 and 140500 where those are no plain numbers."""
    name, first = table.names[column], table.first_value(column)
    if not (name.says(TIME_OF_DAY) or name.date_part):
        return None
    if ":" in first and not is_date(first):
        seconds = read_time(table.trial(), column, is_time_of_day=True)
        return None if (seconds > DAY_S).any() else seconds
    values = numbers_or_nan(table, column)
    known = np.isfinite(values)
    if not first.isdecimal() or (name.unit and not name.date_part) or not 100 <= values[known].max(initial=0) <= 240000:
        return None
    is_short = values[known].max() <= 2400 and len(first) <= 4
    hours, rest = np.divmod(values * (100 if is_short else 1), 10000)
    minutes, seconds = np.divmod(rest, 100)
    if (minutes >= 60).any() or (seconds >= 60).any():
        return None
    clock = 3600 * hours + 60 * minutes + seconds
    is_padded = any(len(field) in (4, 6) and field[0] == "0" for field in table.fields(column))
    is_steadier = len(np.unique(np.diff(clock[known]) % DAY_S)) < len(np.unique(np.diff(values[known])))
    return clock if is_padded or is_steadier else None


def _part_columns(table: Table) -> dict[str, int]:
    columns: dict[str, int] = {}
    for k in table.ranked("date_part"):
        part = table.names[k].date_part
        columns.setdefault("minute" if part == "month" and "hour" in columns and "month" in columns else str(part), k)
    return {part: columns[part] for part in DATE_PARTS if part in columns}


def _are_parts(parts: dict[str, Floats], is_dated: bool) -> bool:
    """Parts are whole numbers within their ranges, unlike one time that is given in hours and again in minutes."""
    for position, (part, values) in enumerate(parts.items()):
        known = values[np.isfinite(values)]
        low, high = (1, 366) if part == "day" and "month" not in parts else _RANGES[part]
        if not len(known) or (position < len(parts) - 1 and (known % 1).any()):
            return False
        if (position or is_dated) and np.mean((known < low) | (known > high)) > 0.1:
            return False
    return "hour" in parts or not is_dated


def _days(parts: dict[str, Floats]) -> Floats | float:
    """Days since 1970. Without a year or a month, a new one starts where the count starts again."""
    if "day" not in parts and "month" not in parts:
        return 0.0
    size = len(next(iter(parts.values())))
    day, month = parts.get("day", np.ones(size)), parts.get("month", np.ones(size))
    if "month" not in parts and "year" not in parts:
        return day + np.r_[0.0, np.cumsum(np.where((day[1:] == 1) & (day[:-1] >= 28), day[:-1], 0))]
    if (year := parts.get("year")) is None:
        year = np.r_[0.0, np.cumsum(np.where(np.abs(np.diff(month)) == 11, -np.sign(np.diff(month)), 0))]
        leap_days = year[(month == 2) & (day == 29)]
        year += 2004 - leap_days[0] if len(leap_days) else 2001 - year.min()
    months = (np.where(year < 100, year + 2000, year) - 1970) * 12 + month - 1
    valid = (month >= 1) & (month <= 12) & (np.abs(months) < 1e5)
    first, following = (
        np.where(valid, months + k, 0).astype(int).astype("datetime64[M]").astype("datetime64[D]").astype(float)
        for k in (0, 1)
    )
    valid &= (day >= 1) & ((day < following - first + 1) | ("month" not in parts))
    return np.where(valid, first + day - 1, np.nan)
