"""The least time and the least loss in which any controller could meet a scenario's `until`."""

from __future__ import annotations

from typing import Any

import numpy as np

from pybalance.cosim.design import Design
from pybalance.errors import PyBalanceError, SimulationError
from pybalance.optimum.flows import is_met
from pybalance.optimum.gauge import Gauge, Table
from pybalance.optimum.plan import Planner
from pybalance.optimum.reach import Curves, Reach, load_range, route_currents
from pybalance.optimum.relaxation import Relaxation
from pybalance.optimum.routes import refusal
from pybalance.scenario.pack import Floats
from pybalance.toolchains import Built

_LEAST_MARGIN = 0.002
_SOME_CELLS = 120
_CLOSE = 0.01  # a horizon is tried this far beyond the time that is expected


def no_bound(reason: str) -> dict[str, Any]:
    return {"bound_time_s": None, "bound_loss_j": None, "bound_reason": reason}


def bound_of(design: Design, built: Built | None = None) -> dict[str, Any]:
    """The summary's `bound_time_s`, `bound_loss_j` and `bound_reason`, which says why either is None.

    It never raises: a run is worth having without its bound.
    """
    until = design.run.until
    if until is None:
        return no_bound("The scenario has no run.until.")
    if reason := refusal(design.topology):
        return no_bound(f"The bound does not apply to {design.topology.name}: {reason}.")
    if design.open_loop:
        return no_bound("A fixed duty ratio is not held to the current rating, on which the bound rests.")
    if design.plant.table().keys() - {"toolchain"}:
        return no_bound("The bound rests on the library's equations, and [plant] replaces or changes them.")
    if is_met(design.pack.soc, until):
        return {"bound_time_s": 0.0, "bound_loss_j": 0.0, "bound_reason": None}
    found = no_bound("No controller can meet run.until within run.duration_s.")
    try:
        search = Search(design, built)
        if (seconds := search.least_time_s()) is not None:
            found["bound_time_s"] = seconds = search.less_margin(seconds, 0.5)
            if seconds <= design.duration_s and (joules := search.least_loss_j(seconds)) is not None:
                found |= {"bound_loss_j": search.less_margin(joules, 1.0), "bound_reason": None}
    except Exception as error:
        cause = str(error) if isinstance(error, PyBalanceError) else f"{type(error).__name__}: {error}."
        found["bound_reason"] = f"The bound could not be computed. {cause}"
    return found


class Search:
    """Suppose that a run ends by some horizon. That limits its voltages, and so gives a program that it satisfies.

    Either the run takes at least the program's least time, or it takes longer than the horizon. So
    every horizon proves a bound, and one just beyond the true optimum proves the best.
    """

    def __init__(self, design: Design, built: Built | None) -> None:
        assert design.run.until is not None
        self.design, self.pack, self.until = design, design.pack, design.run.until
        self.gauge, self.curves = Gauge(design, built), Curves(design.pack)
        self.anywhere = np.array([np.zeros(self.pack.n), np.ones(self.pack.n)])
        self.tables: list[Table] = []
        self.expected_soc = self.pack.soc
        self.solves = 3 if self.gauge.fine else 1

    def less_margin(self, figure: float, sensitivity: float) -> float:
        """Allow for what a converter does between the voltages of the last grid.

        Its gain goes as 1 / V, which a straight line over a step of h, in the logarithm, misses by h * h / 4.
        """
        volts, linear = self.tables[0].volts, all(family.ohmic for family in self.gauge.families)
        step = 0.0 if linear else float(np.log(volts[-1] / volts[0])) / 2
        return figure * max(1 - max(_LEAST_MARGIN, sensitivity * step**2 / 4), 0.0)

    def least_time_s(self) -> float | None:
        """None if no run can end within the scenario's duration, and no later end is in sight."""
        planner = Planner(self.gauge, self.until, self.pack.self_discharge_a)
        plan = planner.plan(self.pack.soc, float(np.mean(load_range(self.design, self.curves, 0.0))))
        self.tables, proven = planner.tables, 0.0
        horizon = self.design.duration_s
        if plan is not None:
            horizon, self.expected_soc = (1 + _CLOSE) * plan.time_s, plan.end_soc
        for stretch in (1.03, 1.1, 1.5, 3, 10, None):
            if (least := self._least_within(horizon, proven)) is not None:
                break
            if horizon >= self.design.duration_s and (plan is None or stretch is None):
                return None
            proven, horizon = horizon, horizon * stretch if stretch else self.design.duration_s
        else:
            return self._least_within(horizon, proven)
        if self.gauge.fine and least < 0.7 * horizon:  # the expectation may have been far too long
            shorter = (least * horizon) ** 0.5
            return self._least_within(shorter, least) or shorter
        return least

    def _least_within(self, horizon_s: float, least_s: float) -> float | None:
        """Each pass narrows the last SOCs and the time, and with them the voltages of the next."""
        end: Floats | None = self.anywhere
        passes = 3 if self.gauge.fine else 2 if self.pack.n <= _SOME_CELLS else 1
        for left in range(passes - 1, -1, -1):
            if end is None:
                return None
            model = self._relax(
                horizon_s,
                end,
                least_s,
                linked=self.gauge.fine and left < passes - 1,
                points=3 if left or passes == 1 else 5,
            )
            if (time := model.least(model.flows.time, self.solves)) is None:
                return None
            least_s = max(least_s, time * model.flows.unit_s)
            if least_s >= (1 - 1.3 * _CLOSE) * horizon_s:
                break
            if left:
                end = model.end_range(self.pack.n <= 8 and left == 1, self.until)
        return least_s

    def least_loss_j(self, least_s: float) -> float | None:
        """Of any run that ends within the scenario's duration."""
        model = self._relax(self.design.duration_s, self.anywhere, least_s, linked=False, points=3)
        if self.gauge.fine:
            if (end := model.end_range(False, self.until)) is None:
                return None
            model = self._relax(self.design.duration_s, end, least_s, linked=False, points=3)
        loss = model.least(model.loss, self.solves)
        return None if loss is None else max(loss, 0.0) * model.flows.unit_j

    def _relax(self, horizon_s: float, end: Floats, least_s: float, linked: bool, points: int) -> Relaxation:
        """The currents set the voltages in reach, and these the currents: widen the grid until it holds both."""
        load_a = load_range(self.design, self.curves, horizon_s)
        for attempt in range(8):
            drawn = route_currents(self.tables, self.pack.n)
            reach = Reach(self.pack, self.curves, drawn, load_a, horizon_s, end)
            low, high, grid = reach.behind_v[0].min(), reach.behind_v[1].max(), self.tables[0].volts
            if attempt and grid[0] <= low and high <= grid[-1]:
                tables = [table.enclosing() for table in self.tables]
                model = Relaxation(tables, self.curves, reach, load_a, self.until, least_s, linked)
                model.conserve_energy(self.expected_soc)
                return model
            spare = 0.04 * (1 + attempt) * (high - low) + 1e-9
            self.tables = self.gauge.measure(max(low - spare, 0.9 * low), high + spare, points, self.gauge.extreme_ohm)
        raise SimulationError(
            "The balancer's currents are too large for the cells' resistance to limit their voltages."
        )
