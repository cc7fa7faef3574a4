"""A cell model from a slow test and a dynamic test."""

from pybalance.fitting.fitted import FittedCell, fit
from pybalance.fitting.replay import Replay

__all__ = ["FittedCell", "Replay", "fit"]
