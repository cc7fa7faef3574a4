"""A circuit as a vector of logarithms, and what is believed of them before any test is seen.

A penalty of 1 costs as much as the whole RMS error. So beliefs decide only what the tests leave open.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from pybalance.fitting.circuit import REFERENCE_C, Circuit, coldness
from pybalance.tables.numbers import Floats

_SCALARS = ("lag_s", "diffusion_time_s", "width_soc", "gap_share", "exponent")
_NEAR_EMPTY_SOC, _NEAR_EMPTY_SMOOTHING = 0.15, 0.4  # without diffusion, resistances must rise sharply there
_PER_KJ_PER_MOL = 1e3 / (8.314 * 298.15**2)  # the slope of a factor's logarithm in 1/K


@dataclass(frozen=True)
class Limits:
    """Of each resistance and each pair's time constant, near 25 °C."""

    ohm: tuple[float, float]
    time_s: tuple[float, float]
    lag_s: float
    stiffness: float  # of the tables over SOC


def logs_of(circuit: Circuit) -> Floats:
    scalars = [getattr(circuit, name) or 1.0 for name in _SCALARS]
    return np.log(np.r_[circuit.ohm.ravel(), circuit.farad, circuit.factor.ravel(), scalars])


def circuit_at(form: Circuit, logs: Floats) -> Circuit:
    """A term that `form` lacks stays absent."""
    ohm, farad, factor, scalars = np.split(np.exp(logs), np.cumsum([form.ohm.size, 2, form.factor.size]))
    present = {name: value for name, value in zip(_SCALARS, scalars.tolist(), strict=True) if getattr(form, name)}
    return replace(form, ohm=ohm.reshape(3, -1), farad=farad, factor=factor.reshape(4, -1), **present)


def free_of(form: Circuit) -> np.ndarray:
    """Which logarithms may move. The factors stay 1 at the temperature nearest to 25 °C."""
    factor = np.ones(form.factor.shape, bool)
    factor[:, np.argmin(np.abs(form.temperatures_c - REFERENCE_C))] = False
    factor[3] &= bool(form.lag_s)
    scalars = [bool(form.lag_s)] * 2 + [bool(form.gap_share)] * 3
    return np.r_[np.ones(form.ohm.size + 2, bool), factor.ravel(), scalars]


def penalties(form: Circuit, limits: Limits) -> tuple[Floats, Floats, Floats]:
    """Weighted sums of the logarithms, and the range in which each costs nothing."""
    count, size = len(form.knots), len(logs_of(form))
    ohm, farad, factor, scalars = np.split(np.eye(size), np.cumsum([3 * count, 2, form.factor.size]))
    lag, diffusion_time, width, gap_share, exponent = scalars
    times = ohm[count:].reshape(2, count, size) + farad[:, None]

    over_soc = np.diff(np.eye(count), axis=0) * np.sqrt(0.1 / np.diff(form.knots))[:, None]
    near_empty = form.knots[1:, None] <= _NEAR_EMPTY_SOC
    there = 1 if form.lag_s else _NEAR_EMPTY_SMOOTHING
    over_soc *= np.where(near_empty, there, limits.stiffness)
    colder = np.diff(coldness(form.temperatures_c))[:, None]
    slopes = (np.diff(factor.reshape(4, -1, size), axis=1) / colder)[: 4 if form.lag_s else 3]

    terms: list[tuple[float, Floats, tuple[float, float]]] = [  # weight, sums, and the free range of their exponentials
        (0.3, block_diag(over_soc, over_soc, over_soc) @ ohm, (1, 1)),
        (1, ohm, limits.ohm),
        (2, times.mean(axis=1), limits.time_s),
        (1, times, (limits.time_s[0] / 2, 6 * limits.time_s[1])),
        (2, np.diff(slopes, axis=1), (1, 1)),  # one activation energy, unless the tests show several
        (2, slopes[1:] - slopes[0], (1, 1)),
        (100, slopes, (1, np.exp(70 * _PER_KJ_PER_MOL))),  # no resistance falls in the cold
        (3, width, (0.003, 0.2)),
        (0.05, width, (0.03, 0.03)),
        (10, gap_share, (0.3, 1)),
        (1.5, gap_share, (1, 1)),
        (10, exponent, (1, 9)),
        (0.1, exponent, (9, 9)),  # in real cells, short reversals leave little trace
    ]
    if form.lag_s:
        # On a flat OCV a long lag can mimic other things, and would then take much capacity from a steady load.
        terms += [
            (3, lag, (1, 1500)),
            (0.5, lag, (1e-3, limits.lag_s)),
            (20, slopes[3], (0.5, np.exp(30 * _PER_KJ_PER_MOL))),
            (3, diffusion_time, (5, 3600)),
            (1, diffusion_time - lag, (0.3, 2)),  # a sphere has 0.43
            # One state cannot follow all modes. The resistances can stand in for the fast ones, so a long lag is slow.
            (1, diffusion_time - 2 * lag, (1 / 150, 1e3)),
        ]
    blocks = [weight * rows.reshape(-1, size) for weight, rows, _ in terms]
    ranges = np.repeat([weight * np.log(span) for weight, _, span in terms], [len(each) for each in blocks], axis=0)
    return np.vstack(blocks), ranges[:, 0], ranges[:, 1]
