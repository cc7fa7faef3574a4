"""A time that is split over columns such as Year, Month, Day, Hour and Minute."""

import numpy as np

from pybalance.tables.clock import DAY_S, read_dates, read_time
from pybalance.tables.dates import is_date_alone
from pybalance.tables.names import DATE_PARTS, DURATION, STEP_TIME
from pybalance.tables.numbers import Floats
from pybalance.tables.quantities import column_numbers
from pybalance.tables.table import Table

_SECONDS = {"hour": 3600.0, "minute": 60.0, "second": 1.0}
_RANGES = {"year": (0, 9999), "month": (1, 12), "day": (1, 31), "hour": (0, 24), "minute": (0, 60), "second": (0, 61)}


def joined_time(table: Table) -> tuple[int, Floats, bool] | None:
    """The finest part's column, the time in seconds, and whether that counts from 1970; or None if it is not split."""
    columns = _part_columns(table)
    if not columns or table.choice("time") is not None:
        return None
    others = [k for k in table.candidates("time") if k not in columns.values()]
    others = [k for k in others if not table.names[k].says(f"{STEP_TIME}|{DURATION}")]
    dates = [k for k in table.candidates("stamp") if is_date_alone(table.first_value(k)) and _is_all_day(table, k)]
    clocks = [k for k in [*others, *columns.values()] if k not in dates and ":" in table.first_value(k)]
    clock = next((k for k in clocks if k not in table.candidates("stamp")), None)
    if any(k not in dates and k != clock for k in others):
        return None
    parts = {part: column_numbers(table, k)[0] for part, k in columns.items() if k != clock and k not in dates}
    if clock is not None:
        parts = {part: values for part, values in parts.items() if part not in _SECONDS}
    if dates:
        parts = {part: values for part, values in parts.items() if part in _SECONDS}
    used = [*dates[:1], *(columns[part] for part in parts), *([] if clock is None else [clock])]
    if not parts or len(used) < 2 or not _are_parts(parts, is_dated=bool(dates)):
        return None

    seconds = np.zeros(len(table)) if clock is None else read_time(table, clock, is_time_of_day=True)
    for part, length_s in _SECONDS.items():
        seconds = seconds + length_s * parts.get(part, 0.0)
    seconds += read_dates(table, dates[0]) if dates else DAY_S * _days(parts)
    table.notes.append(f"The time was put together from {', '.join(map(table.label, used))}.")
    table.columns["time"], table.units["time"] = " + ".join(table.names[k].text for k in used), "date"
    return used[-1], seconds, bool(dates) or {"year", "month"} <= set(parts)


def _is_all_day(table: Table, column: int) -> bool:
    return all(is_date_alone(field) for field in set(table.fields(column)[:200]) if field[:1].isdigit())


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
