"""Find and run a C compiler."""

from __future__ import annotations

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from pybalance.errors import BuildError
from pybalance.toolchains.cache import cached
from pybalance.toolchains.recipe import digest

RUNTIME = Path(__file__).parent / "runtime"
_FLAGS = ["-std=c11", "-O2", "-fno-math-errno", "-fvisibility=hidden", "-Wall", "-Wextra"]
_FLAGS += [] if sys.platform == "win32" else ["-fPIC"]


def find_compiler() -> list[str]:
    """The command that compiles C: CC if it is set, then cc, gcc or clang, then the ziglang package."""
    if chosen := os.environ.get("CC"):
        command = [chosen] if shutil.which(chosen) else shlex.split(chosen, posix=sys.platform != "win32")
        if command and shutil.which(command[0]):
            return command
        raise BuildError(f"CC names the C compiler '{chosen}', which was not found. Correct CC, or unset it.")
    for name in ("cc", "gcc", "clang"):
        if found := shutil.which(name):
            return [found]
    if importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    raise BuildError(
        "No C compiler was found, and one is needed to build the FMU. Install one (apt install gcc, or "
        "xcode-select --install), set CC to one that you have, or run: pip install ziglang"
    )


def compile_library(compiler: list[str], source: Path, library: Path) -> str:
    """Compile a model and link it with the runtime. Returns the compiler's warnings."""
    runtime = _runtime(compiler)
    objects = sorted(str(file) for file in runtime.glob("*.o"))
    arguments = ["-shared", "-I", str(RUNTIME), source.name, *objects, "-lm", "-o", library.name]
    return (runtime / "warnings.txt").read_text() + _run([*compiler, *_FLAGS, *arguments], source.parent)


def _runtime(compiler: list[str]) -> Path:
    """The runtime's object files, which all models share."""

    def make(folder: Path) -> None:
        import fmpy

        headers = Path(fmpy.__file__).parent / "c-code"
        command = [*compiler, *_FLAGS, "-O3", "-I", str(headers), "-c"]
        warnings = [_run([*command, str(c), "-o", f"{c.stem}.o"], folder) for c in sorted(RUNTIME.glob("*.c"))]
        (folder / "warnings.txt").write_text("".join(warnings))

    sources = [file.read_bytes() for file in sorted(RUNTIME.iterdir())]
    return cached(f"runtime-{digest([*sources, repr((compiler, _FLAGS, sys.platform)).encode()])}", make)


def _run(command: Sequence[str], folder: Path) -> str:
    try:
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise BuildError(f"The C compiler {command[0]} cannot be run: {error.strerror}. Set CC.") from None
    if done.returncode:
        lines = [line for line in done.stderr.splitlines() if "error" in line] or done.stderr.splitlines()
        raise BuildError(
            f"The C compiler {command[0]} failed: {' '.join(lines[:3]) or 'it gave no reason'}. "
            "Check that it can build a C program, or set CC to another one."
        )
    return done.stderr
