"""Find the OpenModelica compiler, omc."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

from pybalance.errors import BuildError

ADVICE = (
    "Install it from https://openmodelica.org/download (pip cannot), then put omc on the PATH or set "
    "OPENMODELICAHOME to the folder that holds bin/omc."
)


def find_omc() -> Path:
    """The omc under OPENMODELICAHOME, or else the one on the PATH."""
    home = os.environ.get("OPENMODELICAHOME")
    if found := (home and shutil.which("omc", path=Path(home, "bin"))) or shutil.which("omc"):
        return Path(found).resolve()
    where = f"OPENMODELICAHOME ({home}) has no bin/omc" if home else "OPENMODELICAHOME is not set"
    raise BuildError(f"OpenModelica was not found: omc is not on the PATH, and {where}. {ADVICE}")


@cache
def version(omc: Path) -> str:
    try:
        done = subprocess.run([omc, "--version"], capture_output=True, text=True, errors="replace", timeout=60)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BuildError(f"{omc} cannot be run: {error}. {ADVICE}") from None
    if done.returncode or not done.stdout.strip():
        raise BuildError(f"{omc} does not start: {' '.join(done.stderr.split()) or 'it gave no reason'}. {ADVICE}")
    return done.stdout.strip().removeprefix("OpenModelica ")
