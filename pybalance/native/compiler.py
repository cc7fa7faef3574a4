"""Find and run a C compiler."""

import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from pybalance.errors import BuildError
from pybalance.native.cache import cached, digest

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


def shared_library(sources: Path) -> Path:
    """The library made of the C files in the folder `sources`, compiled once into the cache."""
    import fmpy

    name = sources.name + fmpy.sharedLibraryExtension

    def make(folder: Path) -> None:
        files = sorted(map(str, sources.glob("*.c")))
        compile_c(["-shared", "-I", fmi_headers(), *files, "-lm", "-o", name], folder)

    return cached(cache_key(sources), make) / name


def cache_key(sources: Path) -> str:
    """It changes with the C files in the folder `sources`, the flags and the platform."""
    setting = repr((_FLAGS, sys.platform, platform.machine())).encode()
    return f"{sources.name}-{digest([setting, *(file.read_bytes() for file in sorted(sources.glob('*.[ch]')))])}"


def fmi_headers() -> str:
    import fmpy

    return str(Path(fmpy.__file__).parent / "c-code")


def run_compiler(arguments: Sequence[str], folder: Path | None) -> subprocess.CompletedProcess[bytes]:
    command = [*find_compiler(), *arguments]
    try:
        return subprocess.run(command, cwd=folder, capture_output=True)
    except OSError as error:
        raise BuildError(f"The C compiler {command[0]} cannot be run: {error.strerror}. Set CC.") from None


def compile_c(arguments: Sequence[str], folder: Path) -> str:
    """Compile our own C in `folder`. Returns the warnings."""
    done = run_compiler([*_FLAGS, *arguments], folder)
    said = done.stderr.decode(errors="replace")
    if done.returncode:
        lines = [line for line in said.splitlines() if "error" in line or "No space" in line] or said.splitlines()
        raise BuildError(
            f"The C compiler {done.args[0]} failed: {' '.join(lines[:3]) or 'it gave no reason'}. "
            "Check that it can build a C program, or set CC to another one."
        )
    return said
