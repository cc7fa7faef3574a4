"""From Modelica to a cached FMU. Nothing outside this package knows which compiler ran.

A toolchain is a sub-package with `identity(recipe)`, which changes whenever its output may, and
`export(recipe, fmu)`, which writes the file. A cached FMU needs only the former.
"""

import platform
import sys
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pybalance.errors import BuildError, InputError, nearest
from pybalance.native.cache import cached, digest
from pybalance.toolchains import builtin, openmodelica
from pybalance.toolchains.builtin.model import Unsupported
from pybalance.toolchains.openmodelica.installation import find_omc
from pybalance.toolchains.recipe import Recipe

TOOLCHAINS = {"builtin": builtin, "openmodelica": openmodelica}


@dataclass(frozen=True)
class Built:
    fmu: Path
    unpacked: Path
    toolchain: str


def build(recipe: Recipe, toolchain: str | None = "builtin", announce: Callable[[str], None] | None = None) -> Built:
    """The recipe's FMU. `announce` is told before a compiler runs. No toolchain means the first that can."""
    if toolchain is None:
        return _with_either(recipe, announce)
    if toolchain not in TOOLCHAINS:
        raise InputError(f"There is no toolchain '{toolchain}'. {nearest(toolchain, TOOLCHAINS)}")
    tool = TOOLCHAINS[toolchain]

    def make(folder: Path) -> None:
        if announce:
            announce(f"Building {recipe.model}{' with OpenModelica' * (toolchain == 'openmodelica')}")
        tool.export(recipe, folder / "model.fmu")
        with zipfile.ZipFile(folder / "model.fmu") as archive:
            needed = [name for name in archive.namelist() if not name.startswith("sources/")]
            archive.extractall(folder / "unpacked", needed)

    parts = (recipe.digest(), tool.identity(recipe), sys.platform, platform.machine())
    entry = cached(f"{toolchain}-{digest(part.encode() for part in parts)}", make)
    return Built(entry / "model.fmu", entry / "unpacked", toolchain)


def _with_either(recipe: Recipe, announce: Callable[[str], None] | None) -> Built:
    try:
        return build(recipe, "builtin", announce)
    except Unsupported as error:
        reason = str(error).partition(" Build this model with")[0]
    try:
        find_omc()
    except BuildError as absent:
        raise BuildError(f"{reason} So {recipe.model} needs OpenModelica. {absent}") from None
    if announce:
        announce(f"{reason} So {recipe.model} goes to OpenModelica")
    return build(recipe, "openmodelica", announce)
