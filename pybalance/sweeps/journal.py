"""A study's folder: which study it belongs to, and a line for each run as it ends."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pybalance.errors import InputError
from pybalance.native.cache import digest
from pybalance.results.writing import replacing
from pybalance.scenario.section import Section
from pybalance.scenario.source import locate
from pybalance.sweeps.outcome import AGAIN, Outcome
from pybalance.sweeps.study import Study
from pybalance.tables.toml import read_toml
from pybalance.toolchains.recipe import sources
from pybalance.version import __version__

FORMAT = 1
HEADER, RUNS, TABLE, PLOT = "study.json", "runs.jsonl", "table.csv", "plot.png"


class Journal:
    """A line is written whole with one call, and not synced: one that a power cut tears is simply run again."""

    def __init__(self, folder: Path, study: Study) -> None:
        self.study, self.done = study, bytearray(study.runs)
        self.file = (folder / RUNS).open("a+b", buffering=0)
        self.path = folder / RUNS
        for run, outcome in self.outcomes():
            self.done[run] = AGAIN not in outcome
        if self.file.seek(0, os.SEEK_END) and self.file.seek(-1, os.SEEK_END) >= 0 and self.file.read(1) != b"\n":
            self.file.write(b"\n")

    def missing(self) -> Iterator[int]:
        return (run for run in range(self.study.runs) if not self.done[run])

    def add(self, run: int, outcome: Outcome) -> None:
        line = (json.dumps({"run": run + 1, **outcome}) + "\n").encode()
        while line:  # a write is short only when the disk fills up, which the next one reports
            line = line[self.file.write(line) :]

    def outcomes(self) -> Iterator[tuple[int, Outcome]]:
        with self.path.open("rb") as lines:
            for line in lines:
                try:
                    outcome = json.loads(line)
                    run = outcome.pop("run")
                except (ValueError, KeyError, TypeError, AttributeError):
                    continue
                if type(run) is int and 0 < run <= self.study.runs and {"error", "balanced"} & set(outcome):
                    yield run - 1, outcome


@contextmanager
def open_journal(folder: Path, study: Study) -> Iterator[Journal]:
    """The folder, locked against a second sweep, and new or this very study's."""
    from filelock import FileLock, Timeout

    header = {"format": FORMAT, "name": study.name, "runs": study.runs, "pybalance": __version__}
    header["fingerprint"] = fingerprint(study)
    try:
        _check(folder, header)
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".lock", timeout=0):
            _check(folder, header)
            if _is_unused(folder):
                with replacing(folder / HEADER) as draft, draft.open("w", encoding="utf-8") as file:
                    print(json.dumps(header, indent=2), file=file, flush=True)
                    os.fsync(file.fileno())
            journal = Journal(folder, study)
            with journal.file:
                yield journal
    except Timeout:
        raise InputError(f"Another sweep is writing to {folder}. Wait for it, or choose another folder.") from None
    except OSError as error:
        raise InputError(
            f"{error.filename or folder} cannot be written: {error.strerror or error}. "
            "Make room or choose another folder; finished runs are kept."
        ) from None


def _is_unused(folder: Path) -> bool:
    return not any((folder / name).exists() and (folder / name).stat().st_size for name in (RUNS, TABLE))


def _check(folder: Path, header: dict[str, Any]) -> None:
    path = folder / HEADER
    if not path.exists():
        if found := [name for name in (RUNS, TABLE, PLOT) if (folder / name).exists()]:
            raise InputError(
                f"{folder} holds a {found[0]} that is no study's, and would lose it. Choose another folder."
            )
        return
    try:
        there = json.loads(path.read_text(encoding="utf-8-sig"))
        version = there["format"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged, or is no study's. Choose another folder.") from None
    if version != FORMAT:
        raise InputError(f"{path} has format {version!r}, and this pybalance reads format {FORMAT}. Upgrade pybalance.")
    if "fingerprint" in there and _is_unused(folder):
        return
    if there.get("fingerprint") != header["fingerprint"]:
        raise InputError(
            f"{folder} holds a different study: the study file, its scenario or a file that they name has changed. "
            "Choose another folder, or delete this one to start again."
        )
    if there.get("pybalance") != __version__:
        raise InputError(
            f"{folder} was begun by pybalance {there.get('pybalance')}, whose figures may differ from those of "
            f"{__version__}. Resume it with that version, or choose another folder."
        )


def fingerprint(study: Study) -> str:
    """Of all that decides the figures; not of names, comments, or the folder in which the files lie."""
    scenario = {key: value for key, value in study.source.data.items() if key not in ("name", "description")}
    random = {key: value.table() if isinstance(value, Section) else value for key, value in study.random.items()}
    parts = [scenario, study.samples, study.seed, study.bound, [*study.cases.items()], [*study.grid.items()], random]
    text = json.dumps(parts, sort_keys=True, default=str).encode()
    files = _files(parts, study.source.folder, {})
    modelica = {digest([file.read_bytes()]).encode() for file in sources(map(Path, study.topology_files()))}
    return digest([text, *sorted(files.values()), *sorted(modelica)])


def _files(value: Any, folder: Path, found: dict[Path, bytes]) -> dict[Path, bytes]:
    """A digest of each file or Modelica package that some text names, and of those that a cell file names in turn."""
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            _files(item, folder, found)
    elif isinstance(value, str):
        for name in {value, value.rpartition(":")[0]}:  # the second for file.py:Class
            path = locate(name, folder)
            package = path.parent if path.name == "package.mo" else path
            if name and os.path.isfile(package / "package.mo"):
                found[package] = digest(file.read_bytes() for file in sources([package])).encode()
            elif os.path.isfile(path) and (path := path.resolve()) not in found:
                with suppress(OSError, InputError), path.open("rb") as file:  # the run will say what is wrong
                    found[path] = hashlib.file_digest(file, "sha256").digest() + name.encode(errors="replace")
                    if path.suffix == ".toml":
                        _files(read_toml(path), path.parent, found)
    return found
