"""What a cell's resistances, self-discharge and states can be, within limits on its temperature, SOC and current."""

import numpy as np

from pybalance.errors import PyBalanceError
from pybalance.optimum.linear_program import Interval
from pybalance.scenario.effects import KELVIN, Hysteresis
from pybalance.scenario.pack import Floats, Pack

R0 = 0  # its row among a pack's resistances; those of the RC pairs follow
ANY_SOC = Interval(0.0, 1.0)


class UnboundedCells(PyBalanceError):
    """The cells' effects leave a figure open. The message continues "The bound does not apply to these cells: "."""


def has_effects(pack: Pack) -> bool:
    return bool(pack.thermal or pack.hysteresis or pack.diffusion)


def at_start_c(pack: Pack) -> Interval:
    return Interval(pack.temperature_c, pack.temperature_c)


def product(first: Interval, second: Interval) -> Interval:
    corners = np.broadcast_arrays(*(a * b for a in first for b in second))
    return Interval(np.min(corners, axis=0), np.max(corners, axis=0))


def magnitude(values: Interval) -> Floats:
    return np.asarray(np.abs(values).max(axis=0))


def _corners(points: Floats, within: Interval) -> Floats:
    """Where a line through `points` may be extreme. The first axis is new."""
    points = np.r_[-np.inf, points, np.inf].reshape(-1, *np.ndim(within.low) * [1])
    return np.asarray(np.clip(points, *within))


def shape_range(shape: tuple[Floats, Floats] | None, soc: Interval) -> Interval:
    factors = np.interp(_corners(shape[0], soc), *shape) if shape else np.ones(1)
    return Interval(factors.min(axis=0), factors.max(axis=0))


def factor_range(pack: Pack, index: int, temperature_c: Interval) -> Interval:
    """Of the factor on r0, r1, r2 or diffusion, which need not fall as the temperature rises."""
    if not pack.thermal:
        return Interval(1.0, 1.0)
    factors = pack.thermal.factor(index, _corners(-1 / pack.thermal.warmth - KELVIN, temperature_c))
    return Interval(factors.min(axis=0), factors.max(axis=0))


def resistance_range(pack: Pack, index: int, temperature_c: Interval, soc: Interval = ANY_SOC) -> Interval:
    """Each cell's least and greatest r0, r1 or r2."""
    factors = zip(shape_range(pack.shape[index], soc), factor_range(pack, index, temperature_c), strict=True)
    return Interval(*(pack.resistance_ohm[index] * by_soc * by_temperature for by_soc, by_temperature in factors))


def hysteresis_range(gap: Hysteresis, soc: Interval, soc_per_s: Interval, elapsed_s: Floats) -> Interval:
    """(25), in volts. `soc_per_s` is the current over the capacity: only charging lifts the state."""

    def highest(start: Floats, rate: Floats) -> Floats:
        widths = np.maximum(rate, 0) * elapsed_s / gap.width_soc
        settling, straight = 1 - (1 - start) * np.exp(-gap.exponent * widths), start + np.maximum(1 - start, 1) * widths
        return np.asarray(np.minimum(settling, straight))

    half_gap_v = Interval(*(gap.half_gap_v * factor for factor in shape_range(gap.shape, soc)))
    return product(half_gap_v, Interval(-highest(-gap.state, soc_per_s.high), highest(gap.state, -soc_per_s.low)))
