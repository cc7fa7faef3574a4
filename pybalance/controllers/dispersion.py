"""The controller `dispersion`."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from pybalance.controllers._base import Controller, ControllerOptions, Setup
from pybalance.observation import Observation
from pybalance.scenario.pack import Floats
from pybalance.scenario.section import Fraction
from pybalance.topologies import Command, Topology


class Options(ControllerOptions):
    epsilon: Fraction = Field(0.02, description="Balance while the standard deviation of SOC exceeds this.")
    latched: bool = Field(True, description="Keep the mode and the cell until that cell reaches the mean.")


class Choice(NamedTuple):
    bleed: bool  # or else charge
    cell: int
    command: Command


class Dispersion(Controller):
    """Ma et al.: bleed the highest cell if it alone spoils the pack, otherwise charge the lowest."""

    Options = Options

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.held: Choice | None = None

    @classmethod
    def refusal(cls, topology: Topology) -> str | None:
        cells = (range(k, k + 1) for k in range(topology.n))
        if all(topology.find(cell, None) and topology.find(range(topology.n), cell) for cell in cells):
            return None
        return "it needs both a bleed resistor and a converter from the string to each cell"

    def control(self, seen: Observation) -> Command:
        soc, mean = seen.soc, seen.soc.mean()
        self.signals["soc_std"] = epsilon = float(np.sqrt(np.dot(soc - mean, soc - mean) / len(soc)))
        if epsilon <= self.options.epsilon:
            self.held = None
            return self.topology.idle
        if self.held is None or not self.options.latched or (soc[self.held.cell] > mean) != self.held.bleed:
            self.held = self._choose(soc, mean)
        return self.held.command

    def _choose(self, soc: Floats, mean: float) -> Choice:
        high, low, topology = int(soc.argmax()), int(soc.argmin()), self.topology
        bleed = bool(soc[high] - mean > mean - soc[low] and np.delete(soc, high).std() < self.options.epsilon)
        cell = high if bleed else low
        own = range(cell, cell + 1)
        path = topology.find(own, None) if bleed else topology.find(range(topology.n), own)
        assert path is not None
        return Choice(bleed, cell, topology.command([(path, topology.channels[path.channel].limit)]))


CONTROLLER = Dispersion
