"""Shared libraries from pybalance's own C sources, compiled once into the cache."""

from __future__ import annotations

import platform
import sys
from pathlib import Path

from pybalance.toolchains.cache import cached
from pybalance.toolchains.recipe import digest


def shared_library(sources: Path) -> Path:
    """The library made of the C files in the folder `sources`, which may include the FMI headers."""
    import fmpy

    name = sources.name + fmpy.sharedLibraryExtension

    def make(folder: Path) -> None:
        from pybalance.toolchains.builtin.compiler import _FLAGS, _run, find_compiler

        files, headers = sorted(map(str, sources.glob("*.c"))), Path(fmpy.__file__).parent / "c-code"
        _run([*find_compiler(), *_FLAGS, "-shared", "-I", str(headers), *files, "-lm", "-o", name], folder)

    parts = [file.read_bytes() for file in sorted(sources.glob("*.[ch]"))]
    return cached(f"{sources.name}-{digest([*parts, f'{sys.platform} {platform.machine()}'.encode()])}", make) / name
