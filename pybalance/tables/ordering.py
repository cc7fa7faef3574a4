"""Times made to start at 0 and to increase strictly, whatever faults the logger's clock had."""

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.clock import DAY_S
from pybalance.tables.names import DURATION, STEP_TIME
from pybalance.tables.numbers import Floats
from pybalance.tables.table import Table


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
    if table.units["time"].startswith("h:") and time.max() < DAY_S and (steps[falls] < -22 * 3600).all():
        table.notes.append("The time of day passes midnight; a day was added there.")
        return time + DAY_S * np.r_[0, np.cumsum(falls)], rows
    at = int(np.argmax(falls))
    before, after = (table.fields(column)[rows[k]].strip() for k in (at, at + 1))
    raise table.error(
        f"{table.label(column)} goes back from {before} to {after}. Sort the rows by time, set `time_column` "
        "to a column that runs on, or set `time_restarts` if a new part of the test starts there.",
        int(rows[at + 1]),
    )
