"""rumoca flattens, and the back end compiles. It needs nothing but Python and a C compiler."""

from functools import partial
from pathlib import Path

from pybalance.toolchains import backend
from pybalance.toolchains.modelica.flat import Flat
from pybalance.toolchains.recipe import Recipe


def identity(recipe: Recipe) -> str:
    return backend.identity(Path(__file__).parent)


def export(recipe: Recipe, fmu: Path) -> None:
    backend.export(partial(_flatten, recipe), recipe, fmu)


def _flatten(recipe: Recipe) -> Flat:
    from pybalance.toolchains.builtin.flatten import flatten

    with backend.runtime_under_way():
        return flatten(recipe)
