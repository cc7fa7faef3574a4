"""Readings with an offset, seeded noise and a finite resolution."""

from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from pybalance.estimators.options import EstimatorOptions
from pybalance.observation import Observation
from pybalance.scenario.pack import Floats
from pybalance.scenario.per_cell import named_random

_BLOCK = 64  # periods whose noise is drawn at once
_FINEST = 2.0**-60  # a step that rounds nothing away


class Sensors:
    """One sensor for each cell's voltage and current, and for the pack's, which has the cells' mean offset.

    All readings of a period are one vector: voltages, currents, the pack's two, and the cells' mean currents
    over the period. A mean current comes from the same sensor as the present one, and has its error.
    """

    def __init__(self, options: EstimatorOptions, n: int) -> None:
        def vector(volts: float | list[float] | None, amperes: float | list[float] | None) -> Floats:
            v, a = np.broadcast_to(volts or 0.0, n), np.broadcast_to(amperes or 0.0, n)
            return np.concatenate((v, a, (v.mean(), a.mean()), a))

        self._voltages, self._currents, self._pack, self._means = (
            slice(*ends) for ends in pairwise(accumulate((0, n, n, 2, n)))
        )
        offset = vector(options.voltage_offset_v, options.current_offset_a)
        noise = vector(options.voltage_noise_v, options.current_noise_a)
        self._errors = self._draw(offset, noise, np.random.Generator(np.random.SFC64(options.seed or 0)))
        step = vector(options.voltage_step_v, options.current_step_a)
        self._step = np.maximum(step, _FINEST) if step.any() else None

    def _draw(self, offset: Floats, noise: Floats, random: np.random.Generator) -> Iterator[Floats]:
        block, sensors = np.tile(offset, (_BLOCK, 1)), slice(self._means.start)
        while True:
            if noise.any():
                drawn = random.standard_normal((_BLOCK, sensors.stop))
                drawn *= noise[sensors]
                np.add(drawn, offset[sensors], block[:, sensors])
                block[:, self._means] = block[:, self._currents]
            yield from block

    def read(self, seen: Observation, mean_current_a: Floats) -> Floats:
        """Replace the true values in `seen` by readings, and return those of the mean currents."""
        pack = seen.pack_voltage_v, seen.pack_current_a
        values = np.concatenate((seen.voltage_v, seen.current_a, pack, mean_current_a))
        values += next(self._errors)
        if self._step is not None:
            values /= self._step
            np.rint(values, values)
            values *= self._step
        seen.voltage_v, seen.current_a = values[self._voltages], values[self._currents]
        seen.pack_voltage_v, seen.pack_current_a = values[self._pack].tolist()
        return values[self._means]


class Thermometers:
    """One for each cell. Their noise has its own stream, so that it leaves the other sensors' as it is."""

    def __init__(self, options: EstimatorOptions, n: int) -> None:
        self._offset = np.broadcast_to(options.temperature_offset_k or 0.0, n).astype(float)
        self._noise, self._step = options.temperature_noise_k, options.temperature_step_k
        self._random = named_random(options.seed or 0, "estimator.temperature_noise_k")

    def read(self, temperature_c: Floats) -> Floats:
        values = temperature_c + self._offset
        if self._noise:
            values += self._random.normal(0, self._noise, len(values))
        if self._step and self._step > _FINEST:
            values = np.rint(values / self._step) * self._step
        return values
