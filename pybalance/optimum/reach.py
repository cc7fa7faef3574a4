"""Where any controller can take the cells within a given time: their SOCs, currents and voltages."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pybalance.cosim.design import Design
from pybalance.optimum.gauge import FAR, NEAR, Table, resistance_range
from pybalance.scenario.load import Points, Step
from pybalance.scenario.pack import Floats, Pack

_GRID = np.linspace(0, 1, 1001)
_MOMENTS = np.linspace(0, 1, 65)[:, None]  # of the horizon
_OUTWARDS = np.array([[-1.0], [1.0]])
_LEAST_VOLTS = 0.4  # share of a cell's OCV at the start, below which it is taken never to be pulled


class Curves:
    """Each cell's OCV, its stored energy in joules, and rising curves above and below the OCV."""

    def __init__(self, pack: Pack) -> None:
        self.n, self.charge = pack.n, 3600 * pack.capacity_ah
        self.ocv = np.stack([curve.at(_GRID) for curve in pack.ocv], axis=1)
        self.above = np.maximum.accumulate(self.ocv)
        self.below = np.minimum.accumulate(self.ocv[::-1])[::-1]
        self.area = (np.cumsum(self.ocv, axis=0) - (self.ocv + self.ocv[0]) / 2) * _GRID[1]
        self.floor_v = _LEAST_VOLTS * float(pack.ocv_at(pack.soc).min())

    def at(self, table: Floats, soc: Floats) -> Floats:
        k, part, cell = self._place(soc)
        return np.asarray(table[k, cell] + part * (table[k + 1, cell] - table[k, cell]))

    def energy(self, soc: Floats) -> Floats:
        k, part, cell = self._place(soc)
        mean_v = self.ocv[k, cell] + part * (self.ocv[k + 1, cell] - self.ocv[k, cell]) / 2
        return np.asarray(self.charge * (self.area[k, cell] + part * _GRID[1] * mean_v))

    def _place(self, soc: Floats) -> tuple[Any, Floats, Any]:
        place = np.clip(soc, 0, 1) / _GRID[1]
        k = np.minimum(place.astype(int), len(_GRID) - 2)
        return k, place - k, np.arange(self.n) % self.ocv.shape[1]


def load_range(design: Design, curves: Curves, horizon_s: float) -> tuple[float, float]:
    """The least and the greatest load current up to the horizon."""
    pack, currents = design.pack, list[float]()
    ohm = float(pack.resistance_ohm.sum())
    sag = 2 * float(design.topology.upper.max()) * ohm  # what the balancer may add to or take from the string
    volts = max(curves.ocv.min(axis=0).mean() * pack.n - sag, curves.floor_v * pack.n), curves.ocv.max() * pack.n + sag

    def at_power(watts: float) -> list[float]:
        return [2 * watts / (v + math.sqrt(max(v * v - 4 * r * watts, 0))) for v in volts for r in (0, ohm)]

    def walk(step: Step, start_s: float) -> float:
        """Collects the currents of the steps that may have begun by the horizon; returns the earliest end."""
        if start_s > horizon_s:
            return start_s
        end_s = start_s
        for inner in step.steps or ():
            end_s = walk(inner, end_s)
        if not step.steps:
            values, is_power = [step.current_a or (step.c_rate or 0.0) * float(pack.capacity_ah.mean())], False
            if isinstance(step.profile, Points):
                scale, is_power = 1.0 if step.scale is None else step.scale, step.profile.power_w is not None
                values = [scale * min(step.profile.values), scale * max(step.profile.values)]
            elif step.power_w:
                values, is_power = [step.power_w], True
            currents.extend(amps for value in values for amps in (at_power(value) if is_power else [value]))
            currents.extend([0.0] if step.voltage_v else [])
            return start_s if step.until else start_s + step.length_s()
        return start_s + (end_s - start_s) * (math.inf if step.repeat is True and end_s > start_s else step.repeat or 1)

    if walk(design.load, 0.0) < horizon_s:
        currents.append(0.0)
    return min(currents), max(currents)


