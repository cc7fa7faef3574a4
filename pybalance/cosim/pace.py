"""A generous limit on how fast a cell's voltage can move, which is quick to work out at every step."""

import numpy as np

from pybalance.scenario.effects import DIFFUSION
from pybalance.scenario.pack import Pack

_BINS = 2000  # of SOC
_MOST_WARMING_K = 60.0  # above the hottest ambient; the factors' slopes are sought that far


class Pace:
    """Each limit is the worst of all cells, and is doubled, since a current may reverse."""

    def __init__(self, pack: Pack) -> None:
        capacity_as, grid = 3600 * pack.capacity_ah, np.linspace(0, 1, _BINS + 1)[:, None].repeat(pack.n, axis=1)
        factors, self._per_kelvin = _worst_factors(pack)
        self._soc_per_as = float((1 / capacity_as).max())
        self._behind_per_a, surface_speed = 0.0, np.ones(pack.n)
        pair_ohm = np.where(pack.resistance_ohm[1:] > 0, pack.resistance_ohm[1:], np.inf)
        started_a = [np.abs(pack.pair_voltage_v) / pair_ohm / (pack.thermal.factor(1) if pack.thermal else 1)]
        if diffusion := pack.diffusion:
            self._behind_per_a = float((diffusion.lag_s / capacity_as).max()) * factors[DIFFUSION]
            surface_speed += diffusion.lag_s / diffusion.time_s
            lag_s = np.maximum(diffusion.lag_s * (pack.thermal.factor(DIFFUSION) if pack.thermal else 1), 1e-9)
            started_a.append(np.abs(diffusion.behind_soc) * capacity_as / lag_s)
        self.started_a = max(float(each.max()) for each in started_a)  # the current that the starting state recalls

        volts_per_as = 2 * ((pack.resistance_ohm[1:] > 0) / pack.capacitance_f).sum(axis=0)
        if gap := pack.hysteresis:
            slope_v = np.abs(np.diff(gap.half_gap_at(grid), axis=0)).max(axis=0) * _BINS
            volts_per_as += 2 * (slope_v + 2 * gap.half_gap_v / gap.width_soc) / capacity_as
        slope_v = np.abs(np.diff(pack.ocv_at(grid), axis=0)) * _BINS
        by_bin = (2 * slope_v * surface_speed / capacity_as + volts_per_as).max(axis=1)
        from_middle = np.maximum(by_bin[_BINS // 2 :], by_bin[_BINS // 2 - 1 :: -1])
        self._volts_per_as = np.maximum.accumulate(from_middle)[::-1].tolist()  # by the bins from the nearer end

        self._ohm_per_as = self._most_ohm = 0.0
        for ohm, shape, factor in zip(pack.resistance_ohm, pack.shape, factors, strict=False):
            steepest = np.abs(np.diff(np.interp(grid[:, 0], *shape))).max() * _BINS if shape else 0.0
            self._ohm_per_as += 2 * steepest * factor * float((ohm / capacity_as).max())
            self._most_ohm += factor * float(ohm.max())
        self._kelvin_per_s, self._kelvin_per_j = _warming(pack)
        self._start, self._ageing = pack, 1.0

    def follow(self, aged: Pack) -> None:
        """Less capacity or more resistance moves no voltage faster than so many times the current would."""
        start = self._start
        growth = aged.resistance_ohm.sum(axis=0) / np.maximum(start.resistance_ohm.sum(axis=0), 1e-30)
        self._ageing = float(max((start.capacity_ah / aged.capacity_ah).max(), growth.max()))

    def most_change_v(self, span_s: float, amps: float, from_end_soc: float = 0.0) -> float:
        """While no current passes `amps`, and no cell starts nearer to full or empty than `from_end_soc`."""
        amps *= self._ageing
        reach = from_end_soc - amps * (span_s * self._soc_per_as + self._behind_per_a)
        volts_per_as = self._volts_per_as[min(int(reach * _BINS), _BINS // 2 - 1) if reach > 0 else 0]
        volts_per_as += amps * self._ohm_per_as
        if self._per_kelvin:
            kelvin_per_s = self._kelvin_per_s + self._kelvin_per_j * amps * amps * self._most_ohm
            volts_per_as += 2 * self._most_ohm * min(self._per_kelvin * kelvin_per_s, 1 / span_s)
        return amps * span_s * volts_per_as


def _worst_factors(pack: Pack) -> tuple[list[float], float]:
    """The largest factor on r0, r1, r2 and diffusion; and the largest share by which any changes in a kelvin."""
    if not (thermal := pack.thermal):
        return [1.0] * 4, 0.0
    coldest, hottest = (np.r_[each, thermal.start_c] for each in thermal.ambient_range_c())
    celsius = np.arange(coldest.min(), hottest.max() + _MOST_WARMING_K)
    factors = np.array([thermal.factor(k, celsius) for k in range(4)])
    return factors.max(axis=1).tolist(), float(np.abs(np.diff(np.log(factors))).max())


def _warming(pack: Pack) -> tuple[float, float]:
    """The fastest change of temperature without heat, in K/s; and what each watt adds to that."""
    if not (thermal := pack.thermal):
        return 0.0, 0.0
    profile = thermal.profile
    ambient = float(np.abs(np.diff(profile.temperature_c) / np.diff(profile.time_s)).max()) if profile else 0.0
    if thermal.heat_capacity_j_per_k is None:
        return ambient, 0.0
    settling = np.abs(thermal.start_c - thermal.ambient_c) * thermal.cooling_w_per_k / thermal.heat_capacity_j_per_k
    return ambient + float(settling.max()), float(2 / thermal.heat_capacity_j_per_k.min())
