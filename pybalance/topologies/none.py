"""The topology `none`."""

from typing import Any

from pybalance.topologies._base import Topology
from pybalance.topologies._channels import Channel


class Bare(Topology):
    """A bare string."""

    package = "None"
    least_cells = 1

    def declare(self) -> list[Channel]:
        return []

    def parameters(self) -> dict[str, Any]:
        return {}

    def gates(self) -> list[str]:
        return []

    def parts(self) -> dict[str, int]:
        return {}


TOPOLOGY = Bare
