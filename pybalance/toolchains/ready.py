"""An FMU that some other tool has built: checked, and unpacked into the cache."""

import shutil
import zipfile
import zlib
from pathlib import Path

from pybalance.errors import InputError
from pybalance.native.cache import cached, digest
from pybalance.toolchains import Built

_MOST_BYTES = 2 * 10**9


def adopt(file: Path) -> Built:
    def make(folder: Path) -> None:
        shutil.copyfile(file, folder / "model.fmu")
        try:
            with zipfile.ZipFile(folder / "model.fmu") as archive:
                needed = [entry for entry in archive.infolist() if not entry.filename.startswith("sources/")]
                if sum(entry.file_size for entry in needed) > _MOST_BYTES:
                    raise zipfile.BadZipFile("it would unpack to more than 2 GB")
                archive.extractall(folder / "unpacked", needed)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
            raise InputError(f"{file} is not a usable FMU: {error}. Export it again.") from None
        _check(file, folder / "unpacked")

    try:
        key = digest([file.read_bytes()])
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}. Check plant.fmu.") from None
    entry = cached(f"fmu-{key}", make)
    return Built(entry / "model.fmu", entry / "unpacked", "fmu")


def _check(file: Path, folder: Path) -> None:
    import fmpy

    try:
        description = fmpy.read_model_description(str(folder), validate=False)
    except Exception:  # FMPy raises whatever its parser meets
        raise InputError(f"{file} has no readable modelDescription.xml, so it is no FMU. Export it again.") from None
    if description.fmiVersion != "2.0":
        raise InputError(f"{file} is of FMI {description.fmiVersion}, and pybalance needs 2.0. Export it as FMI 2.0.")
    kind = description.modelExchange or description.coSimulation
    binaries = folder / "binaries" / fmpy.platform
    if kind is None or f"{kind.modelIdentifier}{fmpy.sharedLibraryExtension}" not in (
        f.name for f in binaries.glob("*")
    ):
        raise InputError(f"{file} has no binary for {fmpy.platform}. Export it on this kind of machine.")
