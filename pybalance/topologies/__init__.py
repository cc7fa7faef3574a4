"""Balancing circuits. Each is one module here, whose `TOPOLOGY` is a subclass of `Topology`."""

from __future__ import annotations

from pybalance import catalogue
from pybalance.topologies._base import Topology


def topology_names() -> tuple[str, ...]:
    return catalogue.names(__name__)


def topology_class(name: object) -> type[Topology]:
    found: type[Topology] = catalogue.module(__name__, name, "balancer.topology").TOPOLOGY
    return found
