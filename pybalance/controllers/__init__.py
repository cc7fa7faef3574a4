"""Balancing rules. Each is one module here, whose `CONTROLLER` is a subclass of `Controller`."""

from pybalance.controllers._base import Controller, ControllerOptions, Setup
from pybalance.controllers._consensus import Consensus, links_of
from pybalance.controllers._own import Answer, OwnController, OwnOptions, command_of, hardware_of, own_options
from pybalance.controllers._surplus import Surplus

__all__ = ["Answer", "Consensus", "Controller", "ControllerOptions", "OwnController", "OwnOptions", "Setup", "Surplus"]
__all__ += ["command_of", "hardware_of", "links_of", "own_options"]
