"""The least time and the least loss in which any controller could meet a scenario's `until`."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from pybalance.cosim.design import Design
from pybalance.cosim.own_text import replaces_cell
from pybalance.errors import PyBalanceError, SimulationError
from pybalance.optimum.audit import MOST_ERROR, Audit, Errors, Unfit
from pybalance.optimum.balancing import is_met
from pybalance.optimum.cell_ranges import ANY_SOC, R0, UnboundedCells, at_start_c, has_effects
from pybalance.optimum.characteristics import FINE_GRID_POINTS, GRID_POINTS, Bench, Characteristic
from pybalance.optimum.heating import pulse_squares, within_temperatures
from pybalance.optimum.linear_program import Interval
from pybalance.optimum.plan import Planner
from pybalance.optimum.reachable import OcvCurves, ReachableSet, group_currents, load_range
from pybalance.optimum.relaxation import Meets, Relaxation
from pybalance.optimum.routes import refusal
from pybalance.scenario.pack import Floats
from pybalance.toolchains import Built

_LEAST_MARGIN = 0.002
_CELL_BY_CELL_CELLS = 8  # up to this many cells, the last SOC of each is limited by itself
_TWO_PASS_CELLS = 120  # larger packs get one pass for each horizon
_HORIZON_HEADROOM = 0.01  # the first horizon lies this fraction beyond the planned duration
_HORIZON_GROWTH = (1.03, 1.1, 1.5, 3, 10)  # factors from each infeasible horizon to the next
_HORIZON_CUTS = (0.85, 0.7, 0.55, 0.4, 0.25)  # of a first horizon that is too long to limit the cells' states
_TIGHT = 1 - 1.3 * _HORIZON_HEADROOM  # a bound above this fraction of its horizon needs no further pass
_LOOSE = 0.7  # a bound below this fraction of its horizon is tried again with a shorter one
_GRID_ATTEMPTS = 8
_GRID_HEADROOM = 0.04  # each attempt adds this fraction of the voltage range on either side
_R0_HEADROOM = 0.02  # and, where r0 depends on what can be reached, this fraction of it


def no_bound(reason: str) -> dict[str, Any]:
    return {"bound_time_s": None, "bound_loss_j": None, "bound_reason": reason}


def bound_of(design: Design, built: Built | None = None) -> dict[str, Any]:
    """The summary's `bound_time_s`, `bound_loss_j` and `bound_reason`, which says why either is None.

    It never raises: a run is worth having without its bound.
    """
    until = design.run.until
    if design.is_life:
        return no_bound("At life resolution, the references are a pack without a balancer and a perfect one.")
    if until is None:
        return no_bound("The scenario has no run.until.")
    if reason := refusal(design.topology):
        return no_bound(f"The bound does not apply to {design.topology.name}: {reason}.")
    if design.open_loop:
        return no_bound("A fixed duty ratio is not held to the current rating, on which the bound rests.")
    if design.faults or design.topology.wire_ohm:
        return no_bound("The bound does not cover faults, or resistance in the tap wires.")
    if design.plant_pack.ageing:
        return no_bound("The bound rests on fixed capacities and resistances, and these cells age.")
    if design.plant.table().keys() - {"toolchain"}:
        return no_bound("The bound rests on the library's equations, and [plant] replaces or changes them.")
    if not design.topology.model_at("averaged"):
        return no_bound(f"The bound is measured on the averaged model, and {design.topology.name} has none.")
    if file := replaces_cell(design):
        return no_bound(f"The bound rests on the library's cell, and {file} replaces or modifies it.")
    if is_met(design.pack.soc, until):
        return {"bound_time_s": 0.0, "bound_loss_j": 0.0, "bound_reason": None}
    found = no_bound("No controller can meet run.until within run.duration_s.")
    try:
        search = HorizonSearch(design, built)
        if (seconds := search.least_time_s()) is not None:
            found["bound_time_s"] = seconds = search.less_margin(seconds, sensitivity=0.5, error=search.errors.current)
            if seconds <= design.duration_s and (joules := search.least_loss_j(seconds)) is not None:
                joules = search.less_margin(joules, sensitivity=1.0, error=sum(search.errors))
                found |= {"bound_loss_j": joules, "bound_reason": None}
    except (Unfit, UnboundedCells) as error:
        which = "bound" if found["bound_time_s"] is None else "bound on the loss"
        subject = design.topology.name if isinstance(error, Unfit) else "these cells"
        found["bound_reason"] = f"The {which} does not apply to {subject}: {error}."
    except Exception as error:
        cause = str(error) if isinstance(error, PyBalanceError) else f"{type(error).__name__}: {error}."
        found["bound_reason"] = f"The bound could not be computed. {cause}"
    return found


def unless_beaten(bound: dict[str, Any], design: Design, summaries: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """An audit only samples a user's plant, so these runs have the last word on its bound."""
    for run in summaries if design.topology.own else ():
        beaten = f"of {design.topology.name} is withheld: a run at {run['resolution']} resolution beat it."
        if run["balanced"] and run["balance_time_s"] < (bound["bound_time_s"] or 0.0):
            return no_bound(f"The bound {beaten}")
        if run["balanced"] and run["loss_j"] < (bound["bound_loss_j"] or 0.0):
            bound = bound | {"bound_loss_j": None, "bound_reason": f"The bound on the loss {beaten}"}
    return bound


