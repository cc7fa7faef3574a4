"""The believed cells as states that move in straight lines over one control period."""

from dataclasses import replace

import numpy as np

from pybalance.scenario.effects import DIFFUSION
from pybalance.scenario.pack import Floats, Pack

BINS = 1000  # the OCV is a straight line over each
GRID = np.arange(BINS + 2) / BINS
_STALE_SOC, _STALE_K = 0.002, 0.03  # values that vary with SOC or temperature are looked up again after this change
_COLDEST_C, _HOTTEST_C, _STEP_K = -100.0, 200.0, 0.02  # of the table of temperature factors


def _has_moved(now: Floats, before: Floats, by: float) -> bool:
    moved = np.abs(now - before)
    return bool(moved[moved.argmax()] > by)


class CellModel:
    """v = OCV(SOC + e) + M h + v1 + v2 - R0 i. The states are SOC, v1, v2, e and h, of which a cell has some.

    The pairs' voltages and e, the surface's SOC less the mean, are lags: each settles at `-gain * i`.
    """

    def __init__(self, belief: Pack) -> None:
        self.belief, self._at_25_c = belief, replace(belief, thermal=None)
        lags = belief.pairs + bool(belief.diffusion)
        self.pairs, self.lags = slice(1, 1 + belief.pairs), slice(1, 1 + lags)
        self.surface = lags if belief.diffusion else 0  # the index of e; 0 without one
        self.size = 1 + lags + bool(belief.hysteresis)  # h is the last
        self.ocv = np.array([curve.at(GRID) for curve in belief.ocv])
        self.resistances_vary = any(shape is not None for shape in belief.shape)
        self.gap_varies = bool(belief.hysteresis and len(belief.hysteresis.shape[0]) > 1)
        self._varies = self.resistances_vary or self.gap_varies

        self._plain = np.zeros((1 + lags, belief.n))  # R0 and the gains, before the temperature's factors
        self._time_per_gain = belief.capacitance_f[: belief.pairs]
        if diffusion := belief.diffusion:
            self._plain[-1] = np.maximum(diffusion.lag_s, 1e-9) / (3600 * belief.capacity_ah)
            self._time_per_gain = np.vstack((self._time_per_gain, diffusion.time_s / self._plain[-1]))
        self._factors, self._present = None, self._plain
        rows = [*range(1 + belief.pairs), *[DIFFUSION] * bool(diffusion)]
        if (thermal := belief.thermal) and thermal.log_factors[rows].any():
            celsius = np.arange(_COLDEST_C, _HOTTEST_C, _STEP_K) + _STEP_K / 2
            with np.errstate(over="ignore"):
                self._factors = np.array([thermal.factor(row, celsius) for row in rows]).clip(1e-9, 1e9)
            self._present = self._plain.copy()
        self.r0, self.gain = self._present[0], self._present[1:]
        self._looked_up_c = np.full(belief.n, np.inf)
        self._plain[: 1 + belief.pairs] = belief.resistance_ohm[: 1 + belief.pairs]
        self.look_up(belief.soc)

    @property
    def follows_temperature(self) -> bool:
        return self._factors is not None

    def follow(self, soc: Floats, temperature_c: Floats | None) -> bool:
        """Bring the values up to date. Returns whether any may have changed."""
        if changed := self._varies and _has_moved(soc, self._looked_up_at, _STALE_SOC):
            self.look_up(soc)
            changed = self.resistances_vary
        if self._factors is None:
            return changed
        assert temperature_c is not None
        if not (changed or _has_moved(temperature_c, self._looked_up_c, _STALE_K)):
            return False
        self._looked_up_c = temperature_c.copy()
        self._column = ((temperature_c - _COLDEST_C) / _STEP_K).astype(np.intp)
        np.multiply(self._plain, self._factors.take(self._column, 1, None, "clip"), self._present)
        return True

    def look_up(self, soc: Floats) -> None:
        for k in range(1 + self.belief.pairs):
            if self.belief.shape[k] is not None:
                self._plain[k] = self._at_25_c.resistance_at(k, soc)
        self._looked_up_at = soc.copy()
        self.look_up_gap(soc)

    def look_up_gap(self, soc: Floats) -> None:
        """M and its slope, and the SOC at which they hold."""
        if hysteresis := self.belief.hysteresis:
            self.gap_v, self.gap_soc = hysteresis.half_gap_at(soc), soc.copy()
            self.gap_slope = (hysteresis.half_gap_at(soc + _STALE_SOC) - self.gap_v) / _STALE_SOC

    def kept(self, period_s: float) -> Floats:
        """The share of each lag that a period leaves."""
        return np.exp(-period_s / (self.gain * self._time_per_gain + 1e-100))

    def change_per_k(self) -> Floats | float:
        """The most that a kelvin changes any of each cell's resistances, as a share of it."""
        if self._factors is None:
            return 0.0
        here, warmer = (self._factors.take(self._column + k, 1, None, "clip") for k in (0, round(1 / _STEP_K)))
        return np.asarray(np.abs(here / warmer - 1).max(axis=0))

    def resistance_error(self, soc: Floats) -> Floats:
        """How far R0 and the pairs' resistances, in rows, may be from those in use, as shares of them.

        The first axis of `soc` runs over possible values, of which the first is the estimate.
        """
        shapes = self.belief.shape[: 1 + self.belief.pairs]
        factors = np.array([np.ones(soc.shape) if shape is None else np.interp(soc, *shape) for shape in shapes])
        return np.asarray(np.abs(factors[:, 1:] - factors[:, :1]).max(axis=1) / factors[:, 0])
