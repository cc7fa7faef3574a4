"""Compile the runtime once, and link each model with it."""

from pathlib import Path

from pybalance.native.cache import cached, digest
from pybalance.native.compiler import cache_key, compile_c, find_compiler, fmi_headers

_RUNTIME = Path(__file__).parent / "runtime"


def link(source: Path, library: Path) -> str:
    """Returns the compiler's warnings."""
    runtime = compiled_runtime()
    objects = sorted(str(file) for file in runtime.glob("*.o"))
    arguments = ["-shared", "-I", str(_RUNTIME), source.name, *objects, "-lm", "-o", library.name]
    return (runtime / "warnings.txt").read_text() + compile_c(arguments, source.parent)


def compiled_runtime() -> Path:
    """The folder of the runtime's object files, which all models share."""

    def make(folder: Path) -> None:
        options = ["-O3", "-I", fmi_headers(), "-c"]
        warnings = [compile_c([*options, str(c), "-o", f"{c.stem}.o"], folder) for c in sorted(_RUNTIME.glob("*.c"))]
        (folder / "warnings.txt").write_text("".join(warnings))

    return cached(f"{cache_key(_RUNTIME)}-{digest(map(str.encode, find_compiler()))}", make)
