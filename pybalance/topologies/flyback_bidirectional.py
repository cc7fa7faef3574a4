"""The topology `flyback-bidirectional`."""

from typing import Any

from pydantic import Field

from pybalance.scenario.section import Positive
from pybalance.topologies import _stages as stages
from pybalance.topologies._channels import Channel
from pybalance.topologies._options import BalancerOptions
from pybalance.topologies._regulators import Regulator
from pybalance.topologies._semiconductors import MOSFET, Leakage, several
from pybalance.topologies.buck_boost_chain import BuckBoostChain


class Options(BalancerOptions):
    turns_ratio: Positive | None = Field(None, description="Cell side to string side (default: as their voltages).")


class FlybackBidirectional(BuckBoostChain):
    """One flyback for each cell, to and from the string, as in the LTC3300."""

    package = "FlybackBidirectional"
    Options = Options

    def defaults(self) -> dict[str, Any]:
        return super().defaults() | {"turns_ratio": 1 / self.n}

    def declare(self) -> list[Channel]:
        cells = [range(k, k + 1) for k in range(self.n)]
        return [Channel("string", cell, range(self.n), self.current_a, two_way=True, regulated="a") for cell in cells]

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {"turnsRatio": self.options.turns_ratio}

    def regulator(self, channel: int, sign: int) -> Regulator:
        return stages.flyback_regulator(self, channel, sign, self.options.inductance_h, "cellCharge")

    def semiconductors(self) -> dict[str, Leakage]:
        return several(self.n, MOSFET, "cell_side", "string_side")

    def parts(self) -> dict[str, int]:
        return {"transformers": self.n, "pwm_switches": 2 * self.n}


TOPOLOGY = FlybackBidirectional
