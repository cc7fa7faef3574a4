"""The best way to the criterion, with each route at the voltages that are expected on the way."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pybalance.optimum.flows import Flows, Ways
from pybalance.optimum.gauge import Gauge, Table
from pybalance.optimum.routes import Family
from pybalance.scenario.pack import Floats
from pybalance.scenario.run import Until

_TIE = 1e-4  # weight of the loss among plans that are equally fast
_SPARE = 0.03  # the gauge's grid reaches this share beyond the voltages that it is needed for


@dataclass(frozen=True, eq=False)
class Plan:
    """`spent_s` and `values` have, for each table, the axes route and mode; `values` also a gauge's quantity."""

    time_s: float
    loss_j: float
    end_soc: Floats
    tables: list[Table]
    spent_s: list[Floats]
    values: list[Floats]
    shares_as: tuple[Floats, Floats] | None  # of a pair: the charge out of each cell, and into it


def port_means(family: Family, values: Floats) -> tuple[Floats, Floats]:
    """A value's mean over each route's near cells, and over its far ones. `values` may have a row for each route."""
    values = np.broadcast_to(values, (len(family.channel), values.shape[-1]))
    near, size = np.take_along_axis(values, family.near, 1).mean(1), family.near.shape[1]
    if family.shape == "string":
        return near, (values.sum(1) - size * near) / (values.shape[1] - size)
    return near, np.take_along_axis(values, family.far, 1).mean(1) if family.far.size else near


class Planner:
    """Each plan takes its voltages from halfway to the end of the one before, so a small pack's first is made twice."""

    def __init__(self, gauge: Gauge, until: Until, leak_a: Floats, least_s: float = 0.0) -> None:
        self.least_s = least_s
        self.gauge, self.pack, self.until, self.leak_a = gauge, gauge.pack, until, leak_a
        self.tables: list[Table] = []
        self.last: Plan | None = None

    def plan(
        self, soc: Floats, load_a: float, share: float = 1.0, price: float = 0.0, within_s: float = np.inf
    ) -> Plan | None:
        """Minimise seconds plus `price` times joules, to that share of the criterion; None if there is no way."""
        for _ in range(2 if self.gauge.fine and not self.last else 1):
            self.last = self._solve(soc, load_a, share, price, within_s)
            if self.last is None:
                break
        return self.last

    def _solve(self, soc: Floats, load_a: float, share: float, price: float, within_s: float) -> Plan | None:
        pack, last = self.pack, self.last
        middle = soc if last is None else (soc + last.end_soc) / 2
        volts = pack.ocv_at(np.clip(middle, 0, 1)) - load_a * sum(pack.resistance_at(k, middle) for k in range(3))
        volts = np.maximum(volts, 0.25 * pack.ocv_at(pack.soc))
        if not self.tables or not self.tables[0].volts[0] <= volts.min() <= volts.max() <= self.tables[0].volts[-1]:
            low, high = (1 - _SPARE) * volts.min(), (1 + _SPARE) * volts.max()
            self.tables = self.gauge.measure(low, high, 3, self.gauge.usual_ohm)
        values = [table.at(*self._ports(table.family, volts)) for table in self.tables]
        ways = [
            Ways(table.family, np.repeat(np.arange(len(each)), each.shape[1]), each.reshape(-1, 4))
            for table, each in zip(self.tables, values, strict=True)
        ]
        flows = Flows(soc, 3600 * pack.capacity_ah, self.leak_a, (load_a, load_a), ways, float(volts.mean()))
        flows.require(self.until, share, strictly=True)
        flows.limit_time(within_s, self.least_s)
        weight = max(price * flows.unit_j / flows.unit_s, _TIE)
        effort = [(spent, _TIE * 1e-2) for spent in flows.spent]  # so that a lossless converter does not work in vain
        found = flows.program.minimise((flows.time, 1.0), (flows.loss, weight), *effort)
        if found is None:
            return None
        shares = flows.shares and (flows.unit_as * found[flows.shares[0]], flows.unit_as * found[flows.shares[1]])
        return Plan(
            time_s=flows.unit_s * float(found[flows.time]),
            loss_j=flows.unit_j * float(found[flows.loss]),
            end_soc=flows.soc_of(found),
            tables=self.tables,
            spent_s=[flows.unit_s * found[k].reshape(v.shape[:2]) for k, v in zip(flows.spent, values, strict=True)],
            values=values,
            shares_as=shares,
        )

    def _ports(self, family: Family, volts: Floats) -> tuple[Floats, Floats]:
        shares = self.last and self.last.shares_as
        if family.shape == "pair" and shares and all(each.sum() > 0 for each in shares):
            source_v, target_v = (np.average(volts, weights=each, keepdims=True) for each in shares)
            return source_v, target_v
        return port_means(family, volts)
