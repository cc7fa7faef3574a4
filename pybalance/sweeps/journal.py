"""A study's folder: which study it belongs to, and a line for each run as it ends."""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pybalance.errors import InputError, write_failure
from pybalance.results import ownership
from pybalance.results.writing import replacing
from pybalance.sweeps.inputs import fingerprint, imports_fingerprint
from pybalance.sweeps.outcome import Outcome, is_final
from pybalance.sweeps.study import Study
from pybalance.version import __version__

FORMAT = 1
HEADER, RUNS, TABLE, PLOT = "study.json", "runs.jsonl", "table.csv", "plot.png"
RELEASE = "pybalance"  # in the header, and in the line of a run that another release made


class Journal:
    """A line is written whole with one call, and not synced: one that a power cut tears is simply run again."""

    def __init__(self, folder: Path, study: Study) -> None:
        self.study, self.done = study, bytearray(study.runs)
        self.begun_by = json.loads((folder / HEADER).read_text(encoding="utf-8-sig")).get(RELEASE)
        self.file = (folder / RUNS).open("a+b", buffering=0)
        self.path = folder / RUNS
        for run, outcome in self.outcomes():
            self.done[run] = is_final(outcome)
        if self.file.seek(0, os.SEEK_END) and self.file.seek(-1, os.SEEK_END) >= 0 and self.file.read(1) != b"\n":
            self.file.write(b"\n")

    def missing(self) -> Iterator[int]:
        return (run for run in range(self.study.runs) if not self.done[run])

    def add(self, run: int, outcome: Outcome) -> None:
        release = {} if self.begun_by == __version__ else {RELEASE: __version__}
        line = (json.dumps({"run": run + 1, **outcome, **release}) + "\n").encode()
        while line:  # a write is short only when the disk fills up, which the next one reports
            line = line[self.file.write(line) :]
        self.done[run] = True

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

    header = {"format": FORMAT, "name": study.name, "runs": study.runs, RELEASE: __version__}
    header |= {"fingerprint": fingerprint(study), "imports": imports_fingerprint(study)}
    try:
        _check(folder, header)
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".pybalance-lock", timeout=0):
            _check(folder, header)
            if _is_unused(folder):
                with replacing(folder / HEADER) as draft, draft.open("w", encoding="utf-8") as file:
                    print(json.dumps(header, indent=2), file=file, flush=True)
                    os.fsync(file.fileno())
            journal = Journal(folder, study)
            with journal.file:
                if journal.begun_by != __version__ and not all(journal.done):
                    warnings.warn(
                        f"{folder} was begun by pybalance {journal.begun_by}, whose figures may differ from those of "
                        f"{__version__}. The table's column {RELEASE} says which made each row.",
                        stacklevel=1,
                    )
                yield journal
    except Timeout:
        raise InputError(f"Another sweep is writing to {folder}. Wait for it, or choose another folder.") from None
    except OSError as error:
        raise InputError(f"{write_failure(error.filename or folder, error)} Finished runs are kept.") from None


def _is_unused(folder: Path) -> bool:
    return not any((folder / name).exists() and (folder / name).stat().st_size for name in (RUNS, TABLE))


def _check(folder: Path, header: dict[str, Any]) -> None:
    path = folder / HEADER
    if not path.exists():
        if found := [name for name in (RUNS, TABLE, PLOT) if os.path.lexists(folder / name)]:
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
    check_views(folder)
    if "fingerprint" in there and _is_unused(folder):
        return
    if (
        there.get("fingerprint") != header["fingerprint"]
        or there.get("imports", header["imports"]) != header["imports"]
    ):
        raise InputError(
            f"{folder} holds a different study: the study file, its scenario or a file that they use has changed. "
            "Choose another folder, or delete this one to start again."
        )


def check_views(folder: Path) -> None:
    ownership.check_replaceable(folder / TABLE, ownership.study_table)
    ownership.check_replaceable(folder / PLOT, ownership.study_plot)
