"""Steps that a cycler logs late.

Many cyclers log a step's last moment, but the next step only after that step's own interval. Holding a
pulse through such a gap would count charge that never flowed.
"""

from collections.abc import Collection

import numpy as np

from pybalance.tables.numbers import Floats


def late_step_starts(time: Floats, values: Floats, settled: Collection[int], notes: list[str]) -> tuple[Floats, Floats]:
    """The time and load of a row for the start of each late step. What follows the rows in `settled` is known."""
    gaps, changes, peak = np.diff(time), np.abs(np.diff(values)), np.abs(values).max()
    ends_a_step = (changes[1:-1] > 0.1 * peak) & (changes[:-2] < 0.02 * peak)
    at_new_rate = (gaps[1:-1] > 3 * gaps[:-2]) & np.isclose(gaps[1:-1], gaps[2:], rtol=0.1)
    late = 1 + np.flatnonzero(ends_a_step & at_new_rate & (changes[2:] < 0.02 * peak))
    late = late[~np.isin(late, list(settled))]
    if len(late):
        notes.append(
            f"{len(late)} step(s) are first logged one interval late; each was taken to begin just after the "
            "last row of the step before."
        )
    return time[late] + 0.01 * gaps[late - 1], values[late + 1]
