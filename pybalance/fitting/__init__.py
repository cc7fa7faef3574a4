"""A cell model from a slow test and a dynamic test."""

from pybalance.fitting.fitted import FittedCell, fit

__all__ = ["FittedCell", "fit"]
