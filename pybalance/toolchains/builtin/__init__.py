"""The built-in Modelica compiler. It compiles the equations it is given and knows no circuit."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from pybalance.toolchains.recipe import Recipe, digest


@cache
def identity() -> str:
    files = sorted(f for f in Path(__file__).parent.rglob("*") if f.suffix in (".py", ".c", ".h"))
    return digest(file.read_bytes() for file in files)


def export(recipe: Recipe, fmu: Path) -> None:
    from pybalance.toolchains.builtin.package import write_fmu

    write_fmu(recipe, fmu)
