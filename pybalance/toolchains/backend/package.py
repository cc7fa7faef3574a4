"""Run the compiler's stages and pack the FMU."""

import logging
import sys
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path

import fmpy

from pybalance.toolchains.backend.causalise import causalise
from pybalance.toolchains.backend.classify import is_gated, switched_roles
from pybalance.toolchains.backend.codegen import generate
from pybalance.toolchains.backend.description import describe
from pybalance.toolchains.backend.events import fold_pre, make_guards
from pybalance.toolchains.backend.initialise import initialise
from pybalance.toolchains.backend.linking import link
from pybalance.toolchains.backend.model import Model
from pybalance.toolchains.backend.reading import read
from pybalance.toolchains.backend.timing import functions_of_time, resolve_time
from pybalance.toolchains.modelica.flat import Flat, Unsupported
from pybalance.toolchains.recipe import MODEL_NAME, Recipe

_NESTING = 20_000  # a node with many pins may arrive as a sum nested that deep


def write_fmu(flatten: Callable[[], Flat], recipe: Recipe, fmu: Path, only_if_fast: bool) -> None:
    guid, usual = f"{{{recipe.digest()}}}", sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _NESTING))
    try:
        model = analyse(flatten(), recipe.model)
        roles = switched_roles(model)
        if only_if_fast and roles is None and is_gated(model):
            raise Unsupported("fast switching of a circuit that is not linear in each switch state")
        text = generate(model, roles, guid)
    finally:
        sys.setrecursionlimit(usual)
    with tempfile.TemporaryDirectory(dir=fmu.parent) as folder:
        source, library = Path(folder, "model.c"), Path(folder, MODEL_NAME + fmpy.sharedLibraryExtension)
        source.write_text(text, encoding="ascii")
        if warnings := link(source, library):
            logging.getLogger("pybalance").warning("The C compiler said: %s", warnings)
        with zipfile.ZipFile(fmu, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("modelDescription.xml", describe(model, guid))
            archive.write(library, f"binaries/{fmpy.platform}/{library.name}")
            archive.write(source, "documentation/model.c")


def analyse(flat: Flat, name: str) -> Model:
    """A function of time hides its corners from the solver, so the model is read again with it written out."""
    inlined: set[str] = set()
    while True:
        model = read(flat, name, inlined)
        fold_pre(model)
        causalise(model)
        if not (hidden := functions_of_time(model)):
            break
        inlined |= hidden
    initialise(model)
    make_guards(model)
    resolve_time(model)
    return model
