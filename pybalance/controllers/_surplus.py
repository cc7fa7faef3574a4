"""How much charge each channel would have to move to bring the cells to their mean."""

import numpy as np

from pybalance.scenario.pack import Floats
from pybalance.topologies import Topology


class Surplus:
    """Reads a topology's channels once; then maps a value for each cell (SOC, say) to a signed amount for each channel.

    A leg gets what the cells above it hold beyond the mean of the cells that legs join it to. A
    converter to the string gets its own cells' excess over the pack's mean, and a selector takes the
    extreme cells. Resistors are used only where there is nothing else.
    """

    def __init__(self, topology: Topology, weight: Floats) -> None:
        self.weight, self.total, self.n = weight, float(weight.sum()), topology.n
        used = topology.of_kind("leg", "string", "pair") or topology.of_kind("bleed")
        fixed = [
            k for k in used if not any(isinstance(p, str) for p in (topology.channels[k].a, topology.channels[k].b))
        ]
        self.selecting = [(k, topology.channels[k].kind) for k in used if k not in set(fixed)]
        size, self.sums = len(topology.channels), np.zeros(self.n + 1)
        self.first, self.last, self.end = (np.zeros(size, dtype=int) for _ in range(3))
        legs = {topology.channels[k].a[0] for k in topology.of_kind("leg")}
        starts = [k for k in range(self.n) if k - 1 not in legs] + [self.n]
        for k in fixed:
            channel = topology.channels[k]
            assert isinstance(channel.a, range)
            self.first[k], self.last[k] = channel.a.start, channel.a.stop
            self.end[k] = self.first[k]
            if channel.kind == "leg":
                place = int(np.searchsorted(starts, channel.a.start, side="right"))
                self.first[k], self.end[k] = starts[place - 1], starts[place]
        weights = np.concatenate([[0], np.cumsum(weight)])
        run = weights[self.end] - weights[self.first]
        self.share = np.divide(weights[self.last] - weights[self.first], run, out=np.zeros(size), where=run > 0)
        self.whole_chain = len(legs) == self.n - 1 == size
        self.any_fixed = bool(fixed)
        # A module's converter draws its current through each of the module's cells.
        self.in_series = np.array([len(c.a) if isinstance(c.a, range) else 1 for c in topology.channels], dtype=float)

    def __call__(self, value: Floats) -> tuple[Floats, int | None, int | None]:
        """The amounts, in units of `value` times `weight`, and the source and target to select."""
        excess = value - self.weight.dot(value) / self.total
        excess *= self.weight
        if self.whole_chain:
            return np.add.accumulate(excess[:-1]), None, None
        if self.any_fixed:
            np.add.accumulate(excess, out=self.sums[1:])
            before = self.sums[self.first]
            amount = self.sums[self.last] - before - self.share * (self.sums[self.end] - before)
            amount /= self.in_series
        else:
            amount = np.zeros(len(self.first))
        source = target = None
        for k, kind in self.selecting:
            target = int(value.argmin())
            amount[k] = -excess[target]
            if kind == "pair":
                source = int(value.argmax())
                amount[k] = min(amount[k], excess[source]) if source != target else 0.0
        return amount, source, target