def route_currents(tables: list[Table], n: int) -> Floats:
    """The least and the greatest current that each resource can draw from each cell, on these three axes."""
    drawn = np.zeros((2, 1 + max(int(table.family.resource.max()) for table in tables), n))
    for table in tables:
        family, resource = table.family, table.family.resource[:, None]
        for side, pick in zip(drawn, (np.minimum, np.maximum), strict=True):
            near, far = (pick.reduce(table.values[..., port], axis=None) for port in (NEAR, FAR))
            if family.ohmic:
                near, far = np.clip([near, far], -family.sample.limit, family.sample.limit)
            each = np.full((len(resource), n), far if family.shape == "string" else 0.0)
            np.put_along_axis(each, family.far, far, axis=1)
            np.put_along_axis(each, family.near, pick(near, far) if family.shape == "pair" else near, axis=1)
            pick.at(side, family.resource, each)
    return drawn


class Reach:
    """Limits that hold in every run which ends by `horizon_s`, with its last SOCs within `end`.

    Every array starts with an axis of two: the lower limit and the upper. `behind_v` is the voltage
    that each resource may find at each cell, before its own current flows.
    """

    def __init__(
        self, pack: Pack, curves: Curves, drawn: Floats, load_a: tuple[float, float], horizon_s: float, end: Floats
    ) -> None:
        self.pack, self.horizon_s = pack, horizon_s
        self.current_a = drawn.sum(axis=1) + np.array(load_a)[:, None]
        rise, fall = np.maximum(_OUTWARDS * (self.current_a + pack.self_discharge_a), 0) / curves.charge
        gone, left = _MOMENTS * horizon_s, (1 - _MOMENTS) * horizon_s
        self.end = np.array(
            [np.maximum(end[0], pack.soc - fall * horizon_s), np.minimum(end[1], pack.soc + rise * horizon_s)]
        )
        # Each span between two moments gets the limits of whichever of its ends is wider.
        low = np.maximum(pack.soc - fall * gone[1:], self.end[0] - rise * left[:-1])
        high = np.minimum(pack.soc + rise * gone[1:], self.end[1] + fall * left[:-1])
        self.ocv_v = np.array([curves.at(curves.below, low), curves.at(curves.above, np.maximum(low, high))])

        self.pair_v = np.zeros((pack.pairs, 2, pack.n))
        for k, limits in enumerate(self.pair_v):
            ohm, start = resistance_range(pack, k + 1), pack.pair_voltage_v[k]
            settled = _span(ohm, self.current_a)
            part = -np.expm1(-horizon_s / np.maximum(ohm[0] * pack.capacitance_f[k], 1e-30))
            moved = start + part * (settled - start)
            limits[:] = np.minimum(moved[0], start), np.maximum(moved[1], start)
        inner = np.array([self.ocv_v[0].min(axis=0), self.ocv_v[1].max(axis=0)]) - self.pair_v.sum(axis=0)[::-1]
        drop = _span(resistance_range(pack, 0), self.current_a[:, None] - drawn)
        self.behind_v = np.maximum(inner[:, None] - drop[::-1], curves.floor_v)

    def mean_voltage(self, least_s: float) -> tuple[Floats, Floats]:
        """A resistance for each cell, and limits on the mean of its terminal voltage plus the drop across that.

        They hold for every run that lasts at least `least_s`.
        """
        pack, count = self.pack, np.arange(1, len(_MOMENTS))[:, None]
        first = max(int(least_s / self.horizon_s * len(count)) - 1, 0)
        means = (np.cumsum(self.ocv_v, axis=1) / count)[:, first:]
        volts = np.array([means[0].min(axis=0), means[1].max(axis=0)])
        low, high = resistance_range(pack, 0)
        ohm = (low + high) / 2
        volts += _OUTWARDS * (high - low) * np.abs(self.current_a).max(axis=0)
        for k, limits in enumerate(self.pair_v):
            # The integral of a pair's voltage is its resistance times the charge that has not stayed in its capacitor.
            lag = pack.resistance_ohm[k + 1] * pack.capacitance_f[k] / max(least_s, 1e-30)
            quick = (lag < 1) & (pack.shape[k + 1] is None)
            ohm = ohm + quick * pack.resistance_ohm[k + 1]
            volts += np.where(quick, lag * (limits - pack.pair_voltage_v[k]), -limits[::-1])
        return ohm, volts


def _span(ohm: tuple[Floats, Floats], current_a: Floats) -> Floats:
    """The limits of a product of two intervals, of which the first is not negative."""
    low, high = current_a
    return np.array([np.minimum(ohm[0] * low, ohm[1] * low), np.maximum(ohm[0] * high, ohm[1] * high)])
