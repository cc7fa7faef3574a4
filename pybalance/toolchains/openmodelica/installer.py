"""Install conda-forge's build of omc in the user's data folder."""

import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from pybalance.errors import BuildError
from pybalance.toolchains.openmodelica.installation import BY_HAND, INSTALL, omc_in, own_prefix, receipt, version
from pybalance.toolchains.openmodelica.processes import run

_PACKAGE = "omcompiler"
# An initialised shell has each of these as a function, and the program's path in a variable.
_MANAGERS = {"micromamba": "MAMBA_EXE", "mamba": "MAMBA_EXE", "conda": "CONDA_EXE"}


def install(announce: Callable[[str], None]) -> Path:
    """The installed omc. A working installation is left as it is, and any other is replaced."""
    if omc := _working():
        return omc
    from filelock import FileLock

    manager, prefix = _find_manager(), own_prefix()
    try:
        prefix.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(prefix.with_suffix(".lock")):
            if omc := _working():
                return omc
            announce(f"Installing conda-forge's {_PACKAGE} in {prefix} with {manager}; it takes about 1.5 GB")
            receipt().unlink(missing_ok=True)
            if prefix.exists():
                shutil.rmtree(prefix)
            try:
                omc = _create(manager, prefix)
                receipt().write_text(f"{_PACKAGE} {version(omc)}\n", encoding="utf-8")
            except BaseException:
                shutil.rmtree(prefix, ignore_errors=True)
                raise
            return omc
    except OSError as error:
        raise BuildError(
            f"OpenModelica cannot be installed in {prefix}: {error}. Make room there, or set XDG_DATA_HOME to a "
            "folder that you can write to."
        ) from None


def _working() -> Path | None:
    omc = omc_in(own_prefix()) if os.path.isfile(receipt()) else None
    try:
        return omc if omc and version(omc) else None
    except BuildError:
        return None


def _find_manager() -> str:
    for name in (*_MANAGERS, *filter(None, map(os.environ.get, _MANAGERS.values()))):
        if found := shutil.which(name):
            return os.path.abspath(found)
    raise BuildError(
        "Installing OpenModelica needs micromamba, mamba or conda, and none is on the PATH. Get micromamba, a single "
        "program that needs no administrator, as https://mamba.readthedocs.io describes under Installation, and run "
        f"`{INSTALL}` again. To do without them, {BY_HAND}."
    )


def _create(manager: str, prefix: Path) -> Path:
    command = [manager, "create", "--yes", "--quiet", "--prefix", str(prefix)]
    command += ["--override-channels", "--channel", "conda-forge", _PACKAGE]
    with tempfile.TemporaryDirectory(prefix="pybalance-install-") as folder:
        try:
            status, output = run(command, Path(folder), os.environ)
        except OSError as error:
            status, output = 1, str(error)
    if status == 0 and (omc := omc_in(prefix)):
        return omc
    said = " ".join(output.split())[-600:].rstrip(".") or "it gave no reason"
    raise BuildError(
        f"{Path(manager).name} could not install {_PACKAGE} from conda-forge: {said}. Check the network and the free "
        f"disk space, and run `{INSTALL}` again. If conda-forge has no build for this machine, {BY_HAND}."
    )
