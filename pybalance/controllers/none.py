"""The controller `none`."""

from pybalance.controllers._base import Controller
from pybalance.observation import Observation
from pybalance.topologies import Command, Topology


class Idle(Controller):
    """No balancing."""

    @classmethod
    def refusal(cls, topology: Topology) -> str | None:
        return None

    def control(self, seen: Observation) -> Command:
        return self.topology.idle


CONTROLLER = Idle
