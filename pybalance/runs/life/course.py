"""A recorded cycle as a course over time, from which a rehearsal picks its instants."""

from collections.abc import Sequence

import numpy as np

from pybalance.runs.life.recording import Moment
from pybalance.scenario.pack import Floats

_SHARES = (0.4, 0.4, 0.2)  # of the instants: anywhere; where the balancer worked; where the highest voltage moved


class Course:
    """`drawn_as` is the charge that the cells have given at each moment, against the cycle's end.

    A BMS that balances only in the last minutes of a charge meets them on some days and not on others, as that end
    moves against its control periods. So an instant may lie between two moments. Where the load keeps a clock of whole
    periods, `tick_s` is the period, and each instant is one at which the controller would be asked.
    """

    def __init__(self, moments: Sequence[Moment], drawn_as: Floats, length_s: float, tick_s: float | None) -> None:
        self.time_s = np.array([moment.seen.time_s for moment in moments]) - moments[0].seen.time_s
        self._gap_s, self._tick_s = np.maximum(np.diff(self.time_s, append=length_s), 1e-9 * length_s), tick_s
        self._drawn_as, change_as = drawn_as, np.diff(drawn_as, append=0.0)
        first_a = np.array([moment.load_a for moment in moments])
        then_a = np.roll(first_a, -1)
        turns = np.abs(first_a - then_a) > 0.05 * np.abs(first_a + then_a)  # from the one load to the other
        before_s = np.divide(change_as - then_a * self._gap_s, first_a - then_a, out=self._gap_s.copy(), where=turns)
        self._before_s = before_s.clip(0, self._gap_s)
        is_between = turns & (self._before_s == before_s)
        self._first_a = np.where(is_between, first_a, change_as / self._gap_s)
        self._then_a = np.where(is_between, then_a, change_as / self._gap_s)
        loaded_s = np.cumsum(np.r_[0, self._before_s * (first_a != 0) + (self._gap_s - self._before_s) * (then_a != 0)])
        waited = np.array([moment.waits for moment in moments])
        self._loaded_s = loaded_s[:-1] - np.maximum.accumulate(loaded_s[:-1] * waited)  # since it last waited
        self._is_loaded, self._turns = first_a != 0, turns
        corners_as = np.r_[drawn_as, drawn_as + self._first_a * self._before_s]
        self.fullest_as, self.emptiest_as = float(corners_as.min()), float(corners_as.max())

        works = np.array([moment.command.setpoint.any() for moment in moments], dtype=float)
        self._cues = [np.flatnonzero((first_a != 0) & (then_a == 0)), np.flatnonzero(np.diff(works, prepend=1) > 0)]
        highest_v = np.array([moment.seen.voltage_v.max() for moment in moments])
        moves_v = np.abs(np.diff(highest_v, append=highest_v[-1])) + 1e-12
        ends = turns & (first_a < 0)  # of a charge, where the voltage may have risen unseen
        ends |= np.roll(ends, -1)
        weights = (
            self._gap_s,
            works + np.roll(works, -1) + 1e-9,
            moves_v + ends * moves_v.sum() / (ends.sum() + 1),
        )
        self._density = np.dot(_SHARES, [weight / weight.sum() for weight in weights])
        self._reached = np.cumsum(self._density)

    def picks(self, count: int, offset: float, swing: float) -> tuple[list[int], Floats, Floats]:
        """For that many instants in their order: the moment most like each, its charge, and its share of the cycle.

        `swing` is the factor on the length of each charge and discharge. Some moments are added with no share, so
        that timers and latches are set when they should: the last of each load, and the first of the balancer's work.
        """
        places, last = (np.arange(count) + offset) / count, len(self._reached) - 1
        k = np.minimum(np.searchsorted(self._reached, places), last)
        shares = self._gap_s[k] / self._density[k] / (count * self._gap_s.sum())
        into_s = self._gap_s[k] * (1 - (self._reached[k] - places) / self._density[k]).clip(0, 1)
        if self._tick_s:
            late_s = (swing - 1) * (self._loaded_s[k] + into_s * self._is_loaded[k])
            time_s = self.time_s[k] + into_s
            time_s += (-(time_s + late_s) % self._tick_s) / swing + 1e-6
            k = np.searchsorted(self.time_s, time_s) - 1
            into_s = np.minimum(time_s - self.time_s[k], self._gap_s[k])
        after_s = np.maximum(into_s - self._before_s[k], 0)
        drawn_as = self._drawn_as[k] + self._first_a[k] * (into_s - after_s) + self._then_a[k] * after_s
        is_later = np.where(self._turns[k], after_s > 1e-3, into_s > self._gap_s[k] / 2)
        cues = np.concatenate([each if len(each) <= count // 4 else each[:0] for each in self._cues])
        k, drawn_as = np.r_[np.minimum(k + is_later, last), cues], np.r_[drawn_as, self._drawn_as[cues]]
        order = np.argsort(k, kind="stable")
        return k[order].tolist(), drawn_as[order], np.r_[shares, 0.0 * cues][order]
