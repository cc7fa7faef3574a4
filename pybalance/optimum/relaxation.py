"""The balancing program, relaxed so that every run within a `ReachableSet` satisfies it, whatever its controller."""

from typing import Literal

import numpy as np

from pybalance.optimum.balancing import BalancingProgram, OperatingPoints
from pybalance.optimum.cell_ranges import R0
from pybalance.optimum.characteristics import LOSS, PRIMARY, R0_HEAT, SECONDARY, Characteristic
from pybalance.optimum.linear_program import AT_LEAST_ZERO, AT_MOST_ZERO, FREE, ZERO, Index, Interval
from pybalance.optimum.reachable import ReachableSet
from pybalance.optimum.routes import Family
from pybalance.optimum.stores import diffusion_store, hysteresis_store, least_leak_v
from pybalance.scenario.pack import Floats
from pybalance.scenario.run import Until

_VOLTAGE_FRACTIONS = np.linspace(0, 1, 3)  # of a port's interval: where its operating points lie
_SOC_FRACTIONS = np.linspace(0, 1, 257)[:, None]  # of the interval of `end_soc`: where a cell's energy is sampled

# A cell's mean terminal voltage, which other channels' currents move; or its voltage between pulses, which they do not.
Meets = Literal["terminal", "between pulses", "unknown"]


