"""The equivalent circuit as the optimiser sees it: its voltage drop, and that drop's derivatives.

This only steers the least squares. Every error that is reported comes from the FMU.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtbtrs

from pybalance.tables.numbers import Floats


@dataclass(frozen=True, eq=False)
class Drive:
    """A measured test. Each current holds until the next time; a voltage of NaN was not measured."""

    time_s: Floats
    current_a: Floats
    voltage_v: Floats

    @property
    def discharged_ah(self) -> Floats:
        return np.r_[0.0, np.cumsum(self.current_a[:-1] * np.diff(self.time_s))] / 3600

    def part(self, start: int, stop: int) -> Drive:
        rows = slice(start, stop)
        return Drive(self.time_s[rows] - self.time_s[start], self.current_a[rows], self.voltage_v[rows])


@dataclass(frozen=True, eq=False)
class Circuit:
    """R0, R1 and R2 (the rows of `ohm`) at each SOC in `knots`, and C1 and C2."""

    knots: Floats
    ohm: Floats
    farad: Floats

    def drop(self, drive: Drive, soc: Floats) -> Floats:
        """OCV less terminal voltage, starting relaxed."""
        current, step_s = drive.current_a, np.diff(drive.time_s)
        total = np.interp(soc, self.knots, self.ohm[0]) * current
        for at_knots, farad in zip(self.ohm[1:], self.farad, strict=True):
            ohm = np.interp((soc[1:] + soc[:-1]) / 2, self.knots, at_knots)
            decay = np.exp(-step_s / (ohm * farad))
            total += _recur(decay, ((1 - decay) * ohm * current[:-1])[:, None])[:, 0]
        return total

    def derivatives(self, drive: Drive, soc: Floats, rows: slice) -> Floats:
        """The drop's derivatives on `rows` by the logarithm of each of `ohm.ravel()`, then of `farad`."""
        current, step_s = drive.current_a, np.diff(drive.time_s)
        by_ohm = [self._shares(soc[rows]) * self.ohm[0] * current[rows, None]]
        by_farad = []
        shares = self._shares((soc[1:] + soc[:-1]) / 2)
        for at_knots, farad in zip(self.ohm[1:], self.farad, strict=True):
            ohm = shares @ at_knots
            decay, settled = np.exp(-step_s / (ohm * farad)), ohm * current[:-1]
            voltage = _recur(decay, ((1 - decay) * settled)[:, None])[:-1, 0]
            through_decay = (voltage - settled) * decay * step_s / (ohm * farad)
            through_ohm = (through_decay + (1 - decay) * settled) / ohm
            both = _recur(decay, np.c_[through_ohm[:, None] * shares * at_knots, through_decay])[rows]
            by_ohm.append(both[:, :-1])
            by_farad.append(both[:, -1:])
        return np.hstack(by_ohm + by_farad)

    def steady_ohms(self, soc: Floats) -> Floats:
        """Each of `ohm.ravel()`'s part in the resistance to a steady current, at each SOC."""
        return np.tile(self._shares(soc), 3) * self.ohm.ravel()

    def _shares(self, soc: Floats) -> Floats:
        return np.column_stack([np.interp(soc, self.knots, unit) for unit in np.eye(len(self.knots))])


def _recur(decay: Floats, forcing: Floats) -> Floats:
    """x[0] = 0 and x[k + 1] = decay[k] x[k] + forcing[k] for each column, as one bidiagonal solve."""
    bands = np.array([np.ones(len(decay) + 1), np.r_[-decay, 0.0]])
    return dtbtrs(bands, np.vstack([np.zeros(forcing.shape[1]), forcing]), uplo="L", diag="U")[0]
