"""Writing files so that a failure loses nothing."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pybalance.errors import InputError, write_failure


def check_folder(folder: Path) -> None:
    """Fail before the work, not after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{folder} cannot be written, because {existing} is no writable folder. Choose another place.")


@contextmanager
def writing_to(place: Path) -> Iterator[None]:
    """A failure of the file system within is told as the user's to mend."""
    try:
        yield
    except OSError as error:
        raise InputError(write_failure(place, error)) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A place to write a file, which then takes `path` whole."""
    draft = path.with_name(f".draft-{secrets.token_hex(4)}{path.suffix}")
    with writing_to(path):
        try:
            yield draft
            draft.replace(path)
        finally:
            if os.path.lexists(draft):
                draft.unlink()
