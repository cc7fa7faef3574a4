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
from pybalance.toolchains.openmodelica.installation import activation, find_omc, version
from pybalance.toolchains.openmodelica.libraries import standard_library
from pybalance.toolchains.openmodelica.session import evaluate, uses_ompython


def command(as_json: AsJson = False) -> None:
    """Show which toolchains and compilers work here, and how to get the others."""
    found = {name: _outcome(check) for name, check in _CHECKS.items()}
    if as_json:
        print_json({name: {"ok": ok, "detail": detail} for name, (ok, detail) in found.items()})
    else:
        print_rows([(name, "ok" if ok else "missing", detail) for name, (ok, detail) in found.items()])
    working = {name for name, (ok, _) in found.items() if ok}
    if not (working >= {"c_compiler", "library", "cache"} and working & {"builtin", "hybrid", "openmodelica"}):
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
    return f"{_package('rumoca', 'rumoca==0.10.2')} with {_working_compiler()}"


def _working_compiler() -> str:
    _c_compiler()
    return Path(find_compiler()[-1]).name


def _omc() -> str:
    omc = find_omc()
    route = f"through {_package('OMPython', 'ompython')}" if uses_ompython() else "run by script"
    found = f"{version(omc)} at {omc}, {route}"
    with tempfile.TemporaryDirectory() as folder:
        evaluate(["getVersion()"], Path(folder))
    return found


def _hybrid() -> str:
    return f"{_omc()}; {_package('lark', 'lark')} with {_working_compiler()}"


def _openmodelica() -> str:
    found, omc = _omc(), find_omc()
    path, tools = activation(omc).get("PATH"), () if sys.platform == "win32" else ("cmake", "make", "zip")
    if missing := [tool for tool in tools if not shutil.which(tool, path=path)]:
        raise BuildError(f"{omc} needs {' and '.join(missing)} to build FMUs. Run: apt install {' '.join(missing)}")
    _c_compiler()  # for the solver that steps its FMUs
    return f"{found}; {'' if _outcome(_standard_library)[0] else 'no '}Modelica Standard Library"


def _standard_library() -> str:
    return ", ".join(map(str, standard_library()))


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
    "hybrid": _hybrid,
    "openmodelica": _openmodelica,
    "standard_library": _standard_library,
    "library": _library,
    "cache": _cache,
}