class HorizonSearch:
    """Suppose that a run ends by some horizon. That limits its voltages, and so gives a program that it satisfies.

    Either the run takes at least the program's least time, or it takes longer than the horizon. So
    every horizon proves a bound, and one just beyond the true optimum proves the best.
    """

    def __init__(self, design: Design, built: Built | None) -> None:
        assert design.run.until is not None
        self.design, self.pack, self.until = design, design.pack, design.run.until
        self.bench, self.curves = Bench(design, built), OcvCurves(design.pack)
        self.characteristics: list[Characteristic] = []
        self.planned: list[Characteristic] = []
        self.expected_soc = self.pack.soc
        self.cuts = 2 if self.bench.small_pack else 0
        self.audit, self.errors = Audit(self.bench), Errors()
        self.meets: Meets = "terminal"
        if design.topology.own:
            self.audit.check_plant(
                loaded=any(load_range(design, self.curves, design.duration_s, at_start_c(self.pack)))
            )
            self.meets = "between pulses" if self.audit.adds_up(self.bench.extreme_r0_ohm[-1]) else "unknown"

    def less_margin(self, figure: float, sensitivity: float, error: float) -> float:
        """(22). A converter's gain goes as 1 / V, which interpolation on the last grid misses by `step**2 / 4`."""
        grid_v, linear = self.characteristics[0].grid_v, all(family.resistive for family in self.bench.families)
        step = 0.0 if linear else float(np.log(grid_v[-1] / grid_v[0])) / 2
        return float(figure * max(1 - max(_LEAST_MARGIN, sensitivity * step**2 / 4) - 2 * error, 0.0))

    def least_time_s(self) -> float | None:
        """None if no run can end within the scenario's duration, and no later end is in sight."""
        planner = Planner(self.bench, self.until, self.pack.self_discharge_at())
        load_a = load_range(self.design, self.curves, 0.0, at_start_c(self.pack))
        plan = planner.plan(self.pack.soc, float(np.mean(load_a)))
        self.characteristics, proven_s, horizon_s = planner.characteristics, 0.0, self.design.duration_s
        self.planned = planner.characteristics
        if plan is not None:
            horizon_s, self.expected_soc = (1 + _HORIZON_HEADROOM) * plan.duration_s, plan.end_soc
        for growth in (*_HORIZON_GROWTH, None):
            try:
                if (least_s := self._least_within(horizon_s, proven_s)) is not None:
                    break
            except UnboundedCells:
                if proven_s := proven_s or self._least_before(horizon_s):
                    return proven_s
                raise
            if horizon_s >= self.design.duration_s and (plan is None or growth is None):
                return None
            proven_s, horizon_s = horizon_s, horizon_s * growth if growth else self.design.duration_s
        else:
            return self._least_within(horizon_s, proven_s)
        if self.bench.small_pack and least_s < _LOOSE * horizon_s:
            shorter_s = (least_s * horizon_s) ** 0.5
            return self._least_within(shorter_s, least_s) or shorter_s
        return least_s

    def _least_before(self, horizon_s: float) -> float:
        """From the longest of some shorter horizons within which the cells' states have limits; 0 if there is none."""
        for fraction in _HORIZON_CUTS:
            self.characteristics = self.planned  # a grid that has run away would do so again
            with suppress(UnboundedCells):
                return self._least_within(fraction * horizon_s, 0.0) or fraction * horizon_s
        return 0.0

    def _least_within(self, horizon_s: float, least_s: float) -> float | None:
        """Each pass tightens the limits on the last SOCs and the time, and with them the voltages of the next."""
        end_soc, small_pack = ANY_SOC, self.bench.small_pack
        passes = 3 if small_pack else 2 if self.pack.n <= _TWO_PASS_CELLS else 1
        for number in range(1, passes + 1):
            points = FINE_GRID_POINTS if 1 < number == passes else GRID_POINTS
            program = self._relax(horizon_s, end_soc, least_s, points, couple_converters=small_pack and number > 1)
            if (duration := program.minimum(program.duration, self.cuts)) is None:
                return None
            least_s = max(least_s, duration * program.unit_s)
            if least_s >= _TIGHT * horizon_s or number == passes:
                break
            each_cell = self.pack.n <= _CELL_BY_CELL_CELLS and number == passes - 1
            if (tightened := program.tightened_end_soc(each_cell)) is None:
                return None
            end_soc = tightened
        return least_s

    def least_loss_j(self, least_s: float) -> float | None:
        """The least loss of any run that ends within the scenario's duration; None if none can."""
        program = self._relax(self.design.duration_s, ANY_SOC, least_s, GRID_POINTS)
        if self.bench.small_pack:
            if (end_soc := program.tightened_end_soc(each_cell=False)) is None:
                return None
            program = self._relax(self.design.duration_s, end_soc, least_s, GRID_POINTS)
        loss = program.minimum(program.pack_loss, self.cuts)
        if loss is not None and loss < 0 and program.may_gain:
            started = self.pack.diffusion and self.pack.diffusion.behind_soc.any()
            cause = "pack.diffusion_soc starts them with some" if started else "their OCV falls where their SOC rises"
            raise UnboundedCells(f"the loss may be negative, as diffusion gives back energy if {cause}")
        return None if loss is None else max(0.0, loss) * program.unit_j

    def _audit_characteristics(self) -> None:
        self.errors = Errors(*map(max, self.errors, self.audit.errors_of(self.characteristics)))
        if self.errors.current > MOST_ERROR:
            raise Unfit(
                f"between the measured points, its currents are up to {self.errors.current:.0%} off their lines"
            )

    def _reach(self, horizon_s: float, end_soc: Interval, square_a2: Floats) -> ReachableSet:
        group_a = group_currents(self.characteristics, self.pack.n)

        def reach_at(temperature_c: Interval) -> ReachableSet:
            load_a = load_range(self.design, self.curves, horizon_s, temperature_c)
            return ReachableSet(self.pack, self.curves, group_a, load_a, horizon_s, end_soc, temperature_c)

        return within_temperatures(reach_at, self.bench, square_a2)

    def _relax(
        self, horizon_s: float, end_soc: Interval, least_s: float, points: int, couple_converters: bool = False
    ) -> Relaxation:
        """Currents and reachable voltages depend on each other: measure on a wider grid until it covers the latter."""
        square_a2 = np.zeros(self.pack.n)
        for attempt in range(_GRID_ATTEMPTS):
            reach, measured = self._reach(horizon_s, end_soc, square_a2), self.characteristics[0]
            low_v, high_v, r0_ohm = reach.thevenin_v.low.min(), reach.thevenin_v.high.max(), reach.ohm[R0]
            covers_r0 = measured.r0_ohm[0] <= r0_ohm.low.min() and r0_ohm.high.max() <= measured.r0_ohm[-1]
            if attempt and covers_r0 and measured.covers(low_v, high_v):
                if self.design.topology.own:
                    self._audit_characteristics()
                hardware = [each.outer_approximation() for each in self.characteristics]
                program = Relaxation(hardware, reach, self.until, least_s, couple_converters, self.meets)
                program.add_energy_tangent(self.expected_soc)
                return program
            headroom_v = _GRID_HEADROOM * (1 + attempt) * (high_v - low_v) + 1e-9
            low_v, high_v = max(low_v - headroom_v, 0.9 * low_v), high_v + headroom_v  # the grid must stay above zero
            wider = 1 + _R0_HEADROOM * (1 + attempt) ** 2 * has_effects(self.pack)
            levels = self.bench.r0_levels(Interval(r0_ohm.low / wider, r0_ohm.high * wider))
            try:
                self.characteristics = self.bench.measure(low_v, high_v, points, levels)
                square_a2 = pulse_squares(self.bench, self.characteristics)
            except SimulationError as error:
                if not self.pack.thermal:
                    raise
                raise UnboundedCells(
                    f"in {horizon_s:.4g} s it cannot rule out {reach.temperature_c.low.min():.0f} °C and an r0 of "
                    f"{levels[-1]:.3g} Ω, and there the averaged model does not hold. {str(error).rstrip('.')}"
                ) from None
        if has_effects(self.pack):
            raise UnboundedCells(f"at the greatest currents, it finds no limit to their voltages in {horizon_s:.4g} s")
        raise SimulationError(
            "The balancer's currents are too large for the cells' resistance to limit their voltages."
        )
