"""The topology `bleed`."""

from typing import Any

from pybalance.topologies import _stages as stages
from pybalance.topologies._base import Topology
from pybalance.topologies._channels import Channel
from pybalance.topologies._options import preferred
from pybalance.topologies._regulators import Regulator


class Bleed(Topology):
    """A switch and resistor across each cell.

    `current_a`, where it is given, limits the mean current by PWM, and sizes a resistor that is left out.
    """

    package = "Bleed"
    Options = stages.BleedOptions
    least_cells = 1

    def defaults(self) -> dict[str, Any]:
        rated = self.options.current_a
        return {"bleed_ohm": preferred(0.5 * self.cell_v / rated) if rated else stages.BLEED_OHM}

    def declare(self) -> list[Channel]:
        limit = self.options.current_a or float("inf")
        return [stages.bleed_channel(self, range(k, k + 1), limit) for k in range(self.n)]

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {"bleedResistance": self.options.bleed_ohm}

    def gates(self) -> list[str]:
        return [f"bleed_{k + 1}" for k in range(self.n)]

    def regulator(self, channel: int, sign: int) -> Regulator:
        return stages.bleed_regulator(self, channel)

    def parts(self) -> dict[str, int]:
        return {"selector_switches": self.n, "resistors": self.n}


TOPOLOGY = Bleed
