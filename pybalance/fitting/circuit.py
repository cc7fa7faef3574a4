"""The cell's equations as the optimiser sees them, along a measured current and temperature.

This only steers the least squares. Every error that is reported comes from the FMU.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg.lapack import dtbtrs

from pybalance.fitting.drives import Drive
from pybalance.fitting.hysteresis import hysteresis_state
from pybalance.tables.numbers import Floats

REFERENCE_C = 25.0


def coldness(temperature_c: Floats | float) -> Floats:
    """1/T, scaled so that it falls by one for each kelvin near 25 °C."""
    return 298.15**2 / (np.asarray(temperature_c) + 273.15)


def shares(at: Floats, knots: Floats) -> Floats:
    """Each knot's weight (a row) in a table that is straight between the knots and flat beyond them."""
    return np.array([np.interp(at, knots, unit) for unit in np.eye(len(knots))])


def temperature_shares(at_c: Floats, knots_c: Floats) -> Floats:
    """The same for a table that is straight in 1/T, and goes on straight beyond its ends."""
    if len(knots_c) == 1:
        return np.ones((1, len(at_c)))
    at, knots, columns = -coldness(at_c), -coldness(knots_c), np.arange(len(at_c))
    left = np.clip(np.searchsorted(knots, at) - 1, 0, len(knots) - 2)
    found = np.zeros((len(knots), len(at)))
    found[left + 1, columns] = (at - knots[left]) / np.diff(knots)[left]
    found[left, columns] = 1 - found[left + 1, columns]
    return found


@dataclass(frozen=True, eq=False)
class Course:
    """A test with its SOC, and the weights of a circuit's knots at each of its rows."""

    drive: Drive
    soc: Floats
    by_soc: Floats
    by_mid_soc: Floats  # halfway to the next row
    by_temperature: Floats


@dataclass(frozen=True, eq=False)
class Circuit:
    """R0, R1 and R2 (the rows of `ohm`) at each SOC in `knots`, C1 and C2, and the terms that may be absent.

    The rows of `factor` multiply R0, R1, R2 and the diffusion at each of `temperatures_c`. `gap_share` is the part of
    the gap between the slow tests, after the resistive drop, that remains at rest.
    """

    knots: Floats
    ohm: Floats
    farad: Floats
    temperatures_c: Floats = field(default_factory=lambda: np.array([REFERENCE_C]))
    factor: Floats = field(default_factory=lambda: np.ones((4, 1)))
    lag_s: float = 0.0
    diffusion_time_s: float = 100.0
    width_soc: float = 0.03
    gap_share: float = 1.0
    exponent: float = 1.0

    def course(self, drive: Drive, soc: Floats, temperature_c: Floats | float) -> Course:
        by_temperature = temperature_shares(np.broadcast_to(temperature_c, soc.shape), self.temperatures_c)
        return Course(drive, soc, shares(soc, self.knots), shares((soc[1:] + soc[:-1]) / 2, self.knots), by_temperature)

    def drop(self, course: Course) -> Floats:
        """Over R0 and both pairs, starting relaxed."""
        current, step_s = course.drive.current_a, np.diff(course.drive.time_s)
        factor = np.exp(np.log(self.factor[:3]) @ course.by_temperature)
        total = self.ohm[0] @ course.by_soc * factor[0] * current
        for pair in (1, 2):
            ohm = self.ohm[pair] @ course.by_mid_soc * factor[pair, :-1]
            total += lagging(ohm * current[:-1], step_s / (ohm * self.farad[pair - 1]))
        return total

    def derivatives(self, course: Course, rows: slice) -> Floats:
        """The drop's derivatives on `rows` by the logarithms of `ohm`, `farad` and `factor[:3]`: a row for each."""
        current, step_s, count = course.drive.current_a, np.diff(course.drive.time_s), len(self.knots)
        factor = np.exp(np.log(self.factor[:3]) @ course.by_temperature)
        by_ohm = [course.by_soc[:, rows] * self.ohm[0][:, None] * (factor[0] * current)[rows]]
        by_farad, by_factor = [], [course.by_temperature[:, rows] * by_ohm[0].sum(axis=0)]
        for pair in (1, 2):
            plain = self.ohm[pair] @ course.by_mid_soc
            ohm = plain * factor[pair, :-1]
            settled, spans = ohm * current[:-1], step_s / (ohm * self.farad[pair - 1])
            decay = np.exp(-spans)
            through_decay = (lagging(settled, spans)[:-1] - settled) * decay * spans
            through_ohm = through_decay + (1 - decay) * settled
            forcing = np.zeros((count + 1 + len(self.temperatures_c), len(current)))
            np.multiply(course.by_mid_soc, through_ohm / plain, out=forcing[:count, 1:])
            np.multiply(course.by_temperature[:, :-1], through_ohm, out=forcing[count + 1 :, 1:])
            forcing[count, 1:] = through_decay
            found = _recur(decay, forcing)[:, rows]
            by_ohm.append(found[:count] * self.ohm[pair][:, None])
            by_farad.append(found[count : count + 1])
            by_factor.append(found[count + 1 :])
        return np.vstack(by_ohm + by_farad + by_factor)

    def diffusion(self, course: Course, capacity_ah: float) -> Floats:
        """How far the SOC at the particles' surface lies below the mean."""
        if not self.lag_s:
            return np.zeros_like(course.soc)
        factor = np.exp(np.log(self.factor[3]) @ course.by_temperature[:, :-1])
        settled = self.lag_s * factor * course.drive.current_a[:-1] / (3600 * capacity_ah)
        return lagging(settled, np.diff(course.drive.time_s) / (self.diffusion_time_s * factor))

    def hysteresis(self, soc: Floats, start: float) -> Floats:
        return hysteresis_state(soc / self.width_soc, self.exponent, start)


def lagging(settled: Floats, spans: Floats, start: float = 0.0) -> Floats:
    """A state that heads for `settled[k]` over `spans[k]` of its time constants, from each row to the next."""
    decay = np.exp(-spans)
    return _recur(decay, np.r_[start, (1 - decay) * settled][None, :])[0]


def _recur(decay: Floats, forcing: Floats) -> Floats:
    """x[0] = forcing[0] and x[k + 1] = decay[k] x[k] + forcing[k + 1] along each row, as one bidiagonal solve."""
    bands = np.ones((2, len(decay) + 1), order="F")
    bands[1, :-1] = -decay
    return dtbtrs(bands, forcing.T, uplo="L", diag="U", overwrite_b=True)[0].T
