"""A flow model that every run within a `Reach` satisfies, whatever its controller."""

from __future__ import annotations

import numpy as np

from pybalance.optimum.flows import Flows, Ways
from pybalance.optimum.gauge import FAR, HEAT, NEAR, TAKEN, Table, resistance_range
from pybalance.optimum.plan import port_means
from pybalance.optimum.program import Index
from pybalance.optimum.reach import Curves, Reach
from pybalance.scenario.pack import Floats
from pybalance.scenario.run import Until

_ALONG = np.linspace(0, 1, 257)[:, None]


class Relaxation:
    """Each route may mix any setpoints at any voltages in reach. Two laws keep that from being too generous.

    The voltages that a route meets must average to those of its cells, and a pack at rest cannot
    end with more energy than its losses leave. `least_s` is a time that no run is known to beat;
    without `linked`, the first law is left out for converters, which makes the program much smaller.
    """

    def __init__(
        self,
        tables: list[Table],
        curves: Curves,
        reach: Reach,
        load_a: tuple[float, float],
        until: Until,
        least_s: float,
        linked: bool,
    ) -> None:
        self.curves, self.reach, self.pack, self.at_rest = curves, reach, reach.pack, not any(load_a)
        pack, self.volts = self.pack, float(reach.behind_v.mean())
        tied = [not table.family.selected and (linked or table.family.ohmic) for table in tables]
        boxes = [self._box(table) for table in tables]
        points = [self._points(*each) for each in zip(tables, boxes, tied, strict=True)]
        ways = [each for each, _ in points]
        self.flows = flows = Flows(pack.soc, curves.charge, pack.self_discharge_a, load_a, ways, self.volts)
        self.program = flows.program
        flows.require(until)
        flows.limit_time(reach.horizon_s)
        self.program.add(self.program.rows(pack.n, *flows.scaled(reach.end)), flows.end)
        if any(tied):
            cells = self._cell_voltages(least_s)
            for k in np.flatnonzero(tied):
                self._tie(*points[k], boxes[k], flows.spent[k], cells)

        self.loss = self.program.variables()  # of the whole pack
        self._start_j = curves.energy(pack.soc)
        leak_w = pack.self_discharge_a.dot(reach.ocv_v[0].min(axis=0))
        parts = np.array([self.loss, flows.loss, flows.time])
        self.program.add(self.program.rows((), 0), parts, [1, -1, -leak_w * flows.unit_s / flows.unit_j])
        if self.at_rest:
            self._lose_what_is_gone()

    def _box(self, table: Table) -> Floats:
        """The axes are near or far, low or high, and route."""
        family, behind = table.family, self.reach.behind_v[:, table.family.resource]
        if family.shape == "pair":
            return np.array(2 * [[behind[0].min(axis=1), behind[1].max(axis=1)]])
        return np.array([port_means(family, side) for side in behind]).swapaxes(0, 1)

    def _points(self, table: Table, box: Floats, tied: bool) -> tuple[Ways, Floats]:
        """The operating points on a grid across the box, and their near and far voltages."""
        steps = np.linspace(0, 1, 3)
        shares = np.array([steps, steps] if table.family.shape == "bleed" else np.meshgrid(steps, steps)).reshape(2, -1)
        volts = box[:, 0, :, None] + (box[:, 1] - box[:, 0])[..., None] * shares[:, None]
        values = table.at(volts[0], volts[1])
        if table.family.ohmic and table.family.shape == "leg":
            values[..., [TAKEN, HEAT]] = 0.0  # a parabola from zero, which the grid's straight lines would overstate
        keep = np.ones(values.shape[:3], dtype=bool)
        if not tied:  # only the extreme currents matter, each with the least loss of any
            values[..., [TAKEN, HEAT]] = values[..., [TAKEN, HEAT]].min(axis=1, keepdims=True)
            keep[:] = False
            for current in (values[..., NEAR], values[..., FAR]):
                varies = np.ptp(current, axis=1, keepdims=True) > 1e-9 * np.abs(current).max()
                for pick in (np.argmin, np.argmax):
                    keep |= varies & (np.arange(shares.shape[1])[:, None] == pick(current, axis=1, keepdims=True))
            keep[:, 0] |= ~keep.any(axis=1)
        route, place, _ = np.argwhere(keep).T
        return Ways(table.family, route, values[keep]), volts[:, route, place]

    def _cell_voltages(self, least_s: float) -> Index:
        """Variables for the integral of each cell's terminal voltage, less `self.volts`."""
        program, flows, n = self.program, self.flows, self.pack.n
        ohm, limits = self.reach.mean_voltage(least_s)
        inner, terminal = program.variables((2, n), -np.inf)
        flows.between(inner, *(limits - self.volts))
        rows = program.rows(n, 0, 0)
        program.add(rows, np.array([terminal, inner]), [[1], [-1]])
        program.add(rows, flows.given, ohm * flows.unit_a)
        return terminal

    def _tie(self, ways: Ways, volts: Floats, box: Floats, spent: Index, cells: Index) -> None:
        """What is left of a port's voltage integral must fit the time for which the route rests."""
        program, flows, (family, route, values) = self.program, self.flows, ways
        count, n = len(family.channel), self.pack.n
        ohms = port_means(family, np.mean(resistance_range(self.pack, 0), axis=0))
        for port in (NEAR,) if family.shape == "bleed" else (NEAR, FAR):
            members = family.far if port == FAR else family.near
            if port == FAR and family.shape == "string":
                members = np.array([np.setdiff1d(np.arange(n), near) for near in family.near])
            terminal_v = volts[port] - ohms[port][route] * values[:, port]
            for edge, limits in zip(box[port], ((0, np.inf), (-np.inf, 0)), strict=True):
                rows = program.rows(count, *limits)
                program.add(rows, cells[members.T], 1 / members.shape[1])
                program.add(rows[route], spent, edge[route] - terminal_v)
                program.add(rows, flows.time, self.volts - edge)

    def _energy_row(self, volts: Floats, upper: bool) -> Index:
        """The loss, less the energy that the cells give up, with each cell's last energy replaced by a line.

        The lines have the slopes `volts`, and lie above the true energy if `upper`, or else below it.
        """
        curves, flows, (low, high) = self.curves, self.flows, self.reach.end
        soc, slope = low + _ALONG * (high - low), volts * curves.charge
        rest = curves.energy(soc) - self._start_j - slope * (soc - flows.middle)
        farad = self.pack.capacitance_f[: self.pack.pairs]
        if upper:
            stored = (farad * (self.reach.pair_v**2).max(axis=1)).sum() / 2
            row = self.program.rows((), low=-(rest.max(axis=0).sum() + stored) / flows.unit_j)
        else:
            stored = (farad * self.pack.pair_voltage_v[: self.pack.pairs] ** 2).sum() / 2
            between = np.abs(np.diff(rest, 2, axis=0)).max(axis=0) / 4  # how far the least may lie below the samples
            row = self.program.rows((), high=(stored - (rest.min(axis=0) - between).sum()) / flows.unit_j)
        self.program.add(row, flows.end, slope * flows.unit_soc / flows.unit_j)
        self.program.add(row, self.loss)
        return row

    def _lose_what_is_gone(self) -> None:
        curves, (low, high) = self.curves, self.reach.end
        gained = curves.energy(high) - curves.energy(low)
        wide = high - low > 1e-9
        chord = np.divide(gained, curves.charge * (high - low), out=curves.at(curves.ocv, low), where=wide)
        self._energy_row(chord, upper=True)

    def conserve_energy(self, near_soc: Floats) -> None:
        """Forbid a gain of energy, by a row that is exact for runs which end at these SOCs."""
        if self.at_rest:
            self._energy_row(self.curves.at(self.curves.ocv, near_soc), upper=False)

    def least(self, variable: Index, solves: int) -> float | None:
        """The least value of a variable, or None if no run is possible. Each further solve has a tighter energy row."""
        for more in range(solves if self.at_rest else 1, 0, -1):
            if (found := self.program.minimise((variable, 1.0))) is None:
                return None
            if more > 1:
                self.conserve_energy(self.flows.soc_of(found))
        assert found is not None
        return float(found[variable])

    def end_range(self, each_cell: bool, until: Until) -> Floats | None:
        """Limits on the cells' last SOCs: each by itself, or through the pack's mean."""
        flows, n, end = self.flows, self.pack.n, self.reach.end.copy()
        apart = min(until.soc_range or np.inf, (until.soc_std or np.inf) * np.sqrt(n - 1))
        apart = 0.0 if each_cell or apart == np.inf else apart
        for cells in np.arange(n)[:, None] if each_cell else [np.arange(n)]:
            for side, sign in ((0, 1), (1, -1)):
                if (found := self.program.minimise((flows.end[cells], sign))) is None:
                    return None
                limit = flows.soc_of(found)[cells].mean() - sign * (apart + 1e-6 * flows.unit_soc)
                end[side, cells] = sign * np.maximum(sign * end[side, cells], sign * limit)
        return end
