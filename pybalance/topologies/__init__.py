"""Balancing circuits. Each is one module here, whose `TOPOLOGY` is a subclass of `Topology`."""

from pybalance import catalogue
from pybalance.topologies._base import Topology
from pybalance.topologies._channels import Channel, Command, Path
from pybalance.topologies._regulators import Regulator
from pybalance.topologies._stages import BLEED_OHM

__all__ = ["BLEED_OHM", "Channel", "Command", "Path", "Regulator", "Topology", "topology_class", "topology_names"]


def topology_names() -> tuple[str, ...]:
    return catalogue.names(__name__)


def topology_class(name: object) -> type[Topology]:
    found: type[Topology] = catalogue.module(__name__, name, "balancer.topology").TOPOLOGY
    return found
