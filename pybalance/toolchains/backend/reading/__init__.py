"""A flat model's variables, equations and functions, as a graph of scalar expressions."""

from collections.abc import Collection

from pybalance.toolchains.backend.model import Model
from pybalance.toolchains.backend.reading.equations import Reader
from pybalance.toolchains.modelica.flat import Flat


def read(flat: Flat, name: str, inlined: Collection[str] = ()) -> Model:
    """`name` is what errors call the model. The functions in `inlined` are written out at each call."""
    return Reader(flat, name, inlined).read()
