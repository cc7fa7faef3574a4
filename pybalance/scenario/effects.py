"""The optional parts of a pack's cells: temperature, hysteresis and diffusion.

The plant works these laws out itself. Here they serve what must look ahead of it: step sizes, estimators, the bound.
In every array, the last axis runs over the cells.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pybalance.errors import InputError
from pybalance.scenario.ambient import AmbientProfile, profile_of
from pybalance.scenario.cell import HysteresisCurve
from pybalance.tables.numbers import Floats

ROOM_C, KELVIN = 25.0, 273.15
TEMPERATURE_LAWS = ("resistance_factor", "activation_j_per_mol")  # either replaces the other
DIFFUSION = 3  # its index among the factors, after r0, r1 and r2
_GAS_J_PER_MOL_K = 8.314462618
_LEAK_ACTIVATION = 38_700.0  # IEST's 100 Ah cell leaks 142 uA at 20 C, and 620 uA at 50 C
_WIDTH_SOC = 0.03
_ASK_FOR_TEMPERATURE = ("ambient_c", "ambient_offset_k", "resistance_factor")


@dataclass(frozen=True, eq=False)
class Thermal:
    """Where no temperature is given, the methods take the one at the start."""

    ambient_c: Floats  # at the start
    profile: AmbientProfile | None  # all cells' ambients change as it does
    start_c: Floats
    heat_capacity_j_per_k: Floats | None  # None: the cells are at ambient
    cooling_w_per_k: Floats
    warmth: Floats  # -1/T at the points of the factors
    log_factors: Floats  # rows r0, r1, r2 and diffusion
    leak_activation_j_per_mol: Floats

    def factor(self, index: int, temperature_c: Floats | None = None) -> Floats:
        return np.exp(self.log_factor(index, _warmth(self.start_c if temperature_c is None else temperature_c)))

    def log_factor(self, index: int, warmth: Floats) -> Floats:
        x, y = self.warmth, self.log_factors[index]
        k = np.searchsorted(x[1:-1], warmth)
        return np.asarray(y[k] + (y[k + 1] - y[k]) * (warmth - x[k]) / (x[k + 1] - x[k]))

    def leak_factor(self, temperature_c: Floats | None = None) -> Floats:
        above = _warmth(self.start_c if temperature_c is None else temperature_c) - _warmth(ROOM_C)
        return np.exp(self.leak_activation_j_per_mol / _GAS_J_PER_MOL_K * above)

    def ambient_range_c(self) -> tuple[Floats, Floats]:
        """Each cell's lowest and highest, over all time."""
        points = np.array(self.profile.temperature_c if self.profile else [0.0])
        return self.ambient_c + points.min() - points[0], self.ambient_c + points.max() - points[0]


@dataclass(frozen=True, eq=False)
class Hysteresis:
    """The half gap at some SOC is `half_gap_v * shape`.

    The state h obeys h' = -(i + |i| h |h|^(exponent - 1)) / (Q width).
    """

    half_gap_v: Floats
    shape: tuple[Floats, Floats]  # SOC and factor, at most 1
    width_soc: Floats
    exponent: float
    state: Floats  # at the start

    def half_gap_at(self, soc: Floats) -> Floats:
        return self.half_gap_v * np.interp(soc, *self.shape)

    def volts_at(self, soc: Floats, state: Floats | None = None) -> Floats:
        return self.half_gap_at(soc) * (self.state if state is None else state)


@dataclass(frozen=True, eq=False)
class Diffusion:
    lag_s: Floats
    time_s: Floats
    behind_soc: Floats  # mean less surface SOC, at the start

    def surface(self, soc: Floats, behind_soc: Floats | None = None) -> Floats:
        surface = soc - (self.behind_soc if behind_soc is None else behind_soc)
        return np.minimum(np.maximum(surface, np.minimum(soc, 0)), np.maximum(soc, 1))


def _warmth(temperature_c: Any) -> Any:
    return -1 / (temperature_c + KELVIN)


def column_of(values: Mapping[str, Any], key: str, n: int, default: Any = 0.0) -> Floats:
    return np.broadcast_to(np.array(values.get(key, default), dtype=float), n).copy()