class Relaxation(BalancingProgram):
    """Each route may mix any setpoints at any reachable voltages, subject to equations (16) to (21).

    No run is shorter than `least_s`. Without `couple_converters`, (18) is left out for converters, to save time.
    `meets` says which voltage a route works against; if that is unknown, (18) is left out for all.
    """

    def __init__(
        self,
        hardware: list[Characteristic],
        reach: ReachableSet,
        until: Until,
        least_s: float,
        couple_converters: bool,
        meets: Meets,
    ) -> None:
        self.reach, self.until, self.at_rest, pack = reach, until, not any(reach.load_a), reach.pack
        coupled = [not each.family.has_selector and (couple_converters or each.family.resistive) for each in hardware]
        coupled, self.meets = [each and meets != "unknown" for each in coupled], meets
        points = [self._operating_points(*each) for each in zip(hardware, coupled, strict=True)]
        unit_v = float(np.mean(reach.thevenin_v))
        super().__init__(pack.soc, reach.curves.capacity_as, reach.self_discharge_a, reach.load_a, points, unit_v)
        self.require(until)
        self.limit_duration(0.0, reach.horizon_s)
        self.add(self.constraints(Interval(*map(self.scaled, reach.end_soc)), self.n), self.end_soc)  # (16)
        if any(coupled):
            terminal_integral = self._add_cell_voltage_integrals(least_s)
            for k in np.flatnonzero(coupled):
                self._couple_port_voltages(points[k], self.on_time[k], terminal_integral)

        self.hysteresis = hysteresis_store(reach)
        self._add_pack_loss()
        if self.at_rest:
            self._add_energy_chord()

    def _add_pack_loss(self) -> None:
        """(19). The books count what diffusion takes as loss at once, so what it gives back is a negative loss."""
        diffusion, leak_v = diffusion_store(self.reach), least_leak_v(self.reach)
        self.may_gain = bool(diffusion.start_j.any() or diffusion.stray_w.any())
        self.pack_loss = self.variables(FREE if self.may_gain else AT_LEAST_ZERO)
        total = self.constraints(Interval(-diffusion.start_j.sum() / self.unit_j, np.inf))
        least_w = self.reach.self_discharge_a.low.dot(leak_v) - diffusion.stray_w.sum()
        self.add(total, self.pack_loss)
        self.add(total, self.loss, -1)
        self.add(total, self.duration, -least_w * self.unit_s / self.unit_j)
        if self.extra_leak.size:
            self.add(total, self.extra_leak, -leak_v / self.unit_v)

    def _port_limits(self, family: Family) -> list[Interval]:
        """The Thevenin voltage that each route may meet at its primary port, and at its secondary port."""
        low_v, high_v = (limit[family.group] for limit in self.reach.thevenin_v)
        if family.kind == "pair":
            return 2 * [Interval(low_v.min(axis=1), high_v.max(axis=1))]
        return list(map(Interval, family.port_means(low_v), family.port_means(high_v)))

    def _operating_points(self, characteristic: Characteristic, coupled: bool) -> OperatingPoints:
        """Each route in each mode, on a grid across the voltage limits of its ports."""
        family, steps = characteristic.family, _VOLTAGE_FRACTIONS
        grid = (steps, steps) if family.kind == "bleed" else np.meshgrid(steps, steps)
        ports = zip(self._port_limits(family), grid, strict=True)
        thevenin_v = [low[:, None] + (high - low)[:, None] * fraction.ravel() for (low, high), fraction in ports]
        values = characteristic.at(*thevenin_v)  # axes: route, grid node, mode, quantity
        if family.follows_difference:
            values[..., [LOSS, R0_HEAT]] = 0.0  # a parabola from zero, which linear interpolation would overstate
        keep = np.full(values.shape[:-1], coupled)
        if not coupled:  # only the nodes with extreme currents matter, each with the least loss of any node
            values[..., [LOSS, R0_HEAT]] = values[..., [LOSS, R0_HEAT]].min(axis=1, keepdims=True)
            nodes = np.arange(values.shape[1])[:, None]
            for current_a in (values[..., PRIMARY], values[..., SECONDARY]):
                varies = np.ptp(current_a, axis=1, keepdims=True) > 1e-9 * np.abs(current_a).max()
                for extreme in (np.argmin, np.argmax):
                    keep |= varies & (nodes == extreme(current_a, axis=1, keepdims=True))
            keep[:, 0] |= ~keep.any(axis=1)  # where neither current varies, one node stands for all
        route, node, _ = np.nonzero(keep)
        return OperatingPoints(family, route, values[keep], tuple(port_v[route, node] for port_v in thevenin_v))

    def _add_cell_voltage_integrals(self, least_s: float) -> Index:
        """(17). Returns `terminal_integral`. Both integrals are of the voltage less `unit_v`."""
        series_ohm, mean_emf_v = self.reach.mean_emf(least_s)
        emf_integral, terminal_integral = self.variables(FREE, (2, self.n))
        self.limit_mean(emf_integral, Interval(mean_emf_v.low - self.unit_v, mean_emf_v.high - self.unit_v))
        ohms_law = self.constraints(ZERO, self.n)
        self.add(ohms_law, terminal_integral)
        self.add(ohms_law, emf_integral, -1)
        self.add(ohms_law, self.charge_out, series_ohm * self.unit_a)
        if self.meets == "between pulses":  # only the load's current then counts in r0
            r0_ohm = np.mean(self.reach.ohm[R0], axis=0)
            self.add(ohms_law, self.charge_out, -r0_ohm * self.unit_a)
            self.add(ohms_law, self.load_charge, r0_ohm * self.unit_a)
        return terminal_integral

    def _couple_port_voltages(self, points: OperatingPoints, on_time: Index, terminal_integral: Index) -> None:
        """(18). A port's voltage integral, less that over the route's on-time, must be reachable in its off-time."""
        family, route, port_v = points.family, points.route, self._port_limits(points.family)
        r0_ohm = family.port_means(np.mean(self.reach.ohm[R0], axis=0))
        for port in (PRIMARY,) if family.kind == "bleed" else (PRIMARY, SECONDARY):
            cells = family.secondary if port == SECONDARY else family.primary
            if port == SECONDARY and family.kind == "string":
                cells = np.array([np.setdiff1d(np.arange(self.n), primary) for primary in family.primary])
            drop_v = r0_ohm[port][route] * points.values[:, port] if self.meets == "terminal" else 0.0
            terminal_v = points.thevenin_v[port] - drop_v
            for limit_v, sense in ((port_v[port].low, AT_LEAST_ZERO), (port_v[port].high, AT_MOST_ZERO)):
                rows = self.constraints(sense, len(family.channel))
                self.add(rows, terminal_integral[cells.T], 1 / cells.shape[1])
                self.add(rows[route], on_time, limit_v[route] - terminal_v)
                self.add(rows, self.duration, self.unit_v - limit_v)

    def _add_energy_chord(self) -> None:
        """(20). The loss is at least the energy that the cells give up."""
        curves, (low, high) = self.reach.curves, self.reach.end_soc
        energy_j, charge_as = curves.energy_j(high) - curves.energy_j(low), curves.capacity_as * (high - low)
        chord_v = np.divide(energy_j, charge_as, out=curves.at(curves.ocv, low), where=high - low > 1e-9)
        self._add_energy_balance(chord_v, line_above=True)

    def add_energy_tangent(self, soc: Floats) -> None:
        """(21). The loss is at most the energy that the cells give up; this is tight for runs that end at `soc`."""
        if self.at_rest:
            self._add_energy_balance(self.reach.curves.at(self.reach.curves.ocv, soc), line_above=False)

    def _add_energy_balance(self, slope_v: Floats, line_above: bool) -> None:
        """Compare the loss with the cells' change of energy, each replaced by a line above or below it."""
        pack, curves, (low, high) = self.reach.pack, self.reach.curves, self.reach.end_soc
        soc, slope_j = low + _SOC_FRACTIONS * (high - low), slope_v * curves.capacity_as
        intercept_j = curves.energy_j(soc) - curves.energy_j(pack.soc) - slope_j * (soc - self.mean_soc)
        capacitance_f = pack.capacitance_f[: pack.pairs]
        if line_above:
            most_rc_j = (capacitance_f * np.square(self.reach.rc_v).max(axis=0)).sum() / 2
            most_j = most_rc_j + self.hysteresis.most_j.sum()
            row = self.constraints(Interval(-(intercept_j.max(axis=0).sum() + most_j) / self.unit_j, np.inf))
        else:
            start_rc_j = (capacitance_f * pack.pair_voltage_v[: pack.pairs] ** 2).sum() / 2
            sampling_error_j = np.abs(np.diff(intercept_j, 2, axis=0)).max(axis=0) / 4
            least_intercept_j = (intercept_j.min(axis=0) - sampling_error_j).sum()
            start_j = start_rc_j + self.hysteresis.start_j.sum()
            row = self.constraints(Interval(-np.inf, (start_j - least_intercept_j) / self.unit_j))
        self.add(row, self.end_soc, slope_j * self.unit_soc / self.unit_j)
        self.add(row, self.pack_loss)
        if stray_w := self.hysteresis.stray_w.sum():
            self.add(row, self.duration, (stray_w if line_above else -stray_w) * self.unit_s / self.unit_j)

    def minimum(self, variable: Index, cuts: int) -> float | None:
        """The least value of a variable, or None if infeasible. Each cut adds (21) at the solution and solves again."""
        solution = self.minimise((variable, 1.0))
        for _ in range(cuts if self.at_rest else 0):
            if solution is not None:
                self.add_energy_tangent(self.end_soc_in(solution))
                solution = self.minimise((variable, 1.0))
        return None if solution is None else float(solution[variable])

    def tightened_end_soc(self, each_cell: bool) -> Interval | None:
        """Minimise and maximise each cell's last SOC, or else their mean, from which the criterion limits them."""
        n, (low, high) = self.n, np.array(self.reach.end_soc)
        from_mean = min(self.until.soc_range or np.inf, (self.until.soc_std or np.inf) * np.sqrt(n - 1))
        slack = (0.0 if each_cell or from_mean == np.inf else from_mean) + 1e-6 * self.unit_soc
        for cells in np.arange(n)[:, None] if each_cell else [np.arange(n)]:
            for limit, sign, tighter in ((low, 1, np.maximum), (high, -1, np.minimum)):
                if (solution := self.minimise((self.end_soc[cells], sign))) is None:
                    return None
                limit[cells] = tighter(limit[cells], self.end_soc_in(solution)[cells].mean() - sign * slack)
        return Interval(low, high)
