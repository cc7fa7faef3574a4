"""The part of a longer test that shows the resistances, without the steady charges and discharges around it."""

from itertools import groupby, pairwise

import numpy as np

from pybalance.fitting.drives import Drive
from pybalance.fitting.replay import is_too_long
from pybalance.fitting.start import OVERRUN
from pybalance.tables.numbers import Floats

_TURN = 0.25  # of the capacity: a smaller reversal is a pulse, or regenerative braking
_FEWEST_STEPS = 4


def fits_the_cell(drive: Drive, capacity_ah: float) -> bool:
    """Whether some starting SOC keeps the whole test between full and about empty."""
    used = drive.discharged_ah / capacity_ah
    return bool(np.ptp(used) <= 1 + OVERRUN and used.min() > -0.999)


def useful_part(drive: Drive, capacity_ah: float, notes: list[str]) -> Drive:
    """Split the test where it turns between charging and discharging, and keep the legs in which the current steps."""
    used = drive.discharged_ah / capacity_ah
    size = np.abs(drive.current_a)
    is_resting = size < min(capacity_ah / 100, 0.01 * size.max())
    legs = list(pairwise(_turns(used, is_resting)))
    is_step = np.abs(np.diff(drive.current_a)) > 0.1 * size.max()

    def steps(leg: tuple[int, int]) -> int:
        return int(is_step[leg[0] : leg[1] - 1].sum())

    def merit(leg: tuple[int, int]) -> tuple[int, bool, float]:
        return steps(leg), bool(used[leg[1]] > used[leg[0]]), float(size[leg[0] : leg[1]].max())

    def part(leg: tuple[int, int]) -> Drive:
        return drive.part(leg[0], leg[1] + 1)

    most = max(map(steps, legs))
    runs = groupby(legs, key=lambda leg: steps(leg) >= max(_FEWEST_STEPS, most / 4))
    spans = [(run[0][0], run[-1][1]) for run in (list(run) for is_dynamic, run in runs if is_dynamic)]
    best = max(spans, key=merit, default=(0, len(used) - 1))
    if not fits_the_cell(part(best), capacity_ah) or is_too_long(part(best)):
        best = max(legs, key=merit)
    start, stop = best
    if -1 - OVERRUN < (charged := used[start : stop + 1].min() - used[start]) <= -0.999:
        start += int(np.argmax(used[start : stop + 1] - used[start] < charged + 0.98))  # it starts below empty
    start += int(np.argmax(np.isfinite(drive.voltage_v[start:stop])))
    if (start, stop) != (0, len(used) - 1):
        notes.append(
            f"{drive.source}: the part from {drive.time_s[start] / 3600:.2f} h to {drive.time_s[stop] / 3600:.2f} h "
            f"was used, of {drive.time_s[-1] / 3600:.2f} h; the rest is other charges and discharges."
        )
    return part((start, stop))


def _turns(used: Floats, is_resting: np.ndarray) -> list[int]:
    """The first row, the last, and the end of the rest at each point where the test turns."""
    turns, direction, lowest, highest = [0], 0, 0, 0
    levels = used.tolist()
    for row, level in enumerate(levels):
        lowest = row if level <= levels[lowest] else lowest
        highest = row if level >= levels[highest] else highest
        if direction <= 0 and level - levels[lowest] > _TURN:
            turns += [lowest] * (direction < 0)
            direction, highest = 1, row
        elif direction >= 0 and levels[highest] - level > _TURN:
            turns += [highest] * (direction > 0)
            direction, lowest = -1, row
    for k, row in enumerate(turns[1:], 1):
        row += int(np.argmin(is_resting[row:]))
        turns[k] = row - int(is_resting[row - 1])
    return sorted({*turns, len(levels) - 1})
