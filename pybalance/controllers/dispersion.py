"""The controller `dispersion`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from pybalance.controllers._base import Controller, ControllerOptions
from pybalance.observation import Observation
from pybalance.scenario.pack import Floats
from pybalance.scenario.section import Fraction
from pybalance.topologies import Topology
from pybalance.topologies._channels import Command

if TYPE_CHECKING:
    from pybalance.design import Design


class Options(ControllerOptions):
    epsilon: Fraction = Field(0.02, description="Balance while the standard deviation of SOC exceeds this.")
    latched: bool = Field(True, description="Keep the mode and the cell until that cell reaches the mean.")


class Dispersion(Controller):
    """Ma et al.: bleed the highest cell if it alone spoils the pack, otherwise charge the lowest."""

    Options = Options

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.held: tuple[bool, int, Command] | None = None

    @classmethod
    def refusal(cls, topology: Topology) -> str | None:
        cell = range(1)
        if topology.find(cell, None) and topology.find(range(topology.n), cell):
            return None
        return "it needs both a bleed resistor and a converter from the string to each cell"

    def control(self, seen: Observation) -> Command:
        soc, mean = seen.soc, seen.soc.mean()
        self.signals["soc_std"] = epsilon = float(np.sqrt(np.dot(soc - mean, soc - mean) / len(soc)))
        if epsilon <= self.options.epsilon:
            self.held = None
            return self.topology.idle
        if self.held is None or not self.options.latched or (soc[self.held[1]] > mean) != self.held[0]:
            self.held = self._choose(soc, mean)
        return self.held[2]

    def _choose(self, soc: Floats, mean: float) -> tuple[bool, int, Command]:
        high, low, topology = int(soc.argmax()), int(soc.argmin()), self.topology
        bleed = bool(soc[high] - mean > mean - soc[low] and np.delete(soc, high).std() < self.options.epsilon)
        cell = high if bleed else low
        own = range(cell, cell + 1)
        path = topology.find(own, None) if bleed else topology.find(range(topology.n), own)
        assert path is not None
        return bleed, cell, topology.command([(path, topology.channels[path.channel].limit)])


CONTROLLER = Dispersion
