"""How long a step may be, so that it ends short of a limit whatever the control period is.

An FMU cannot take a step back. So near a limit, each step is cut to the time in which the present currents could use
up most of the room that is left. That time comes from the pack's own curves; the plant alone gives the values.
"""

import math

import numpy as np

from pybalance.cosim.design import Design
from pybalance.cosim.plant import Plant
from pybalance.fmi.fmu import vector
from pybalance.scenario.pack import Floats

_SHARE = 0.7  # of the room, which one step may use
_PAST_V = 3e-4  # a step may end this far past a voltage limit
_SPANS = 2.0 ** -np.arange(0, 20, 0.5)[:, None]  # that are tried, as shares of the longest


class Approach:
    """For averaged runs. The plant has been read under the inputs of the coming step."""

    def __init__(self, design: Design, plant: Plant) -> None:
        self.pack, self.plant, pack = design.pack, plant, design.pack
        self._capacity_as = 3600 * pack.capacity_ah
        self._pair_v = np.zeros((pack.pairs, pack.n))
        names = [name for k in range(pack.pairs) for name in vector(f"pairVoltage{k + 1}", pack.n)]
        self._read_pairs = plant.fmu.reader(names, self._pair_v.reshape(-1))
        grid = np.linspace(0, 1, 2001)[:, None].repeat(pack.n, axis=1)
        slope_v = np.abs(np.diff(pack.ocv_at(grid), axis=0)).max(axis=0) * 2000
        pairs = (pack.resistance_ohm[1:] > 0) / pack.capacitance_f
        self._volts_per_as = float((2 * slope_v / self._capacity_as + 2 * pairs.sum(axis=0)).max())
        slope_ohm = sum(np.abs(np.diff(pack.resistance_at(k, grid) + 0 * grid, axis=0)).max(axis=0) for k in range(3))
        self._ohm_per_as = float((2 * 2000 * slope_ohm / self._capacity_as).max())
        started_a = np.abs(pack.pair_voltage_v) / np.where(pack.resistance_ohm[1:] > 0, pack.resistance_ohm[1:], np.inf)
        self._most_a = float(started_a.max())  # so far; the RC pairs may still hold its voltage

    def is_near(self, room_v: float, span_s: float, balancing_a: float) -> bool:
        """Whether any voltage could move that far in that time. It is quick, and errs towards yes.

        `balancing_a` is a limit on the balancer's currents, which spares looking at them while the room is large.
        """
        self._most_a = max(self._most_a, abs(self.plant.load_a))
        if not self._reaches(room_v, span_s, self._most_a + balancing_a):
            return False
        self._most_a = max(self._most_a, float(np.abs(self.plant.current).max()))
        return self._reaches(room_v, span_s, self._most_a)

    def _reaches(self, room_v: float, span_s: float, amps: float) -> bool:
        return room_v + _PAST_V < amps * span_s * (self._volts_per_as + amps * self._ohm_per_as)

    def time_to_voltage_s(self, floor_v: Floats, ceiling_v: Floats, longest_s: float) -> float:
        """Infinite if a step of `longest_s` is safe."""
        pack, plant, spans = self.pack, self.plant, longest_s * _SPANS
        plant.fmu.check(self._read_pairs())
        soc = plant.soc - (plant.current + pack.self_discharge_a) * spans / self._capacity_as
        changes = [pack.ocv_at(soc) - pack.ocv_at(plant.soc)]
        changes.append(plant.current * (pack.resistance_at(0, plant.soc) - pack.resistance_at(0, soc)))
        for k, volts in enumerate(self._pair_v):
            ohm = np.maximum(pack.resistance_at(k + 1, soc), 1e-12)
            changes.append((plant.current * ohm - volts) * np.expm1(-spans / (ohm * pack.capacitance_f[k])))
        rise, fall = (sum(np.maximum(sign * change, 0) for change in changes) for sign in (1, -1))
        above_v, below_v = np.maximum(ceiling_v - plant.voltage, 0), np.maximum(plant.voltage - floor_v, 0)
        fits = (rise <= _SHARE * above_v + _PAST_V) & (fall <= _SHARE * below_v + _PAST_V)
        too_long = np.flatnonzero(~fits.all(axis=1))
        return float(spans[min(too_long[-1] + 1, len(spans) - 1), 0]) if len(too_long) else math.inf

    def time_to_soc_s(self, lowest: float | None, highest: float | None) -> float:
        plant = self.plant
        rate = -(plant.current + self.pack.self_discharge_a) / self._capacity_as
        limits = np.where(rate > 0, np.inf if highest is None else highest, -np.inf if lowest is None else lowest)
        return float(np.divide(limits - plant.soc, rate, out=np.full(len(rate), np.inf), where=rate != 0).min())
