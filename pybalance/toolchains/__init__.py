"""From Modelica to a cached FMU. Nothing outside this package knows which compiler ran.

A toolchain is a sub-package with `identity(recipe)`, which changes whenever its output may, and
`export(recipe, fmu)`, which writes the file. A cached FMU needs only the former.
"""

import platform
import sys
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from pybalance.errors import BuildError, InputError, nearest
from pybalance.native.cache import cached, digest
from pybalance.toolchains import builtin, hybrid, openmodelica
from pybalance.toolchains.modelica.flat import Unsupported
from pybalance.toolchains.openmodelica.installation import INSTALL, find_omc
from pybalance.toolchains.recipe import Recipe

TOOLCHAINS = {"builtin": builtin, "hybrid": hybrid, "openmodelica": openmodelica}

Announce = Callable[[str], None] | None


@dataclass(frozen=True)
class Built:
    fmu: Path
    unpacked: Path
    toolchain: str
    recipe: Recipe | None = None  # none for a ready FMU
    note: str | None = None  # why it is not the toolchain that was tried first
    samples_time: bool = False  # it could step over a short pulse in a function of time


def build(recipe: Recipe, toolchain: str | None = "builtin", announce: Announce = None) -> Built:
    """The recipe's FMU. `announce` is told before a compiler runs.

    No toolchain means hybrid for a user's own Modelica, if OpenModelica is there, and otherwise builtin.
    """
    if toolchain is None:
        toolchain = "hybrid" if recipe.own and _has_omc() else "builtin"
    if toolchain not in TOOLCHAINS:
        raise InputError(f"There is no toolchain '{toolchain}'. {nearest(toolchain, TOOLCHAINS)}")
    try:
        return _build_with(recipe, toolchain, announce)
    except Unsupported as error:
        refusal = f"does not support {error.what}"
    if toolchain == "builtin":
        remedy = "Use --toolchain hybrid." if _has_omc() else f"It needs OpenModelica: run `{INSTALL}`, and try again."
        raise BuildError(f"{recipe.model} cannot be built: the built-in toolchain {refusal}. {remedy}")
    note = f"{recipe.model} runs as OpenModelica's own FMU, which is slower: the toolchain hybrid {refusal}."
    return replace(_build_with(recipe, "openmodelica", announce, note), note=note)


def _build_with(recipe: Recipe, toolchain: str, announce: Announce, why: str | None = None) -> Built:
    tool = TOOLCHAINS[toolchain]

    def make(folder: Path) -> None:
        if announce:
            announce(why or f"Building {recipe.model}{' with OpenModelica' * (toolchain == 'openmodelica')}")
        try:
            tool.export(recipe, folder / "model.fmu")
        except Unsupported as error:
            if toolchain != "hybrid":
                raise
            # Kept, since every run of such a model would flatten it again to find out.
            (folder / "unsupported.txt").write_text(error.what, encoding="utf-8")
            return
        with zipfile.ZipFile(folder / "model.fmu") as archive:
            needed = [name for name in archive.namelist() if not name.startswith("sources/")]
            archive.extractall(folder / "unpacked", needed)

    parts = (recipe.digest(), tool.identity(recipe), sys.platform, platform.machine())
    entry = cached(f"{toolchain}-{digest(part.encode() for part in parts)}", make)
    if (entry / "unsupported.txt").is_file():
        raise Unsupported((entry / "unsupported.txt").read_text(encoding="utf-8"))
    samples_time = toolchain == "openmodelica" and openmodelica.samples_time(recipe)
    return Built(entry / "model.fmu", entry / "unpacked", toolchain, recipe, samples_time=samples_time)


def _has_omc() -> bool:
    try:
        return bool(find_omc())
    except BuildError:
        return False
