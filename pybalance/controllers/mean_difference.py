"""The controller `mean-difference`."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from pybalance.controllers._base import Controller, ControllerOptions, Setup
from pybalance.controllers._surplus import Surplus
from pybalance.observation import Observation
from pybalance.scenario.section import Fraction
from pybalance.topologies import Command


class Options(ControllerOptions):
    deadband: Fraction = Field(
        1e-4, description="A converter rests while it has less than this SOC of one cell to move."
    )


class MeanDifference(Controller):
    """The papers' baseline: move charge from above the mean to below it, at the rated current.

    The last step of a transfer is made smaller, so that it does not overshoot and chatter.
    """

    Options: ClassVar[type[ControllerOptions]] = Options

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.surplus = Surplus(self.topology, self.charge / self.period_s)
        self.least_a = self.options.deadband * float(self.charge.mean()) / self.period_s

    def control(self, seen: Observation) -> Command:
        current, source, target = self.surplus(seen.soc)
        current[np.abs(current) <= self.least_a] = 0.0
        return Command(current, source, target)


CONTROLLER = MeanDifference
