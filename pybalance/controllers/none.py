"""The controller `none`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pybalance.controllers._base import Controller
from pybalance.observation import Observation
from pybalance.topologies import Topology
from pybalance.topologies._channels import Command

if TYPE_CHECKING:
    pass


class Idle(Controller):
    """No balancing."""

    @classmethod
    def refusal(cls, topology: Topology) -> str | None:
        return None

    def control(self, seen: Observation) -> Command:
        return self.topology.idle


CONTROLLER = Idle
