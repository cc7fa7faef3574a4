"""From a plan, which says how long each route works, to a command for each control period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pybalance.optimum.gauge import FAR, NEAR
from pybalance.optimum.plan import Plan
from pybalance.scenario.pack import Floats
from pybalance.topologies import Command, Topology

_TRIFLE = 1e-6  # of the plan's time
_SHORT_PERIODS = 10
_ALWAYS = 0.98


@dataclass
class Turn:
    """A spell of work for a channel behind selectors."""

    channel: int
    source: int | None
    target: int | None
    setpoint: float
    left_s: float


class Schedule:
    """A fixed channel spreads its work evenly; one that the plan uses both ways alternates. The rest take turns.

    `before` is the command in force, whose selection is kept while it has work.
    """

    def __init__(self, plan: Plan, topology: Topology, period_s: float, before: Command) -> None:
        self.topology, self.period_s, self.span_s = topology, period_s, max(plan.time_s, period_s)
        self.work, self.busy_s = np.zeros((2, 2, len(topology.channels)))  # forwards and backwards
        self.turns: list[Turn] = []
        for table, spent, values in zip(plan.tables, plan.spent_s, plan.values, strict=True):
            family = table.family
            size = np.maximum(values[..., NEAR], values[..., FAR]) if family.ohmic else np.abs(table.setpoint)
            for way, sign in enumerate((1, -1)):
                seconds = spent * (sign * table.setpoint > 0) * (spent > _TRIFLE * plan.time_s)
                busy, work = seconds.sum(axis=1), (seconds * size).sum(axis=1)
                if family.ohmic:  # a resistor that is needed throughout stays fully on, whatever its voltage
                    work = np.where(
                        (busy > _ALWAYS * plan.time_s) & (busy > 2 * period_s), busy * family.sample.limit, work
                    )
                if not family.selected:
                    self.busy_s[way, family.channel], self.work[way, family.channel] = busy, sign * work
                    continue
                for route in np.flatnonzero(busy):
                    channel, amps = int(family.channel[route]), sign * work[route] / busy[route]
                    if family.shape == "pair":
                        assert plan.shares_as is not None
                        self.turns += [
                            Turn(channel, a, b, amps, part * busy[route]) for a, b, part in _pairs(*plan.shares_as)
                        ]
                    else:
                        cell, ports = int(family.near[route, 0]), (family.sample.a, family.sample.b)
                        source, target = (cell if name in ports else None for name in ("source", "target"))
                        self.turns.append(Turn(channel, source, target, amps, busy[route]))

        def order(turn: Turn) -> tuple[bool, float]:
            held = before.setpoint[turn.channel] and (turn.source, turn.target) == (before.source, before.target)
            return bool(held and turn.left_s >= period_s), turn.left_s

        self.turns.sort(key=order)  # the last is the next
        busy = self.busy_s.sum(axis=0)
        self.backwards = np.divide(self.busy_s[1], busy, out=np.zeros_like(busy), where=busy > 0)  # share of periods
        shares = np.array([1 - self.backwards, self.backwards])
        self.setpoints = np.divide(self.work, shares * self.span_s, out=np.zeros_like(shares), where=shares > 0)
        self.alternates = bool(self.setpoints.all(axis=0).any())
        self.steady = self.setpoints.sum(axis=0)
        self.owed = np.zeros_like(busy)

    def next(self) -> Command:
        setpoint = self.steady.copy()
        if self.alternates:
            self.owed += self.backwards
            back = self.owed >= 0.5
            self.owed -= back
            setpoint = np.where(back, self.setpoints[1], self.setpoints[0])
        if not self.turns:
            return Command(setpoint)
        turn = self.turns[-1]
        # A shortened step wastes time, and a whole one overshoots a little, which a later plan can mend.
        whole = self.span_s > _SHORT_PERIODS * self.period_s
        setpoint[turn.channel] = turn.setpoint * (1.0 if whole else min(turn.left_s / self.period_s, 1.0))
        turn.left_s -= self.period_s
        if turn.left_s <= 0.5 * whole * self.period_s:
            self.turns.pop()
        return Command(setpoint, turn.source, turn.target)

    def hurry(self, full: NDArray[np.bool_], empty: NDArray[np.bool_]) -> None:
        """Give the next turn to a cell that is about to reach a limit."""

        def urgent(turn: Turn) -> bool:
            path = self.topology.path(turn.channel, int(np.sign(turn.setpoint)), turn.source, turn.target)
            ports = ((full, path.source), (empty, path.target))
            return any(cells is not None and len(cells) == 1 and near[cells[0]] for near, cells in ports)

        self.turns.sort(key=urgent)

    def postpone(self, channel: int) -> None:
        """If it is this channel's turn, let the other turns go first."""
        if self.turns and self.turns[-1].channel == channel:
            self.turns.insert(0, self.turns.pop())


def _pairs(given: Floats, taken: Floats) -> list[tuple[int, int, float]]:
    """Sources and targets, largest with largest, and the share of the whole work that each pair has."""
    given, taken, pairs = given / given.sum(), taken / taken.sum(), []
    while given[source := int(given.argmax())] > _TRIFLE:
        others = np.where(np.arange(len(taken)) == source, -1.0, taken)
        target = int(others.argmax())
        part = min(given[source], taken[target]) if taken[target] > _TRIFLE else given[source]
        given[source] -= part
        taken[target] -= part
        pairs.append((source, target, float(part)))
    return pairs
