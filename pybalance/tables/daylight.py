"""Local time stamps, without the hour that daylight saving skips in spring and repeats in autumn."""

import datetime as dt
from collections.abc import Callable
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from pybalance.tables.numbers import Floats
from pybalance.tables.table import Table

_HOUR_S = 3600.0
# One zone for each of the common rules on when the clocks change.
_ZONES = (
    "Europe/London",
    "Europe/Berlin",
    "Europe/Helsinki",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Santiago",
    "Asia/Jerusalem",
)


def without_clock_changes(table: Table, stamps: Floats, timers: Callable[[], list[Floats]]) -> Floats:
    """`stamps` count from 1970 on the local clock. `timers` gives the file's other time columns, in seconds."""
    rows = np.flatnonzero(np.isfinite(stamps))
    if len(rows) < 2:
        return stamps
    if np.sign(np.diff(stamps[rows])).sum() < 0:
        rows = rows[::-1]
    local, steps = stamps[rows], np.diff(stamps[rows])
    stated = _stated_zone(table)
    witnesses: list[Floats] | None = None
    shifts = np.zeros(len(steps))
    for k in np.flatnonzero((steps > _HOUR_S) | ((steps <= 0) & (steps > -_HOUR_S - 1))):
        shift = _HOUR_S if steps[k] > 0 else -_HOUR_S
        around = np.r_[steps[max(k - 5, 0) : k], steps[k + 1 : k + 6]]
        if not stated and (not len(around) or abs(steps[k] - np.median(around)) < _HOUR_S / 2):
            continue
        zones = [stated] if stated else _known_zones()
        clocks_change = any(_changes(zone, local[k], local[k + 1], shift) for zone in zones)
        if shift < 0 and (shifts[np.abs(local[:-1] - local[k]) < 2 * _HOUR_S] < 0).any():
            continue  # an hour is repeated only once
        place = table.place(int(rows[k + 1]))
        if witnesses is None:
            witnesses = [each for timer in timers() if _keeps_pace(each := np.diff(timer[rows]), steps)]
        timed = [each[k] for each in witnesses if each[k] > 0]
        if stated:
            reason = "as `time_zone` says" if clocks_change and (steps[k] or np.median(steps) > _HOUR_S / 2) else ""
        elif any(abs(step - steps[k]) < 61 for step in timed):
            reason = ""
        elif any(abs(step + shift - steps[k]) < 61 for step in timed):
            reason = "as the file's timer shows"
        elif clocks_change and steps[k] - shift <= 2 * around.max():
            reason = 'going by the date; `time_zone` = "UTC" takes the stamps as they are'
        else:
            reason = ""
            if clocks_change and shift > 0:
                table.notes.append(
                    f"The gap before {place} may hold the hour that daylight saving skips. It was counted as time; "
                    "if the stamps are local time, set `time_zone`."
                )
        if reason:
            shifts[k] = shift
            what = "skips an hour, which was not counted" if shift > 0 else "repeats an hour, which was counted"
            table.notes.append(f"Before {place}, daylight saving {what}, {reason}.")
    mended = stamps.copy()
    mended[rows[1:]] -= np.cumsum(shifts)
    return mended


def _keeps_pace(timer_steps: Floats, steps: Floats) -> bool:
    return bool(np.mean(np.abs(timer_steps - steps) <= 1 + 0.1 * np.abs(steps)) >= 0.5)


def _stated_zone(table: Table) -> ZoneInfo | None:
    if (name := table.options.time_zone) is None:
        return None
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise table.error(f'`time_zone` is {name!r}. Set it to a name such as "Europe/Berlin" or "UTC".') from None


def _known_zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in _ZONES]


def _changes(zone: ZoneInfo, before: float, after: float, shift: float) -> bool:
    """Whether this zone's clocks move by `shift` between two readings of them."""
    try:
        first, second = (dt.datetime(1970, 1, 1) + dt.timedelta(seconds=float(s)) for s in (before, after))
    except OverflowError:
        return False
    offsets = [zone.utcoffset(moment) or dt.timedelta() for moment in (first, second.replace(fold=int(shift < 0)))]
    return (offsets[1] - offsets[0]).total_seconds() == shift
