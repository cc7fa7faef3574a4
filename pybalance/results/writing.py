"""Writing files so that a failure loses nothing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pybalance.errors import InputError


def check_folder(folder: Path) -> None:
    """Fail before the work, not after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{folder} cannot be written, because {existing} is no writable folder. Choose another place.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A place to write a file, which then takes `path` whole."""
    draft = path.with_name(f".draft-{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        if os.path.lexists(draft):
            draft.unlink()
