"""Find the OpenModelica compiler, omc, and the environment in which it works."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

from platformdirs import user_data_path

from pybalance.errors import BuildError

INSTALL = "pybalance install-openmodelica"
BY_HAND = (
    "install it from https://openmodelica.org/download, and put omc on the PATH or set OPENMODELICAHOME to the "
    "folder that holds bin/omc"
)


def own_prefix() -> Path:
    """Where `pybalance install-openmodelica` puts it."""
    return user_data_path("pybalance", appauthor=False).absolute() / "openmodelica"


def receipt() -> Path:
    """Written last. A conda environment cannot be moved into place, so this file tells a whole one from a part."""
    return own_prefix() / "pybalance-receipt.txt"


def omc_in(home: str | Path) -> Path | None:
    """Conda on Windows keeps programs in Library/bin."""
    found = shutil.which("omc", path=Path(home, "bin")) or shutil.which("omc", path=Path(home, "Library", "bin"))
    return Path(found).resolve() if found else None


def find_omc() -> Path:
    """The omc under OPENMODELICAHOME, or else the one on the PATH, or else the one that pybalance installed."""
    home, on_path, own = os.environ.get("OPENMODELICAHOME"), shutil.which("omc"), omc_in(own_prefix())
    for omc in (omc_in(home) if home else None, Path(on_path).resolve() if on_path else None, own):
        if omc and (omc != own or receipt().is_file()):
            return omc
    where = f", and OPENMODELICAHOME ({home}) has no bin/omc" if home and not omc_in(home) else ""
    raise BuildError(f"OpenModelica was not found{where}. Run `{INSTALL}`; or {BY_HAND}.")


@cache
def version(omc: Path) -> str:
    advice = f"Repair or remove it. `{INSTALL}` installs a working one."
    try:
        done = subprocess.run([omc, "--version"], capture_output=True, text=True, errors="replace", timeout=60)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BuildError(f"{omc} cannot be run: {error}. {advice}") from None
    if done.returncode or not done.stdout.strip():
        raise BuildError(f"{omc} does not start: {' '.join(done.stderr.split()) or 'it gave no reason'}. {advice}")
    return done.stdout.strip().removeprefix("OpenModelica ")


def activation(omc: Path) -> dict[str, str]:
    """The variables that stand in for activating omc's conda environment; none if it is not in one.

    That omc brings its own cmake, make, zip and C compiler, but remembers the compiler of the machine that built it.
    """
    programs, prefix = omc.parents[:2]
    if not (prefix / "conda-meta").is_dir():
        return {}
    variables = {"PATH": os.pathsep.join([str(programs), os.environ.get("PATH", os.defpath)])}
    for name, pattern in (("CC", "*-conda-*-cc"), ("CXX", "*-conda-*-c++")):
        if compiler := min(programs.glob(pattern), default=None):
            variables[name] = compiler.name
    return variables
