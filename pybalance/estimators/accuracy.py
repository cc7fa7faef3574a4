"""What an estimator knows of its own errors: their sizes, as on a data sheet, and never a sensor's own offset."""

from dataclasses import dataclass

import numpy as np

from pybalance.estimators.options import EstimatorOptions, PerCell
from pybalance.scenario.pack import Floats, Pack

_OWN_CAPACITY_ERROR, _OWN_RESISTANCE_ERROR = 0.03, 0.1


@dataclass(frozen=True)
class SensorError:
    """Standard deviations of what averaging leaves, and of what it removes."""

    bias: float
    noise: float


@dataclass(frozen=True, eq=False)
class Accuracy:
    """All are standard deviations."""

    voltage_v: SensorError
    current_a: SensorError
    temperature_k: SensorError
    capacity: float  # as a share of the believed one
    resistance: float  # likewise
    drift_per_s: Floats  # of counted SOC, from the current's bias and from self-discharge


def accuracy_of(options: EstimatorOptions, belief: Pack) -> Accuracy:
    o = options
    current = _sensor(o.current_offset_a, o.current_offset_std_a, o.current_noise_a, o.current_step_a)
    leak_a = belief.self_discharge_at(belief.thermal.ambient_range_c()[1] if belief.thermal else None)
    laws = (o.r0_ohm, o.r1_ohm, o.c1_f, o.r2_ohm, o.c2_f, o.resistance_factor, o.activation_j_per_mol)
    diffusion = (o.diffusion_lag_s, o.diffusion_time_s if belief.diffusion else None)
    has_own_laws = any(value is not None for value in (*laws, *diffusion))
    return Accuracy(
        voltage_v=_sensor(o.voltage_offset_v, o.voltage_offset_std_v, o.voltage_noise_v, o.voltage_step_v),
        current_a=current,
        temperature_k=_sensor(
            o.temperature_offset_k, o.temperature_offset_std_k, o.temperature_noise_k, o.temperature_step_k
        ),
        capacity=0.0 if o.capacity_ah is None else _OWN_CAPACITY_ERROR,
        resistance=_OWN_RESISTANCE_ERROR if has_own_laws else 0.0,
        drift_per_s=np.hypot(current.bias, _size(leak_a)) / (3600 * belief.capacity_ah),
    )


def _sensor(offset: PerCell | None, offset_std: float | None, noise: float | None, step: float | None) -> SensorError:
    """Rounding is a bias, unless noise of half a step dithers it."""
    bias, noise, step = _size(offset or 0.0) if offset_std is None else offset_std, noise or 0.0, step or 0.0
    rounding = step / 12**0.5
    if noise < step / 2:
        return SensorError(float(np.hypot(bias, rounding)), float(np.hypot(noise, rounding)) if noise else 0.0)
    return SensorError(bias, float(np.hypot(noise, rounding)))


def _size(values: PerCell | Floats) -> float:
    """One figure for all cells: the RMS, or more if one of them would be an outlier."""
    return float(max(np.sqrt(np.mean(np.square(values))), np.max(np.abs(values)) / 2.5))
