"""A topology's channels as the flow model sees them: families of routes with the same hardware."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pybalance.optimum.program import Index
from pybalance.topologies import Channel, Topology

Shape = Literal["bleed", "leg", "string", "pair"]


@dataclass(frozen=True, eq=False)
class Family:
    """A route is a channel, with one cell selected if it has one selector. Arrays have a row for each route.

    It draws one current from each of its `near` cells, and another from each of its far cells. These
    are `far` on a leg, and all the other cells on a converter to the string. A pair is a single
    route, whose two currents may be shared out among the cells in any way.
    """

    shape: Shape
    sample: Channel
    channel: Index
    resource: Index  # routes with the same number take turns
    near: Index
    far: Index
    ohmic: bool  # its current follows the voltages, and a setpoint only limits its mean

    @property
    def selected(self) -> bool:
        return isinstance(self.sample.a, str) or isinstance(self.sample.b, str)


def refusal(topology: Topology) -> str | None:
    """Why the flow model does not describe this topology, if it does not."""
    if topology.of_kind("output"):
        return "its converters share out the load, and have no paths along which charge moves between cells"
    return None if topology.channels else "it has no balancer"


def families_of(topology: Topology) -> list[Family]:
    string, resources = range(topology.n), dict[Any, int]()
    found: dict[Any, list[tuple[Any, ...]]] = defaultdict(list)
    for index, channel in enumerate(topology.channels):
        resource = resources.setdefault(channel.group or index, len(resources))
        near = channel.b if channel.kind == "string" and channel.a == string else channel.a
        far = channel.b if channel.kind == "leg" else string if channel.kind == "pair" else range(0)
        spans = [near] if isinstance(near, range) else [string] if channel.kind == "pair" else [[k] for k in string]
        sizes = [len(port) if isinstance(port, range) else port for port in (channel.a, channel.b)]
        key = (channel.kind, *sizes, channel.limit, channel.two_way, channel.regulated)
        found[key] += [(index, resource, span, far) for span in spans]
    families = []
    for (kind, *_), routes in found.items():
        columns = [np.array(column, dtype=np.intp) for column in zip(*routes, strict=True)]
        sample = topology.channels[routes[0][0]]
        families.append(Family(kind, sample, columns[0], columns[1], columns[2], columns[3], ohmic=kind == "bleed"))
    return families
