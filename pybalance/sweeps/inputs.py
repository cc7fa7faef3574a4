"""The files that a study names: copied once as it starts, and summed up in a fingerprint."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from pybalance.errors import InputError
from pybalance.firmware.headers import included_by
from pybalance.native.cache import digest
from pybalance.native.forms import form_of
from pybalance.results.writing import writing_to
from pybalance.scenario.neighbours import imported_by
from pybalance.scenario.section import Section
from pybalance.scenario.snapshot import Snapshot
from pybalance.scenario.source import locate
from pybalance.sweeps.study import Study
from pybalance.tables.toml import read_toml
from pybalance.toolchains.recipe import sources


@contextmanager
def frozen_inputs(study: Study) -> Iterator[Snapshot]:
    """Within, the study's files are read from copies."""
    named = [*_named(study), *map(Path, study.topology_files()), *_of_firmware(study)]
    with ExitStack() as stack:
        with writing_to(Path(tempfile.gettempdir())):
            snapshot = Snapshot(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pybalance-"))))
            for path in named:
                for each in (path, *companions(path)):
                    snapshot.add(each)
        with snapshot.in_use():
            yield snapshot


def companions(path: Path) -> list[Path]:
    """The files that go with a Python file, a Modelica file or a Modelica package."""
    if path.suffix.lower() == ".py":
        return imported_by(path)
    if path.is_dir():
        found = [*path.rglob("*.mo"), *path.rglob("package.order"), *path.rglob("Resources/**/*")]
    else:
        found = [*path.parent.glob("Resources/**/*")] if path.suffix.lower() == ".mo" else []
    return [file for file in found if file.is_file()]


def fingerprint(study: Study) -> str:
    """Of all that decides the figures; not of names, comments, or the folder in which the files lie."""
    text = json.dumps(_settings(study), sort_keys=True, default=str).encode()
    files = []
    for path, name in _named(study).items():
        if path.is_dir():
            files.append(digest(file.read_bytes() for file in sources([path])).encode())
        else:
            with suppress(OSError), path.open("rb") as file:  # the run will say what is wrong
                files.append(hashlib.file_digest(file, "sha256").digest() + name.encode(errors="replace"))
    modelica = {digest([file.read_bytes()]).encode() for file in sources(map(Path, study.topology_files()))}
    return digest([text, *sorted(files), *sorted(modelica)])


def imports_fingerprint(study: Study) -> str:
    """Of what users' Python and C files bring in. It stands apart, since the studies of release 0.1.0 have none."""
    code = [path for path in _named(study) if path.suffix.lower() == ".py"]
    files = [*(file for path in code for file in imported_by(path)), *filter(os.path.isfile, _of_firmware(study))]
    return digest(sorted(file.read_bytes() for file in files if os.access(file, os.R_OK)))


def _of_firmware(study: Study) -> list[Path]:
    """The folders of headers, and the headers. Any run may pair any C file with any folder and define."""
    if not (code := [path for path, name in _named(study).items() if form_of(name) == "c"]):
        return []
    texts = list(filter(None, _texts(_settings(study))))
    folders = [path for text in texts if os.path.isdir(path := locate(text, study.source.folder))]
    return [*folders, *included_by(code, folders, texts)]


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
    elif isinstance(value, str):
        yield value


def _settings(study: Study) -> list[Any]:
    scenario = {key: value for key, value in study.source.data.items() if key not in ("name", "description")}
    random = {key: value.table() if isinstance(value, Section) else value for key, value in study.random.items()}
    return [scenario, study.samples, study.seed, study.bound, [*study.cases.items()], [*study.grid.items()], random]


def _named(study: Study) -> dict[Path, str]:
    """Each file or Modelica package that some text names, and those that a cell file names in turn; with that text."""
    found: dict[Path, str] = {}

    def search(value: Any, folder: Path) -> None:
        for text in _texts(value):
            for name in (text, text.rpartition(":")[0]):  # the second for file.py:Class
                path = locate(name, folder)
                package = path.parent if path.name == "package.mo" else path
                if name and os.path.isfile(package / "package.mo"):
                    found[package] = name
                elif os.path.isfile(path) and path not in found:
                    found[path] = name
                    if path.suffix == ".toml":
                        with suppress(InputError):
                            search(read_toml(path), path.parent)

    search(_settings(study), study.source.folder)
    return found
