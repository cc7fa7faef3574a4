"""A cell model from slow tests and dynamic tests."""

from pybalance.fitting.fitted import FittedCell, fit

__all__ = ["FittedCell", "fit"]
