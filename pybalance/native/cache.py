"""The cache of built things. An entry appears whole or not at all, and a damaged one is made again."""

import hashlib
import json
import os
import re
import shutil
import tempfile
import time
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from pybalance.errors import BuildError, write_failure

MOST_BYTES = 10**9
_IN_USE_S, _FORGOTTEN_S = 86_400, 90 * 86_400  # a running program may still need an entry of today
_LEAST_FREE_BYTES = 2 * 10**6
_MANIFEST, _SIZE = "checksums.json", "bytes.txt"
_KEY = re.compile(r"[a-z]+(-[0-9a-f]{24})+")  # the user may have put the cache among folders of their own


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


def cached(key: str, make: Callable[[Path], None], tidy: bool = True) -> Path:
    """The entry's folder. If need be, `make` fills an empty folder, under a lock on this key.

    Without `tidy`, old entries stay until another build: for small things that a study may build in every run.
    """
    entry = cache_folder() / key
    if _is_whole(entry):
        with suppress(OSError):  # a cache may be read-only
            os.utime(entry / _MANIFEST)  # the time of its last use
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
                _make(make, draft)
                sums = {f.relative_to(draft).as_posix(): _sum(f) for f in draft.rglob("*") if f.is_file()}
                (draft / _MANIFEST).write_text(json.dumps(sums))
                (draft / _SIZE).write_text(str(_size(draft)))
                shutil.rmtree(entry, ignore_errors=True)
                draft.rename(entry)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        remedy = "set PYBALANCE_CACHE to a folder that you can write to"
        raise BuildError(write_failure(f"The FMU cache {entry.parent}", error, remedy)) from None
    if tidy:
        _evict(entry.parent)
    return entry


def _make(make: Callable[[Path], None], draft: Path) -> None:
    """On a full disk, compilers fail in many words, and few of them are about the disk."""
    try:
        make(draft)
    except BuildError as error:
        places = {
            f"the FMU cache {draft.parent}": draft.parent,
            "the folder of temporary files": Path(tempfile.gettempdir()),
        }
        full = [name for name, place in places.items() if shutil.disk_usage(place).free < _LEAST_FREE_BYTES]
        if full or re.search("No space left|quota exceeded|not enough space", str(error), re.IGNORECASE):
            raise BuildError(
                f"A build failed because the disk is full. Make room for {' and '.join(full or places)}, "
                "or set PYBALANCE_CACHE and TMPDIR to folders on another disk."
            ) from None
        raise


def _evict(folder: Path) -> None:
    """Remove the entries that were used longest ago, down to MOST_BYTES, and all that have long been unused."""
    now, entries = time.time(), []
    with suppress(OSError):
        for name in filter(_KEY.fullmatch, os.listdir(folder)):
            with suppress(OSError):  # another process has removed it
                entries.append((now - os.stat(f"{folder}/{name}/{_MANIFEST}").st_mtime, name))
    if all(idle_s <= _IN_USE_S for idle_s, _ in entries):
        return
    total = 0
    for idle_s, name in sorted(entries):
        entry = folder / name
        total += _noted_size(entry)
        if idle_s > (_IN_USE_S if total > MOST_BYTES else _FORGOTTEN_S):
            shutil.rmtree(entry, ignore_errors=True)
            with suppress(OSError):
                entry.with_name(f"{entry.name}.lock").unlink()


def _noted_size(entry: Path) -> int:
    """An entry of an earlier release has no note of its size."""
    with suppress(OSError, ValueError):
        return int((entry / _SIZE).read_bytes())
    with suppress(OSError):
        return _size(entry)
    return 0


def _size(entry: Path) -> int:
    return sum(file.stat().st_size for file in entry.rglob("*"))


def _sum(file: Path) -> int:
    return zlib.crc32(file.read_bytes())


def _is_whole(entry: Path) -> bool:
    try:
        sums = json.loads((entry / _MANIFEST).read_text())
        return bool(sums) and all(_sum(entry / name) == value for name, value in sums.items())
    except (OSError, ValueError, AttributeError):
        return False
