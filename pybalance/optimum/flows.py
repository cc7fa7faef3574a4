"""The flow model: how long each route works in each way, and the SOC at which that leaves the cells."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pybalance.optimum.gauge import FAR, FEW_CELLS, HEAT, NEAR, TAKEN
from pybalance.optimum.program import Index, Program
from pybalance.optimum.routes import Family
from pybalance.scenario.pack import Floats
from pybalance.scenario.run import Until


def is_met(soc: Floats, until: Until, share: float = 1.0) -> bool:
    """Whether the pack is within that share of the criterion."""
    pairs = ((np.ptp(soc), until.soc_range), (soc.std(), until.soc_std))
    return all(limit is None or value <= share * limit for value, limit in pairs)


class Ways(NamedTuple):
    """The operating points that a family may mix: the route of each, and its row of a gauge's quantities."""

    family: Family
    route: Index
    values: Floats


class Flows:
    """Variables are scaled to be near 1: multiply by `unit_s`, `unit_as` or `unit_j`.

    `time` is the whole duration, and `spent` holds the time at each operating point. `given` is the
    charge that leaves each cell's terminals, and `end` its last SOC, for `soc_of`. `loss` is the heat
    in the balancer. The load's mean current is any within `load_a`.
    """

    def __init__(
        self, soc: Floats, charge: Floats, leak_a: Floats, load_a: tuple[float, float], ways: list[Ways], volts: float
    ) -> None:
        self.program = program = Program()
        self.n = n = len(soc)
        self.unit_a = max(family.sample.limit for family, _, _ in ways)
        self.middle, self.unit_soc = float(soc.mean()), max(float(np.ptp(soc)), 1e-9)
        self.unit_as = self.unit_soc * float(charge.mean())
        self.unit_s, self.unit_j = self.unit_as / self.unit_a, self.unit_as * volts

        self.time, self.loss = program.variables(), program.variables()
        self.given = program.variables(n, -np.inf)
        self.end = program.variables(n, self.scaled(0.0), self.scaled(1.0))
        size = charge / charge.mean()
        stock = program.rows(n, *2 * [size * self.scaled(soc)])
        program.add(stock, self.end, size)
        program.add(stock, self.given)
        program.add(stock, self.time, leak_a / self.unit_a)

        common, load = program.variables(2, -np.inf)  # charge out of every cell, and the load's part of it
        self._cells, self._common = program.rows(n, 0, 0), program.rows((), 0, 0)
        program.add(self._cells, self.given, -1)
        program.add(self._cells, common)
        program.add(self._common, np.array([common, load]), [-1, 1])
        self.between(load, load_a[0] / self.unit_a, load_a[1] / self.unit_a)

        self._turns = program.rows(1 + max(int(family.resource.max()) for family, _, _ in ways), high=0)
        program.add(self._turns, self.time, -1)
        self.alone = len(self._turns) == 1 and not any(load_a)  # then no two currents ever meet in a cell
        self._heat = program.rows((), high=0)
        program.add(self._heat, self.loss, -1)
        self.shares: tuple[Index, Index] | None = None  # of a pair: the charge out of each cell, and into it
        self.spent = [self._add(each, volts) for each in ways]

    def scaled(self, soc: Floats | float) -> Floats:
        return (np.asarray(soc) - self.middle) / self.unit_soc

    def soc_of(self, solution: Floats) -> Floats:
        return self.middle + self.unit_soc * solution[self.end]

    def between(self, variables: Index, low: Floats | float, high: Floats | float) -> None:
        """Keep each variable's mean over the whole time within limits."""
        for rate, limits in ((low, (0, np.inf)), (high, (-np.inf, 0))):
            rows = self.program.rows(np.shape(variables), *limits)
            self.program.add(rows, variables)
            self.program.add(rows, self.time, -np.asarray(rate))

    def limit_time(self, most_s: float, least_s: float = 0.0) -> None:
        self.program.add(self.program.rows((), least_s / self.unit_s, most_s / self.unit_s), self.time)

    def _add(self, ways: Ways, volts: float) -> Index:
        program, (family, route, values) = self.program, ways
        spent, values = program.variables(len(route)), values / self.unit_a
        near, far = values[:, NEAR], values[:, FAR]
        program.add(self._turns[family.resource[route]], spent)
        program.add(self._heat, spent, (values[:, TAKEN] + self.alone * values[:, HEAT]) / volts)
        if family.shape == "pair":
            self.shares = program.variables(self.n), program.variables(self.n)
            for shares, sign, current in zip(self.shares, (1, -1), (near, far), strict=True):
                pool = program.rows((), 0, 0)
                program.add(pool, spent, current)
                program.add(pool, shares, -sign)
                program.add(self._cells, shares, sign)
        elif family.shape == "string":
            program.add(self._cells[family.near[route].T], spent, near - far)
            program.add(self._common, spent, far)
        else:
            program.add(self._cells[family.near[route].T], spent, near)
            program.add(self._cells[family.far[route].T], spent, far)
        if family.ohmic and np.abs(near).max() * self.unit_a > family.sample.limit:
            rated = program.rows(len(family.channel), high=0)
            program.add(rated[route], spent, np.maximum(near, far))
            program.add(rated, self.time, -family.sample.limit / self.unit_a)
        return spent

    def require(self, until: Until, share: float = 1.0, strictly: bool = False) -> None:
        """End within that share of the criterion.

        A standard deviation is not linear. Its squares are replaced by tangents, which admit a little
        more than it does, or `strictly` by chords, which admit a little less.
        """
        program, n = self.program, self.n
        width = 0.0 if until.soc_std == 0 else until.soc_range
        if width is not None:
            rows = program.rows(n, 0, share * width / self.unit_soc)
            program.add(rows, self.end)
            program.add(rows, program.variables((), -np.inf), -1)
        if until.soc_std:
            ratio, least, most = (1.06, 0.05, math.sqrt(n)) if n <= FEW_CELLS else (1.4, 0.4, 4.0)
            points = least * ratio ** np.arange(math.ceil(math.log(most / least, ratio)) + 1)
            points = np.concatenate([[0], points])
            halfway = (points[1:] + points[:-1]) / 2
            if strictly:
                lengths, slopes = np.diff(points), 2 * halfway
            else:
                lengths, slopes = np.diff(halfway, prepend=0, append=np.inf), 2 * points
            std = share * until.soc_std / self.unit_soc
            pieces, rows = program.variables((2, len(slopes), n), 0, std * lengths[:, None]), program.rows(n, 0, 0)
            program.add(rows, self.end)
            program.add(rows, program.variables((), -np.inf), -1)
            program.add(rows, pieces, np.array([-1, 1])[:, None, None])
            program.add(program.rows((), high=n * std), pieces, slopes[:, None])
