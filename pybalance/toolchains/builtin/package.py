"""Run the compiler's stages and pack the FMU."""

import logging
import tempfile
import zipfile
from pathlib import Path

import fmpy

from pybalance.native.cache import cached, digest
from pybalance.native.compiler import cache_key, compile_c, find_compiler, fmi_headers
from pybalance.toolchains.builtin.causalise import causalise
from pybalance.toolchains.builtin.codegen import generate
from pybalance.toolchains.builtin.description import describe
from pybalance.toolchains.builtin.frontend import flatten
from pybalance.toolchains.recipe import MODEL_NAME, Recipe

RUNTIME = Path(__file__).parent / "runtime"


def write_fmu(recipe: Recipe, fmu: Path) -> None:
    runtime = _compiled_runtime()
    model = flatten(recipe.wrapper(), MODEL_NAME, recipe.libraries)
    causalise(model)
    guid = f"{{{recipe.digest()}}}"
    with tempfile.TemporaryDirectory(dir=fmu.parent) as folder:
        source, library = Path(folder, "model.c"), Path(folder, MODEL_NAME + fmpy.sharedLibraryExtension)
        source.write_text(generate(model, guid), encoding="ascii")
        if warnings := _link(source, library, runtime):
            logging.getLogger("pybalance").warning("The C compiler said: %s", warnings)
        with zipfile.ZipFile(fmu, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("modelDescription.xml", describe(model, guid))
            archive.write(library, f"binaries/{fmpy.platform}/{library.name}")
            archive.write(source, "documentation/model.c")


def _link(source: Path, library: Path, runtime: Path) -> str:
    """Compile a model and link it with the runtime. Returns the compiler's warnings."""
    objects = sorted(str(file) for file in runtime.glob("*.o"))
    arguments = ["-shared", "-I", str(RUNTIME), source.name, *objects, "-lm", "-o", library.name]
    return (runtime / "warnings.txt").read_text() + compile_c(arguments, source.parent)


def _compiled_runtime() -> Path:
    """The folder of the runtime's object files, which all models share."""

    def make(folder: Path) -> None:
        options = ["-O3", "-I", fmi_headers(), "-c"]
        warnings = [compile_c([*options, str(c), "-o", f"{c.stem}.o"], folder) for c in sorted(RUNTIME.glob("*.c"))]
        (folder / "warnings.txt").write_text("".join(warnings))

    return cached(f"{cache_key(RUNTIME)}-{digest(map(str.encode, find_compiler()))}", make)