def thermal_of(values: Mapping[str, Any], n: int, size: float) -> Thermal | None:
    """`values` are those of [pack], with spreads drawn and files read."""
    capacity = column_of(values, "heat_capacity_j_per_k", n) * size
    if "heat_capacity_j_per_k" not in values and "cooling_w_per_k" in values:
        raise InputError("pack.heat_capacity_j_per_k is missing: a thermal node needs it beside cooling_w_per_k.")
    if capacity.any() and "cooling_w_per_k" not in values:
        raise InputError("pack.cooling_w_per_k is missing: a thermal node needs it. For no cooling at all, give 0.")
    if capacity.any() and not capacity.all():
        raise InputError(
            "pack.heat_capacity_j_per_k is 0 for only some cells. Give all of them a thermal node, or none."
        )
    if not (capacity.any() or values.get("activation_j_per_mol") or any(key in values for key in _ASK_FOR_TEMPERATURE)):
        return None
    profile = profile_of(values.get("ambient_c"))
    ambient = profile.temperature_c[0] if profile else column_of(values, "ambient_c", n, ROOM_C)
    ambient_c = ambient + column_of(values, "ambient_offset_k", n)
    if not -100 <= ambient_c[k := np.abs(ambient_c - ROOM_C).argmax()] <= 150:
        raise InputError(f"pack.ambient_offset_k takes cell {k + 1} to {ambient_c[k]:g} °C. Correct it.")
    warmth, log_factors = _factors(values)
    return Thermal(
        ambient_c=ambient_c,
        profile=profile,
        start_c=column_of(values, "temperature_c", n, ambient_c) if capacity.any() else ambient_c,
        heat_capacity_j_per_k=capacity if capacity.any() else None,
        cooling_w_per_k=column_of(values, "cooling_w_per_k", n) * size,
        warmth=warmth,
        log_factors=log_factors,
        leak_activation_j_per_mol=column_of(values, "self_discharge_activation_j_per_mol", n, _LEAK_ACTIVATION),
    )


def _factors(values: Mapping[str, Any]) -> tuple[Floats, Floats]:
    if (table := values.get("resistance_factor")) is None:
        warmth = _warmth(values.get("resistances_at_c", ROOM_C) + np.array([-25.0, 0.0]))
        slope = values.get("activation_j_per_mol", 0.0) / _GAS_J_PER_MOL_K
        return warmth, np.tile(slope * (warmth[1] - warmth), (4, 1))
    if "activation_j_per_mol" in values:
        raise InputError(
            "pack.activation_j_per_mol and resistance_factor both say how resistances follow temperature. Remove one."
        )
    ones = [1.0] * len(table.temperature_c)
    rows = [factors or ones for factors in (table.r0, table.r1, table.r2, table.diffusion)]
    return _warmth(np.array(table.temperature_c)), np.log(rows)


def hysteresis_of(values: Mapping[str, Any], n: int) -> Hysteresis | None:
    shape = (np.array([0.5]), np.ones(1))
    if isinstance(curve := values.get("hysteresis_v"), HysteresisCurve):
        half_gap_v = np.full(n, max(curve.voltage_v))
        shape = (np.array(curve.soc), np.array(curve.voltage_v) / (max(curve.voltage_v) or 1))
    else:
        half_gap_v = column_of(values, "hysteresis_v", n)
    width, state = column_of(values, "hysteresis_width_soc", n, _WIDTH_SOC), column_of(values, "hysteresis_state", n)
    return (
        Hysteresis(half_gap_v, shape, width, values.get("hysteresis_exponent", 1.0), state)
        if half_gap_v.any()
        else None
    )


def diffusion_of(values: Mapping[str, Any], n: int) -> Diffusion | None:
    if not (lag_s := column_of(values, "diffusion_lag_s", n)).any():
        return None
    if "diffusion_time_s" not in values:
        raise InputError("pack.diffusion_time_s is missing: diffusion needs it beside diffusion_lag_s.")
    return Diffusion(lag_s, column_of(values, "diffusion_time_s", n), column_of(values, "diffusion_soc", n))
