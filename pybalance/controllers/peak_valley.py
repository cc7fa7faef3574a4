"""The controller `peak-valley`."""

import numpy as np
from pydantic import Field

from pybalance.controllers._base import Controller, ControllerOptions, Setup
from pybalance.observation import Observation
from pybalance.scenario.section import Fraction
from pybalance.topologies import Command, Path, Topology


class Options(ControllerOptions):
    threshold: Fraction = Field(0.002, description="Balance while a cell is further than this from the mean SOC.")
    shave_peaks: bool = Field(True, description="false: only fill the lowest cell, as the paper's baseline does.")


def _path(topology: Topology, cell: int, shave: bool) -> Path | None:
    own, string = range(cell, cell + 1), range(topology.n)
    return topology.find(own, None) or topology.find(own, string) if shave else topology.find(string, own)


class PeakValley(Controller):
    """Liu et al.: take the cell furthest from the mean; bleed it if it is high, and fill it if it is low.

    Hardware without a resistor returns a peak's charge to the string. A step moves no more
    than the largest deviation.
    """

    Options = Options

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.share = np.full(self.topology.n, 1 / self.topology.n)
        self.at_rating: dict[tuple[int, bool], tuple[float, Command]] = {}

    @classmethod
    def refusal(cls, topology: Topology) -> str | None:
        if all(_path(topology, cell, shave) for cell in range(topology.n) for shave in (True, False)):
            return None
        return "it needs a converter from the string to each cell, and a resistor or a converter back"

    def control(self, seen: Observation) -> Command:
        soc, mean = seen.soc, self.share.dot(seen.soc)
        high, low = int(soc.argmax()), int(soc.argmin())
        peak, valley = soc[high] - mean, mean - soc[low]
        if max(peak, valley) <= self.options.threshold:
            return self.topology.idle
        shave = bool(self.options.shave_peaks and peak > valley)
        cell = high if shave else low
        if (cell, shave) not in self.at_rating:
            path = _path(self.topology, cell, shave)
            assert path is not None
            rating = self.topology.channels[path.channel].limit
            self.at_rating[cell, shave] = rating, self.topology.command([(path, rating)])
        rating, command = self.at_rating[cell, shave]
        enough = max(peak, valley) * self.charge[cell] / self.period_s
        return command if enough >= rating else command._replace(setpoint=command.setpoint * (enough / rating))


CONTROLLER = PeakValley
