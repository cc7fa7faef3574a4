"""pybalance doctor"""

import importlib.metadata
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import typer

from pybalance.cli._shared import AsJson, print_json, print_rows
from pybalance.errors import BuildError
from pybalance.native.cache import cache_folder
from pybalance.native.compiler import compile_c, find_compiler
from pybalance.resources import LIBRARY
from pybalance.toolchains.openmodelica.installation import find_omc, version
from pybalance.toolchains.openmodelica.session import evaluate, uses_ompython


def command(as_json: AsJson = False) -> None:
    """Show which toolchains and compilers work here, and how to get the others."""
    found = {name: _outcome(check) for name, check in _CHECKS.items()}
    if as_json:
        print_json({name: {"ok": ok, "detail": detail} for name, (ok, detail) in found.items()})
    else:
        print_rows([(name, "ok" if ok else "missing", detail) for name, (ok, detail) in found.items()])
    missing = {name for name, (ok, _) in found.items() if not ok}
    if missing not in (set(), {"builtin"}, {"openmodelica"}):
        raise typer.Exit(1)


def _outcome(check: Callable[[], str]) -> tuple[bool, str]:
    try:
        return True, check()
    except BuildError as error:
        return False, str(error)


def _package(name: str, wanted: str) -> str:
    try:
        return f"{name} {importlib.metadata.version(name)}"
    except importlib.metadata.PackageNotFoundError:
        raise BuildError(f"{name} is not installed. Run: pip install {wanted}") from None


def _c_compiler() -> str:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text("#include <math.h>\ndouble root(double x) { return sqrt(x); }\n")
        compile_c(["-shared", "probe.c", "-lm", "-o", "probe.so"], Path(folder))
    return " ".join(find_compiler())


def _builtin() -> str:
    return f"{_package('rumoca', 'rumoca==0.10.2')} with {Path(find_compiler()[-1]).name}"


def _openmodelica() -> str:
    omc = find_omc()
    route = f"through {_package('OMPython', 'ompython')}" if uses_ompython() else "run by script"
    if missing := [tool for tool in ("cmake", "make", "zip") if sys.platform != "win32" and not shutil.which(tool)]:
        raise BuildError(f"{omc} needs {' and '.join(missing)} to build FMUs. Run: apt install {' '.join(missing)}")
    with tempfile.TemporaryDirectory() as folder:
        (answer,) = evaluate(["getAvailableLibraryVersions(Modelica)"], Path(folder))
    standard = answer.value.strip("{}").replace('"', "")
    library = f"Modelica Standard Library {standard}" if standard else "no Modelica Standard Library"
    return f"{version(omc)} at {omc}, {route}; {library}"


def _cache() -> str:
    folder = cache_folder()
    existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise BuildError(f"{folder} cannot be written. Set PYBALANCE_CACHE to a folder that you can write to.")
    return str(folder)


def _library() -> str:
    if not (LIBRARY / "package.mo").is_file():
        raise BuildError(f"{LIBRARY} has no package.mo. Install pybalance again.")
    return str(LIBRARY)


_CHECKS = {
    "builtin": _builtin,
    "c_compiler": _c_compiler,
    "openmodelica": _openmodelica,
    "library": _library,
    "cache": _cache,
}
