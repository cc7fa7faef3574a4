"""Copies of a study's files, which its runs read in their place. So an edit cannot reach a study that has begun."""

import filecmp
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Snapshot:
    """Below `root`, the copies lie as their originals do, so relative paths between them hold."""

    root: Path
    copies: dict[Path, Path] = field(default_factory=dict)  # by the original's absolute path

    def add(self, original: Path) -> None:
        """A folder is noted, but its files are added one by one. A file that cannot be read is left to the run."""
        original = Path(os.path.abspath(original))
        if original not in self.copies and os.access(original, os.R_OK):
            copy = self.root.joinpath(original.drive.strip("\\/:"), *original.parts[1:])
            (copy if original.is_dir() else copy.parent).mkdir(parents=True, exist_ok=True)
            if original.is_file():
                shutil.copyfile(original, copy)
            self.copies[original] = copy

    def edited(self) -> Iterator[Path]:
        """The originals that are no longer as they were."""
        for original, copy in self.copies.items():
            with suppress(OSError):
                if copy.is_file() and not filecmp.cmp(original, copy, shallow=False):
                    yield original

    def named_from(self, folder: Path, text: str) -> str:
        """With the paths of the copies, and of their originals, relative to that folder."""
        for original, copy in sorted(self.copies.items(), reverse=True) if os.sep in text else ():
            with suppress(ValueError):  # on another drive
                name = Path(os.path.relpath(original, folder)).as_posix()
                text = re.sub(
                    rf"(?<![\w./\\])({re.escape(str(copy))}|{re.escape(str(original))})",
                    name.replace("\\", "\\\\"),
                    text,
                )
        return text

    @contextmanager
    def in_use(self) -> Iterator[None]:
        token = _IN_USE.set(self)
        try:
            yield
        finally:
            _IN_USE.reset(token)


_IN_USE = ContextVar[Snapshot | None]("snapshot", default=None)


def is_frozen() -> bool:
    return _IN_USE.get() is not None


def copy_of(path: Path) -> Path:
    """The file to read: the path itself, unless a snapshot that has it is in use."""
    snapshot = _IN_USE.get()
    return snapshot.copies.get(Path(os.path.abspath(path)), path) if snapshot else path


def original_of(path: Path) -> Path:
    snapshot = _IN_USE.get()
    return next((original for original, copy in snapshot.copies.items() if copy == path), path) if snapshot else path
