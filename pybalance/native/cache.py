"""The cache of built things. An entry appears whole or not at all, and a damaged one is made again."""

import hashlib
import json
import os
import shutil
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path

from platformdirs import user_cache_path

from pybalance.errors import BuildError

_MANIFEST = "checksums.json"


def cache_folder() -> Path:
    """PYBALANCE_CACHE if it is set, otherwise the user's cache folder."""
    if chosen := os.environ.get("PYBALANCE_CACHE"):
        return Path(chosen).expanduser().absolute()
    return user_cache_path("pybalance", appauthor=False)


def digest(parts: Iterable[bytes]) -> str:
    whole = hashlib.sha256()
    for part in parts:
        whole.update(len(part).to_bytes(8, "little") + part)
    return whole.hexdigest()[:24]


def cached(key: str, make: Callable[[Path], None]) -> Path:
    """The entry's folder. If need be, `make` fills an empty folder, under a lock on this key."""
    entry = cache_folder() / key
    if _is_whole(entry):
        return entry
    from filelock import FileLock

    draft = entry.with_name(f"{key}.draft")
    try:
        entry.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(entry.with_name(f"{key}.lock")):
            if _is_whole(entry):
                return entry
            try:
                shutil.rmtree(draft, ignore_errors=True)  # left by a build that was killed
                draft.mkdir()
                make(draft)
                sums = {f.relative_to(draft).as_posix(): _sum(f) for f in draft.rglob("*") if f.is_file()}
                (draft / _MANIFEST).write_text(json.dumps(sums))
                shutil.rmtree(entry, ignore_errors=True)
                draft.rename(entry)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise BuildError(
            f"The FMU cache {entry.parent} cannot be written: {error.strerror or error}. "
            "Set PYBALANCE_CACHE to a folder that you can write to."
        ) from None
    return entry


def _sum(file: Path) -> int:
    return zlib.crc32(file.read_bytes())


def _is_whole(entry: Path) -> bool:
    try:
        sums = json.loads((entry / _MANIFEST).read_text())
        return bool(sums) and all(_sum(entry / name) == value for name, value in sums.items())
    except (OSError, ValueError, AttributeError):
        return False
