"""Run the compiler's stages and pack the FMU."""

from __future__ import annotations

import logging
import tempfile
import zipfile
from pathlib import Path

import fmpy

from pybalance.toolchains.builtin.causalise import causalise
from pybalance.toolchains.builtin.codegen import generate
from pybalance.toolchains.builtin.compiler import compile_library, find_compiler
from pybalance.toolchains.builtin.description import describe
from pybalance.toolchains.builtin.frontend import flatten
from pybalance.toolchains.recipe import MODEL_NAME, Recipe


def write_fmu(recipe: Recipe, fmu: Path) -> None:
    compiler = find_compiler()
    model = flatten(recipe.wrapper(), MODEL_NAME, recipe.libraries)
    causalise(model)
    guid = f"{{{recipe.digest()}}}"
    with tempfile.TemporaryDirectory(dir=fmu.parent) as folder:
        source, library = Path(folder, "model.c"), Path(folder, MODEL_NAME + fmpy.sharedLibraryExtension)
        source.write_text(generate(model, guid), encoding="ascii")
        if warnings := compile_library(compiler, source, library):
            logging.getLogger("pybalance").warning("The C compiler said: %s", warnings)
        with zipfile.ZipFile(fmu, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("modelDescription.xml", describe(model, guid))
            archive.write(library, f"binaries/{fmpy.platform}/{library.name}")
            archive.write(source, "documentation/model.c")
