"""The converters' setpoints that take charge from one cell to another, and leave the cells on the way as they are."""

from functools import lru_cache

import numpy as np

from pybalance.controllers._surplus import Surplus, drawn_by
from pybalance.scenario.pack import Floats
from pybalance.topologies import Topology

CONVERTERS = ("leg", "string", "pair")
_REMEMBERED = 4096  # pairs of cells

Links = dict[int, list[tuple[int, int, int]]]  # from each cell: the next cell, the channel and its sign


def _one_way_links(topology: Topology) -> Links | None:
    """Of a network of converters between single cells in which some work one way only, such as a ring."""
    links: Links = {cell: [] for cell in range(topology.n)}
    converters = {k: topology.channels[k] for k in topology.of_kind(*CONVERTERS)}
    for k, channel in converters.items():
        if not (isinstance(a := channel.a, range) and isinstance(b := channel.b, range) and len(a) == len(b) == 1):
            return None
        links[a.start].append((b.start, k, 1))
        links[b.start] += [(a.start, k, -1)] * channel.two_way
    return None if all(channel.two_way for channel in converters.values()) else links


def _shortest_ways(links: Links, source: int) -> dict[int, tuple[int, int, int] | None]:
    """For each cell that can be reached, the last step to it: the cell before, the channel and its sign."""
    ways: dict[int, tuple[int, int, int] | None] = {source: None}
    for cell in (queue := [source]):
        for beyond, channel, sign in links[cell]:
            if beyond not in ways:
                ways[beyond] = cell, channel, sign
                queue.append(beyond)
    return ways


def joins_all_cells(topology: Topology) -> bool:
    if not (converters := topology.of_kind(*CONVERTERS)):
        return False
    if any(isinstance(port, str) for k in converters for port in (topology.channels[k].a, topology.channels[k].b)):
        return True
    if links := _one_way_links(topology):
        return all(len(_shortest_ways(links, cell)) == topology.n for cell in links)
    return bool(np.linalg.matrix_rank(drawn_by(topology, converters)) >= topology.n - 1)


class Routes:
    """A converter that only gives to the string serves the source, and one that only takes from it the target."""

    def __init__(self, topology: Topology) -> None:
        self.topology, self.links = topology, _one_way_links(topology)
        self.surplus = Surplus(topology, np.ones(topology.n))
        self.least = np.where(topology.lower, -np.inf, 0.0)
        self.between = lru_cache(_REMEMBERED)(self._between)

    def _between(self, source: int, target: int) -> Floats:
        """The busiest converter runs at its rating. Never change the result."""
        if self.links:
            amount, ways = np.zeros(len(self.least)), _shortest_ways(self.links, source)
            while step := ways.get(target):
                target, channel, sign = step
                amount[channel] = sign
        else:
            excess = np.zeros(self.topology.n)
            excess[source], excess[target] = 1.0, -1.0
            amount = np.maximum(self.surplus(excess)[0].round(9), self.least)
        return amount / (np.abs(amount / self.topology.upper).max() or 1.0)
