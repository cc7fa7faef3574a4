"""How long a step may be, so that it ends short of a limit whatever the control period is.

An FMU cannot take a step back. So near a limit, each step is cut to the time in which the present currents could use
up most of the room that is left. That time comes from the pack's own curves; the plant alone gives the values.
"""

import math

import numpy as np

from pybalance.cosim.ambient import Ambient
from pybalance.cosim.cell_values import AGEING_OUTPUTS, cell_states
from pybalance.cosim.pace import Pace
from pybalance.cosim.plant import Plant
from pybalance.fmi.fmu import vector
from pybalance.scenario.effects import DIFFUSION
from pybalance.scenario.pack import Floats, Pack

_SHARE = 0.7  # of the room, which one step may use
_PAST_V = 3e-4  # a step may end this far past a voltage limit
_SHORT_SOC = 0.02  # a step in which no cell fades enough to matter
_SPANS = 2.0 ** -np.arange(0, 20, 0.5)[:, None]  # that are tried, as shares of the longest


class Approach:
    """For averaged runs. The plant has been read under the inputs of the coming step."""

    def __init__(self, pack: Pack, plant: Plant, ambient: Ambient, faults_a: float) -> None:
        """`faults_a` is the most that faults may draw."""
        self._faults_a = faults_a
        self.pack, self.plant, self._ambient, self._pace = pack, plant, ambient, Pace(pack)
        self._capacity_as = plant.capacity_as
        outputs = [state.output for state in cell_states(pack) if state.output not in AGEING_OUTPUTS]
        values = np.zeros((len(outputs), pack.n))
        self._pair_v, self._states = values[: pack.pairs], dict(zip(outputs, values, strict=True))
        self._read_states = plant.fmu.reader(
            [each for name in outputs for each in vector(name, pack.n)], values.ravel()
        )
        self._most_a = self._pace.started_a  # so far; the RC pairs may still hold its voltage

    def follow(self, aged: Pack) -> None:
        self.pack = aged
        self._pace.follow(aged)

    def is_near(self, room_v: float, span_s: float, balancing_a: float) -> bool:
        """Whether any voltage could move that far in that time. It is quick, and errs towards yes.

        `balancing_a` is a limit on the balancer's currents, which spares looking at them while the room is large.
        """
        self._most_a, room_v = max(self._most_a, abs(self.plant.load_a)), room_v + _PAST_V
        if self._pace.most_change_v(span_s, self._most_a + balancing_a) <= room_v:
            return False
        soc, current = self.plant.soc, self.plant.current
        self._most_a = max(self._most_a, current[current.argmax()], -current[current.argmin()])
        return (
            self._pace.most_change_v(
                span_s, self._most_a + self._faults_a, min(soc[soc.argmin()], 1 - soc[soc.argmax()])
            )
            > room_v
        )

    def time_to_voltage_s(self, now: float, floor_v: Floats, ceiling_v: Floats, longest_s: float) -> float:
        """Infinite if a step of `longest_s` is safe."""
        plant, spans = self.plant, longest_s * _SPANS
        changes = self._changes_v(now, spans)
        rise, fall = (sum(np.maximum(sign * change, 0) for change in changes) for sign in (1, -1))
        above_v, below_v = np.maximum(ceiling_v - plant.voltage, 0), np.maximum(plant.voltage - floor_v, 0)
        fits = (rise <= _SHARE * above_v + _PAST_V) & (fall <= _SHARE * below_v + _PAST_V)
        too_long = np.flatnonzero(~fits.all(axis=1))
        return float(spans[min(too_long[-1] + 1, len(spans) - 1), 0]) if len(too_long) else math.inf

    def _changes_v(self, now: float, spans: Floats) -> list[Floats]:
        """Of each term of the cells' voltages, after each span."""
        pack, plant, current = self.pack, self.plant, self.plant.current
        plant.fmu.check(self._read_states())
        soc = plant.soc - (current + plant.leak) * spans / self._capacity_as
        current = current + plant.leak if self._faults_a else current  # a short's passes the resistances
        celsius, surface, surface_now = self._temperature_c(now, spans), soc, plant.soc
        if diffusion := pack.diffusion:
            behind, slowness = (
                self._states["surfaceBehind"],
                pack.thermal.factor(DIFFUSION, celsius) if pack.thermal else 1,
            )
            settled = diffusion.lag_s * slowness * current / self._capacity_as
            later = behind + (behind - settled) * np.expm1(-spans / (diffusion.time_s * slowness))
            surface, surface_now = diffusion.surface(soc, later), diffusion.surface(plant.soc, behind)
        changes = [pack.ocv_at(surface) - pack.ocv_at(surface_now)]
        if gap := pack.hysteresis:
            state, moved = self._states["gapState"], current * spans / self._capacity_as
            later = np.clip(state - 2 * moved / gap.width_soc, -1, 1)  # at its fastest
            changes.append(gap.volts_at(soc, later) - gap.volts_at(plant.soc, state))
        changes.append(
            current * (pack.resistance_at(0, plant.soc, plant.temperature) - pack.resistance_at(0, soc, celsius))
        )
        for k, volts in enumerate(self._pair_v):
            ohm = np.maximum(pack.resistance_at(k + 1, soc, celsius), 1e-12)
            changes.append((current * ohm - volts) * np.expm1(-spans / (ohm * pack.capacitance_f[k])))
        return changes

    def _temperature_c(self, now: float, spans: Floats) -> Floats:
        """Under the present heat."""
        thermal, plant = self.pack.thermal, self.plant
        if thermal is None:
            return plant.temperature
        rise_k = self._ambient.slope_k_per_s * spans
        if thermal.heat_capacity_j_per_k is None:
            return np.clip(plant.temperature + rise_k, *thermal.ambient_range_c())
        ambient_c = np.clip(thermal.ambient_c + self._ambient.risen_k(now) + rise_k, *thermal.ambient_range_c())
        heat_w = np.maximum(plant.current * (self.pack.ocv_at(plant.soc) - plant.voltage), 0)
        cooling = np.maximum(thermal.cooling_w_per_k, 1e-9)
        settled_c = ambient_c + heat_w / cooling
        return plant.temperature + (plant.temperature - settled_c) * np.expm1(
            -spans * cooling / thermal.heat_capacity_j_per_k
        )

    def time_to_soc_s(self, lowest: float | None, highest: float | None) -> float:
        plant = self.plant
        rate = -(plant.current + plant.leak) / self._capacity_as
        limits = np.where(rate > 0, np.inf if highest is None else highest, -np.inf if lowest is None else lowest)
        room = limits - plant.soc
        if plant.ages:  # the capacity fades on the way
            room[np.abs(room) > _SHORT_SOC] *= 0.98
        return float(np.divide(room, rate, out=np.full(len(rate), np.inf), where=rate != 0).min())
