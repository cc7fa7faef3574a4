"""Means over a graph, from messages between neighbours alone."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pybalance.scenario.pack import Floats

Links = NDArray[np.intp]  # a row for each link: its two agents, counted from 0, the lower first
Shape = Literal["ring", "line", "complete"]


def links_of(graph: Shape | list[list[int]], n: int) -> Links:
    """A named graph on `n` agents, or listed pairs that count from 1."""
    if graph == "complete":
        return np.column_stack(np.triu_indices(n, 1))
    if isinstance(graph, str):
        graph = [[k, k % n + 1] for k in range(1, n + (graph == "ring"))]
    return np.unique(np.sort(np.array(graph, dtype=np.intp).reshape(-1, 2) - 1), axis=0)


def cut_off(links: Links, n: int) -> list[int]:
    """The agents that no chain of links joins to the first."""
    reached = np.arange(n) == 0
    while (crossing := reached[links[:, 0]] != reached[links[:, 1]]).any():
        reached[links[crossing]] = True
    return [int(agent) for agent in np.flatnonzero(~reached)]


def most_gain(links: Links, n: int) -> float:
    """The iteration converges for gains below 2 over the largest eigenvalue of the graph's Laplacian.

    Losing links never raises that eigenvalue.
    """
    laplacian = np.diag(np.bincount(links.ravel(), minlength=n).astype(float))
    laplacian[links[:, 0], links[:, 1]] = laplacian[links[:, 1], links[:, 0]] = -1
    return 2 / float(np.linalg.eigvalsh(laplacian)[-1])


class Consensus:
    """Each agent's estimate of the mean of a changing value (equation 12 of Wu Q. et al.).

    Both ends of a link add up the difference between their estimates, and an estimate is the agent's own
    value plus `gain` times those sums. The sums cancel in pairs, so the estimates always add up to the values.
    """

    def __init__(self, links: Links, gain: float, start: Floats) -> None:
        self.first, self.second = np.ascontiguousarray(links.T)
        self.gain, self.estimate = gain, start.copy()
        self.sums = np.zeros(len(links))

    def step(self, value: Floats, up: NDArray[np.bool_]) -> Floats:
        """One exchange over the links that are `up`. The others forget their sums."""
        n = len(value)
        self.sums += self.estimate[self.second] - self.estimate[self.first]
        self.sums *= up
        heard = np.bincount(self.first, self.sums, n) - np.bincount(self.second, self.sums, n)
        self.estimate = value + self.gain * heard
        return self.estimate
