"""What a simulated cycle says of the cycles around it."""

import numpy as np

from pybalance.cosim.design import Design
from pybalance.runs.life.course import Course
from pybalance.runs.life.currents import Currents
from pybalance.runs.life.cycles import Cycle
from pybalance.runs.life.totals import Totals
from pybalance.scenario.ageing import LOSS_KEYS, capacity_left
from pybalance.scenario.pack import Floats, Pack

_BRISK_SOC = 0.01  # a balancer that moves a cell this far within a cycle settles the pack in one or two


def ages_of(pack: Pack, state: dict[str, Floats]) -> Floats:
    """Each loss to the power that makes it grow evenly under a steady duty. No rows unless the cells age."""
    if not pack.ageing:
        return np.zeros((0, pack.n))
    losses = np.array([state[key] for key in LOSS_KEYS])
    return np.maximum(losses, 0) ** (1 / pack.ageing.exponents[:, None])


def losses_at(pack: Pack, ages: Floats) -> dict[str, Floats]:
    """The start keys for what `ages_of` gives."""
    if not pack.ageing:
        return {}
    return dict(zip(LOSS_KEYS, ages ** pack.ageing.exponents[:, None], strict=True))


def capacity_as_at(pack: Pack, ages: Floats) -> Floats:
    if not pack.ageing:
        return 3600 * pack.capacity_ah
    return 3600 * pack.new_capacity_ah * capacity_left(ages ** pack.ageing.exponents[:, None])


def usable_as(pack: Pack, soc: Floats, ages: Floats) -> float:
    capacity_as = capacity_as_at(pack, ages)
    return max(float((soc * capacity_as).min() + ((1 - soc) * capacity_as).min()), 0.0)


def is_passive(design: Design) -> bool:
    return not design.topology.of_kind("leg", "string", "pair")


def for_good_as(design: Design, net_as: Floats) -> float:
    """The charge that a balancer must move to take that much more from some cells than from others."""
    return float(np.abs(net_as - (net_as.min() if is_passive(design) else net_as.mean())).sum())


class Sample:
    """Rates are for each second. `drift` is that of the SOCs without the load and the balancer. `level` is that of
    the mean cell's charge, without what resistors took for good.
    """

    def __init__(self, design: Design, cycle: Cycle, earlier: Currents | None) -> None:
        assert cycle.recording
        self.cycle, self.moments, self.sides = cycle, cycle.recording.moments, cycle.sides
        pack, start, end, totals, seconds = design.pack, cycle.start, cycle.end, cycle.totals, cycle.length_s
        first, last = ages_of(pack, start.state), ages_of(pack, end.state)
        self.ageing = np.maximum(last - first, 0) / seconds
        self.capacity_as = capacity_as = capacity_as_at(pack, (first + last) / 2)
        self.drift = (end.soc - start.soc + totals["net_soc"] + totals["load_as"] / capacity_as) / seconds
        self.level = float((end.soc - start.soc) @ capacity_as / pack.n / seconds)
        self.level += for_good_as(design, totals["net_as"]) / pack.n / seconds * is_passive(design)
        self.passes = (end.place.passes - start.place.passes) / seconds
        self.currents = Currents(design.topology, self.moments, earlier)

        soc = np.array([moment.soc for moment in self.moments])
        periods = seconds / design.period_s
        tick_s = design.period_s if abs(periods - round(periods)) < 1e-6 else None
        self.course = Course(self.moments, (end.soc - soc) @ capacity_as / pack.n, seconds, tick_s)
        full_as, empty_as = self.course.fullest_as, self.course.emptiest_as
        self._fullest = full_as, (end.soc - full_as / capacity_as).max()
        self._emptiest = empty_as, (end.soc - empty_as / capacity_as).min()
        off_as = float((start.soc - self.within_limits(start.soc, capacity_as)[0]) @ capacity_as / pack.n)
        self.totals = _as_if_settled(cycle, off_as * float(pack.ocv_at(end.soc).sum())) * (1 / seconds)
        self.ohm = pack.with_state(end.state).resistance_at(0, end.soc)

        balancing_a = np.array([moment.after_a for moment in self.moments])
        apart_a = np.abs(balancing_a - np.median(balancing_a, axis=1, keepdims=True))
        self.work = float((apart_a.mean(axis=0) / capacity_as).max())  # the most SOC that it moved in any cell
        jolts = (apart_a / capacity_as).max(axis=1) * design.period_s
        self.jolt = float(np.median(jolts[jolts > 1e-6])) if jolts.max() > 1e-6 else 0.0  # usual, in a period of work
        self.is_brisk = self.work * seconds > _BRISK_SOC

    def within_limits(self, soc: Floats, capacity_as: Floats) -> tuple[Floats, float]:
        """Where other cells start a cycle that meets the same limits, and by what factor their swing differs."""
        (full_as, highest), (empty_as, lowest) = self._fullest, self._emptiest
        above_as, below_as = ((highest - soc) * capacity_as).min(), ((lowest - soc) * capacity_as).max()
        swing, shift_as = 1.0, 0.0
        if len(self.sides) == 2 and empty_as - full_as > 0.01 * capacity_as.min():  # long periods may not show it
            swing = max((above_as - below_as) / (empty_as - full_as), 0.01)
        if "top" in self.sides:
            shift_as = above_as + swing * full_as
        elif self.sides:
            shift_as = below_as + empty_as
        return soc + shift_as / capacity_as, float(swing)


def _as_if_settled(cycle: Cycle, given_j: float) -> Totals:
    """A cycle that meets a limit ends where it must. What it began with beyond that does not come again."""
    if not cycle.sides:
        return cycle.totals
    met_first = {"discharged_j": -given_j} if cycle.sides[0] == "bottom" else {"charged_j": given_j}
    if cycle.totals[name := next(iter(met_first))] + met_first[name] < 0:
        return cycle.totals
    return cycle.totals + Totals({"source": -given_j, "load": -given_j} | met_first)
