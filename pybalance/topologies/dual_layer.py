"""The topology `dual-layer`."""

from typing import Any

from pydantic import Field

from pybalance.scenario.section import Positive
from pybalance.topologies import _stages as stages
from pybalance.topologies._channels import Channel
from pybalance.topologies._options import BalancerOptions, inductance_for
from pybalance.topologies._regulators import Regulator
from pybalance.topologies._semiconductors import MOSFET, Leakage, several
from pybalance.topologies.buck_boost_chain import BuckBoostChain


class Options(BalancerOptions):
    module_size: int | None = Field(
        None, ge=2, description="Cells in a module; the last may have fewer (default 4, or 2 below 8 cells)."
    )
    turns_ratio: Positive | None = Field(None, description="Module side to string side (default: as their voltages).")
    flyback_inductance_h: Positive | None = Field(None, description="Magnetising inductance, seen from the module.")


class DualLayer(BuckBoostChain):
    """Buck-boost legs within modules, and a bidirectional flyback from each module to the string.

    A pack of one module has no flyback, and is a plain chain.
    """

    package = "DualLayer"
    Options = Options

    def defaults(self) -> dict[str, Any]:
        size = min(self.options.module_size or (4 if self.n >= 8 else 2), self.n)
        self.modules = [range(k, min(k + size, self.n)) for k in range(0, self.n, size)]
        if len(self.modules) == 1:
            self.package = BuckBoostChain.package
        henry = inductance_for(size * self.cell_v, 2 * self.current_a, self.options.frequency_hz)
        return super().defaults() | {"module_size": size, "turns_ratio": size / self.n, "flyback_inductance_h": henry}

    def declare(self) -> list[Channel]:
        channels = [stages.leg_channel(self, k) for module in self.modules for k in module[:-1]]
        for module in self.modules if len(self.modules) > 1 else ():
            channels.append(Channel("string", module, range(self.n), self.current_a, two_way=True, regulated="a"))
        return channels

    def structure(self) -> dict[str, int | bool]:
        return {"moduleSize": len(self.modules[0])} if len(self.modules) > 1 else {}

    def parameters(self) -> dict[str, Any]:
        own = {"turnsRatio": self.options.turns_ratio, "flybackInductance": self.options.flyback_inductance_h}
        return super().parameters() | (own if len(self.modules) > 1 else {})

    def regulator(self, channel: int, sign: int) -> Regulator:
        """A flyback's pulses overlap those of one leg in each cell as much as they avoid the other's."""
        cells = self.channels[channel].a
        assert isinstance(cells, range)
        module, place = divmod(cells.start, len(self.modules[0]))
        if self.channels[channel].kind == "leg":
            regulator, quarters = super().regulator(channel, sign), float(place % 2)
        else:
            henry, quarters = self.options.flyback_inductance_h, 1.5 if len(cells) > 2 else 1.0
            regulator = stages.flyback_regulator(self, channel, sign, henry, "upperCharge")
        regulator.phase = (module + quarters) / 4 % 1
        return regulator

    def unused_keys(self) -> dict[str, str]:
        keys = ("turns_ratio", "flyback_inductance_h") if len(self.modules) == 1 else ()
        return dict.fromkeys(keys, "a pack of one module has no flyback")

    def semiconductors(self) -> dict[str, Leakage]:
        legs = several(len(self.of_kind("leg")), MOSFET, "upper", "lower")
        return legs | several(len(self.of_kind("string")), MOSFET, "module_side", "string_side")

    def parts(self) -> dict[str, int]:
        legs, flybacks = len(self.of_kind("leg")), len(self.of_kind("string"))
        return {"inductors": legs, "transformers": flybacks, "pwm_switches": 2 * (legs + flybacks)}


TOPOLOGY = DualLayer
