"""Where a step may end, so that the cycles at its two ends stand for the weather between them."""

import numpy as np

from pybalance.runs.life.cycles import Cycle
from pybalance.scenario.pack import Floats, Pack
from pybalance.scenario.run import DAY_S, YEAR_S

_FOLDS_K = (15.0, -25.0)  # that make ageing and self-discharge e times as fast; and the resistance e times as high
_IN_A_STEP, _IN_ALL = 0.15, 0.015  # by which the ends' mean of either may miss the true mean
_SEASONAL_K = 2.0  # between the warmest month and the coldest, from which each season gets a cycle
_GAP_S = 3600.0  # the longest between two points of the integrals


class Seasons:
    """The misses are summed over the run, and later steps are chosen to make up for earlier ones."""

    def __init__(self, pack: Pack, duration_s: float) -> None:
        self._profile, self._duration_s = pack.thermal and pack.thermal.profile, duration_s
        self._missed = np.zeros(len(_FOLDS_K))
        if not (profile := self._profile):
            return
        whole_s = profile.time_s[-1] if profile.repeat else max(profile.time_s[-1], duration_s + YEAR_S)
        self._time_s = np.union1d(profile.time_s, np.linspace(0, whole_s, 50 + int(min(whole_s / _GAP_S, 2e4))))
        celsius = np.interp(self._time_s, profile.time_s, profile.temperature_c)
        factors = np.exp((celsius - celsius[0]) / np.array(_FOLDS_K)[:, None])
        areas = np.diff(self._time_s) * (factors[:, 1:] + factors[:, :-1]) / 2
        self._integrals = np.cumsum(np.insert(areas, 0, 0, axis=1), axis=1)
        months_s = np.arange(0, duration_s, 30 * DAY_S)
        monthly_k = self.risen_k(months_s, months_s + 30 * DAY_S)
        self._longest_s = YEAR_S / 4 + DAY_S if np.ptp(monthly_k) > _SEASONAL_K else np.inf

    def _mean(self, start_s: Floats | float, end_s: Floats | float) -> Floats:
        """Of both factors, along the first axis."""

        def integral(time_s: Floats) -> Floats:
            rounds, into_s = np.divmod(time_s, self._time_s[-1])
            return np.array([rounds * each[-1] + np.interp(into_s, self._time_s, each) for each in self._integrals])

        start_s, end_s = np.atleast_1d(start_s, end_s)
        return (integral(end_s) - integral(start_s)) / (end_s - start_s)

    def _misses(self, before: Cycle, seconds: Floats) -> tuple[Floats, Floats]:
        """What the ends' mean adds to each factor's integral over the step; and that integral."""
        now_s = before.end.time_s
        ends = self._mean(before.start.time_s, now_s) + self._mean(now_s + seconds, now_s + seconds + before.length_s)
        true = self._mean(now_s, now_s + seconds)
        return seconds * (ends / 2 - true), seconds * true

    def allowed(self, before: Cycle, cycles: int) -> int:
        """The most cycles to step over, up to that many; 0 if no number will do."""
        if not self._profile or cycles < 1:
            return cycles
        cycles = int(min(cycles, self._longest_s / before.length_s))
        counts = np.unique(np.linspace(1, max(cycles, 1), min(max(cycles, 1), 400)).round())
        missed, true = self._misses(before, counts * before.length_s)
        horizon_s = np.maximum(before.end.time_s + counts * before.length_s, self._duration_s / 3)
        allowed = _IN_ALL * horizon_s * self._mean(0.0, horizon_s)
        fits = (np.abs(missed) <= _IN_A_STEP * true) & (np.abs(self._missed[:, None] + missed) <= allowed)
        return int(counts[fits.all(axis=0)].max(initial=0))

    def step(self, before: Cycle, seconds: float) -> None:
        """That step has been made."""
        if self._profile:
            self._missed += self._misses(before, np.array([seconds]))[0].ravel()

    def risen_k(self, start_s: Floats, end_s: Floats) -> Floats:
        """The ambient's rise since the start of the run that would leak as much as the true one between those times."""
        return _FOLDS_K[0] * np.log(self._mean(start_s, end_s)[0])
