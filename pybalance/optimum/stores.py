"""The energy that hysteresis and diffusion can hold and give back, for the limits on loss and temperature."""

from typing import NamedTuple

import numpy as np

from pybalance.optimum.cell_ranges import magnitude, shape_range
from pybalance.optimum.linear_program import Interval
from pybalance.optimum.reachable import SOC_STEP, ReachableSet
from pybalance.scenario.pack import Floats

_SOC_FRACTIONS = np.linspace(0, 1, 129)[:, None]  # of a cell's interval of SOCs: where its energy is sampled
_LEAST_LAG_S = 1e-9


class Store(NamedTuple):
    """Each has an item for each cell."""

    start_j: Floats  # at most this at the start
    most_j: Floats
    stray_w: Floats  # the power that enters it differs by up to this from its growth and its heat


def hysteresis_store(reach: ReachableSet) -> Store:
    """(27). It holds `half_gap * capacity * width * state**2 / 2`, but the books omit the change of the half gap."""
    pack = reach.pack
    if not (gap := pack.hysteresis):
        return Store(*np.zeros((3, pack.n)))
    charge_as, (points, factors) = reach.curves.capacity_as * gap.width_soc / 2, gap.shape
    met = (points[1:, None] >= reach.soc.low) & (points[:-1, None] <= reach.soc.high)
    steepest = (met * np.abs(np.diff(factors) / np.diff(points))[:, None]).max(axis=0, initial=0.0)
    return Store(
        start_j=charge_as * gap.half_gap_at(pack.soc) * gap.state**2,
        most_j=charge_as * gap.half_gap_v * shape_range(gap.shape, reach.soc).high,
        stray_w=gap.width_soc / 2 * gap.half_gap_v * steepest * (reach.peak_a + reach.self_discharge_a.high),
    )


def diffusion_store(reach: ReachableSet) -> Store:
    """(28). Diffusion is an exchange between a surface and a core, which only makes heat where the OCV never falls."""
    pack, curves = reach.pack, reach.curves
    if not (diffusion := pack.diffusion):
        return Store(*np.zeros((3, pack.n)))

    core = np.maximum(diffusion.lag_s, _LEAST_LAG_S) / diffusion.time_s  # its capacity over that of the surface

    def held_j(soc: Interval, behind_soc: Interval) -> Floats:
        """It grows with the lag in either direction. Between the sampled SOCs, its slope is at most `span_v`."""
        span_v, mean = (
            np.ptp(_layer_voltages(reach, soc, behind_soc), axis=0),
            soc.low + _SOC_FRACTIONS * (soc.high - soc.low),
        )
        area = curves.area_under_envelope
        layers_v = [(area(mean - behind) + core * area(mean + behind / core)) / (1 + core) for behind in behind_soc]
        sampled_v = (layers_v - area(mean)).max(axis=(0, 1)) + span_v * (mean[1] - mean[0] + SOC_STEP) / 2
        return np.asarray(curves.capacity_as * np.minimum(sampled_v, magnitude(behind_soc) * span_v / (1 + core)))

    start_j = held_j(Interval(pack.soc, pack.soc), Interval(diffusion.behind_soc, diffusion.behind_soc))
    dip_v = curves.most(curves.upper_envelope - curves.ocv, reach.surface_soc)
    return Store(start_j, held_j(reach.soc, reach.behind_soc), dip_v * (reach.peak_a + reach.self_discharge_a.high))


def least_leak_v(reach: ReachableSet) -> Floats:
    """The least heat of a coulomb of self-discharge. With diffusion, it drains both surface and core."""
    if reach.pack.diffusion:
        return np.asarray(_layer_voltages(reach, reach.soc, reach.behind_soc).low)
    return np.asarray(reach.ocv_v.low.min(axis=0))


def _layer_voltages(reach: ReachableSet, soc: Interval, behind_soc: Interval) -> Interval:
    """The upper envelope of the OCV, at the lowest and the highest SOC of either surface or core."""
    diffusion, curves = reach.pack.diffusion, reach.curves
    assert diffusion
    ahead = diffusion.time_s / np.maximum(diffusion.lag_s, _LEAST_LAG_S)
    offsets = [factor * behind for behind in behind_soc for factor in (-1.0, ahead)]
    lowest, highest = soc.low + np.min(offsets, axis=0), soc.high + np.max(offsets, axis=0)
    return Interval(curves.at(curves.upper_envelope, lowest), curves.at(curves.upper_envelope, highest))
