"""Which of a table's columns give its time."""

import re
from contextlib import suppress

import numpy as np

from pybalance.errors import InputError
from pybalance.tables.clock import DAY_S, read_time, resolution
from pybalance.tables.date_parts import joined_time, whole_stamps
from pybalance.tables.dates import has_zone
from pybalance.tables.daylight import without_clock_changes
from pybalance.tables.names import DURATION, STEP_TIME, TIME_OF_DAY
from pybalance.tables.numbers import Floats
from pybalance.tables.quantities import numbers_or_nan
from pybalance.tables.table import Table


def has_time(table: Table) -> bool:
    return bool(table.candidates("time") or table.candidates("stamp"))


def time_axis(table: Table) -> tuple[int, Floats]:
    """The time's column, and each row's time in seconds from any origin; NaN where it is unreadable."""
    if joined := joined_time(table):
        column, time, is_local = joined
    else:
        column = _time_column(table)
        time = read_time(table, column)
        is_local = table.units["time"] == "date" and not has_zone(table.first_value(column))
    if is_local:
        time = without_clock_changes(table, time, lambda: _timers(table, column))
    if table.units["time"] == "date" and np.isfinite(time).any():
        time = np.round(time - np.nanmin(time), 6)
    return column, time


def _time_column(table: Table) -> int:
    found = table.candidates("time")
    if table.choice("time") is not None:
        return table.require("time")
    if found and all(_is_part_of_a_date(table, k) for k in found):
        if not whole_stamps(table) and len(parts := table.ranked("date_part")) > 1:
            raise table.error(
                f"{', '.join(map(table.label, list(parts)))} do not add up to a date and time. Check their values, "
                "or set `time_column` to a column that runs on."
            )
        found = whole_stamps(table) or found
    if len(found) == 1:
        return found[0]
    if not found and (found := table.candidates("stamp")):
        found = [k for k in found if k in table.layouts[0].dated or _is_a_clock(table, k)]
        if found:
            table.notes.append(f"No column is named as the time, but {table.label(found[0])} holds time stamps.")
    # Dates beside a step time: only the dates are sure to run on across steps.
    running = [k for k in found if not table.names[k].says(STEP_TIME)]
    if len(running) == 1:
        return running[0]
    with_unit = [k for k in running if table.names[k].unit]
    units = {table.names[k].unit for k in with_unit}
    if len({table.names[k].words for k in with_unit}) == 1 and len(units) == len(with_unit):
        return with_unit[0]
    if running and (finest := _finest_of_agreeing(table, running)) is not None:
        table.notes.append(
            f"{' and '.join(map(table.label, running))} agree; the finest, {table.label(finest)}, was used."
        )
        return finest
    return table.require("time", found)


def _is_a_clock(table: Table, column: int) -> bool:
    """Whether it starts with a Unix time or with a date in digits alone."""
    return re.fullmatch(r"\d{8,}([.,]\d*)?", table.first_value(column)) is not None


def _is_part_of_a_date(table: Table, column: int) -> bool:
    """Whether a column such as Hour repeats or restarts, as an elapsed time would not."""
    if not table.names[column].date_part or ":" in table.first_value(column) or column in table.layouts[0].dated:
        return False
    steps = np.diff(numbers_or_nan(table, column))
    runs_on = max((steps > 0).sum(), (steps < 0).sum()) >= 0.7 * len(steps)
    return not runs_on or bool(whole_stamps(table) and (steps < 0).any())


def _finest_of_agreeing(table: Table, columns: list[int]) -> int | None:
    """Two clocks agree if they keep their distance, to within what the coarser one resolves."""
    clocks = {}
    for k in columns:
        try:
            clocks[k] = read_time(trial := table.trial(), k, is_time_of_day=table.names[k].says(TIME_OF_DAY))
        except InputError:
            return None
        if trial.units["time"].startswith("h:"):  # it may pass midnight
            clocks[k] = clocks[k] + DAY_S * np.r_[0, np.cumsum(np.diff(clocks[k]) < -22 * 3600)]
        if trial.units["time"] == "date" and not has_zone(table.first_value(k)):
            clocks[k] = without_clock_changes(trial, clocks[k], lambda k=k: _timers(table, k))  # type: ignore[misc]
    known = np.all([np.isfinite(time) for time in clocks.values()], axis=0)
    if known.sum() < 2:
        return None
    finest = max(clocks, key=lambda k: (len(np.unique(clocks[k][known])), -resolution(clocks[k][known])))
    for time in clocks.values():
        span = np.ptp(clocks[finest][known])
        if np.ptp((time - clocks[finest])[known]) > resolution(time[known]) + min(2, 0.1 * span) + 1e-3 * span:
            return None
    return finest


def _timers(table: Table, column: int) -> list[Floats]:
    timers = []
    for k in table.ranked("time"):
        if k != column and not table.names[k].says(DURATION):
            with suppress(InputError):
                trial = table.trial()
                timer = read_time(trial, k)
                if trial.units["time"] != "date" or has_zone(table.first_value(k)):
                    timers.append(timer)
    return timers
