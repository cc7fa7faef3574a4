"""Where a step may end, so that the cycles at its two ends stand for the weather between them."""

import numpy as np

from pybalance.runs.life.cycles import Cycle
from pybalance.runs.life.sample import ages_of, usable_as
from pybalance.scenario.pack import Floats, Pack
from pybalance.scenario.run import DAY_S, YEAR_S

_FOLDS_K = (15.0, -25.0)  # that make ageing and self-discharge e times as fast; and the resistance e times as high
_IN_A_STEP, _IN_ALL = 0.15, 0.015  # by which the ends' mean of either may miss the true mean
_SEASONAL_K = 2.0  # between the warmest month and the coldest, from which each season gets a cycle
_UNTRIED_K, _TELLING_K = 5.0, 1.5  # that a step may go beyond the cycles so far; between two that show a slope
_RANGE, _MISS = 0.08, 0.004  # of the energy delivered: how far the weather may move it in a step, and its mean
_GAP_S = 3600.0  # the longest between two points of the integrals


class Seasons:
    """The misses are summed over the run, and later steps are chosen to make up for earlier ones.

    How the weather moves the energy delivered is not known beforehand: at a cut-off voltage, the cold can take all of
    it. That is learnt from the cycles, as they go further into each season.
    """

    def __init__(self, pack: Pack, duration_s: float) -> None:
        self._profile, self._duration_s = pack.thermal and pack.thermal.profile, duration_s
        self._pack, self._missed = pack, np.zeros(len(_FOLDS_K))
        self._tried_k, self._slope = (
            (np.inf, -np.inf),
            0.0,
        )  # the steepest share of the energy delivered for each kelvin
        self._last: tuple[float, Floats] | None = None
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

    def learn(self, cycle: Cycle) -> None:
        """The slope is that of the energy, or of its share of the usable charge if that is less."""
        if not self._profile:
            return
        kelvin = float(self.risen_k(np.array([cycle.start.time_s]), np.array([cycle.end.time_s]))[0])
        self._tried_k = min(self._tried_k[0], kelvin), max(self._tried_k[1], kelvin)
        usable = usable_as(self._pack, cycle.end.soc, ages_of(self._pack, cycle.end.state))
        delivered = cycle.totals["discharged_j"] / cycle.length_s / np.array([1, usable + 1e-9])
        if self._last and abs(apart_k := kelvin - self._last[0]) > _TELLING_K:
            change = np.abs(delivered - self._last[1]) / np.maximum(np.maximum(delivered, self._last[1]), 1e-30)
            self._slope, self._last = max(self._slope, float(change.min()) / abs(apart_k)), None
        self._last = self._last or (kelvin, delivered)

    def _weather(self, before: Cycle, cycles: int) -> tuple[Floats, Floats, Floats]:
        """For each step up to that many cycles: its coldest cycle, its warmest, and by what its ends miss its mean."""
        edges_s = before.end.time_s + before.length_s * np.arange(-1, cycles + 2)
        kelvin = self.risen_k(edges_s[:-1], edges_s[1:])
        missed_k = (kelvin[0] + kelvin[2:]) / 2 - np.cumsum(kelvin[1:-1]) / np.arange(1, cycles + 1)
        return np.minimum.accumulate(kelvin)[2:], np.maximum.accumulate(kelvin)[2:], np.abs(missed_k)

    def allowed(self, before: Cycle, cycles: int) -> int:
        """The most cycles to step over, up to that many; 0 if no number will do."""
        if not self._profile or (cycles := int(min(cycles, self._longest_s / before.length_s))) < 1:
            return cycles
        counts = np.arange(1, cycles + 1, dtype=np.float64)
        missed, true = self._misses(before, counts * before.length_s)
        horizon_s = np.maximum(before.end.time_s + counts * before.length_s, self._duration_s / 3)
        allowed = _IN_ALL * horizon_s * self._mean(0.0, horizon_s)
        fits = (np.abs(missed) <= _IN_A_STEP * true) & (np.abs(self._missed[:, None] + missed) <= allowed)
        coldest, warmest, missed_k = self._weather(before, cycles)
        is_tried = (coldest > self._tried_k[0] - _UNTRIED_K) & (warmest < self._tried_k[1] + _UNTRIED_K)
        is_even = (self._slope * (warmest - coldest) <= _RANGE) & (self._slope * missed_k <= _MISS)
        has_load = before.totals["gross_load_as"] > 0
        return int(counts[fits.all(axis=0) & ((is_tried & is_even) | (not has_load))].max(initial=0))

    def error(self, before: Cycle, cycles: int) -> float:
        """Of the energy delivered over that step."""
        if not self._profile:
            return 0.0
        coldest, warmest, missed_k = (each[-1] for each in self._weather(before, cycles))
        return float(self._slope * (missed_k + (warmest - coldest) / 20))

    def step(self, before: Cycle, seconds: float) -> None:
        """That step has been made."""
        if self._profile:
            self._missed += self._misses(before, np.array([seconds]))[0].ravel()

    def risen_k(self, start_s: Floats, end_s: Floats) -> Floats:
        """The ambient's rise since the start of the run that would leak as much as the true one between those times."""
        return _FOLDS_K[0] * np.log(self._mean(start_s, end_s)[0])
