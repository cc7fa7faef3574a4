"""Compile the host, and a user's C files into a shared library."""

import errno
import platform
import re
import sys
from pathlib import Path
from typing import Any

from pybalance.errors import InputError
from pybalance.firmware.options import SourceOptions
from pybalance.native.cache import cached, digest
from pybalance.native.compiler import cache_key, compile_c, find_compiler, fmi_headers, run_compiler
from pybalance.resources import FIRMWARE_HEADER

_HOST = Path(__file__).with_name("host")
_IS_WINDOWS, _IS_MAC = sys.platform == "win32", sys.platform == "darwin"
# Little optimisation, so that a fault shows as one; and no fused multiply-add, so that machines agree.
# With DWARF 5, some linkers name the wrong file in their errors.
_FLAGS = ["-O1", "-gdwarf-4", "-fno-strict-aliasing", "-ffp-contract=off", "-fvisibility=hidden", "-ffunction-sections"]
_FLAGS += ["-fdata-sections", *([] if _IS_WINDOWS else ["-fPIC"])]
# What pybalance_step cannot reach is dropped, so it may call hardware that is not there.
_LINKING = ["-Wl,-dead_strip"] if _IS_MAC else ["-Wl,--gc-sections", *([] if _IS_WINDOWS else ["-Wl,-z,defs"])]
_LINE_MARKER = re.compile(rb'^# \d+ ".*\n', re.MULTILINE)
_FAULT = re.compile(r"\berror\b|\bError:|undefined|multiple definition|duplicate symbol")
_MOST_FAULTS = 5


def host_program() -> Path:
    name = "pybalance-firmware" + ".exe" * _IS_WINDOWS

    def make(folder: Path) -> None:
        libraries = ["-lm", *([] if _IS_WINDOWS else ["-pthread", "-ldl"])]
        headers = ["-I", str(FIRMWARE_HEADER.parent), "-I", fmi_headers()]
        warnings = compile_c([*headers, *sorted(map(str, _HOST.glob("*.c"))), *libraries, "-o", name], folder)
        (folder / "warnings.txt").write_text(warnings, encoding="utf-8")

    setting = digest([FIRMWARE_HEADER.read_bytes(), repr(find_compiler()).encode()])
    return cached(f"{cache_key(_HOST)}-{setting}", make) / name


def library_of(options: SourceOptions, cells: int, channels: int) -> Path:
    """The cache's key is the preprocessed text, and that text is compiled. So no edit of any header is missed."""
    defines = {"PYBALANCE_CELLS": cells, "PYBALANCE_CHANNELS": channels} | (options.defines or {})
    arguments = [f"-D{name}={_as_c(value)}" for name, value in defines.items()]
    arguments += [part for folder in (FIRMWARE_HEADER.parent, *(options.include or ())) for part in ("-I", str(folder))]
    files = [options.kind, *(options.sources or ())]
    texts, warnings = zip(*(_compiler(["-E", *arguments, "-x", "c", file], None) for file in files), strict=True)
    name = "firmware" + (".dll" if _IS_WINDOWS else ".so")

    def make(folder: Path) -> None:
        units = {f"unit{k}.c": text for k, text in enumerate(texts)}
        for unit, text in units.items():
            (folder / unit).write_bytes(text)
        _, more = _compiler(["-shared", *units, *_LINKING, "-lm", "-o", name], folder)
        if said := "".join([*warnings, more]):
            print(said, end="", file=sys.stderr)
        for unit in units:
            (folder / unit).unlink()

    setting = repr((find_compiler(), _FLAGS, _LINKING, sys.platform, platform.machine())).encode()
    key = digest([setting, *(_LINE_MARKER.sub(b"", text) for text in texts)])
    return cached(f"firmware-{key}", make, tidy=False) / name


def _as_c(value: Any) -> str:
    return str(int(value) if isinstance(value, bool) else value)


def _compiler(arguments: list[str], folder: Path | None) -> tuple[bytes, str]:
    """Its output and its warnings. It has built the host, so a failure is one of the user's code."""
    done = run_compiler([*_FLAGS, *arguments], folder)
    said = done.stderr.decode(errors="replace")
    if not done.returncode:
        return done.stdout, said
    lines = [line.strip() for line in said.splitlines() if "ld returned" not in line and "linker command" not in line]
    firsts: dict[str, str] = {}  # of the lines that say the same of several places
    for line in filter(_FAULT.search, lines):
        firsts.setdefault(_FAULT.split(line, maxsplit=1)[1], re.sub(r"^\S*\bld(\.\w+)?: ", "", line))
    faults = list(firsts.values()) or lines or ["the compiler gave no reason"]
    shown = "; ".join(faults[:_MOST_FAULTS]) + f"; and {len(faults) - _MOST_FAULTS} more" * (len(faults) > _MOST_FAULTS)
    if re.search("No space left|quota exceeded", said):
        raise OSError(errno.ENOSPC, "No space left on device")
    remedy = "Correct it"
    if re.search("undefined (reference|symbol)", said, re.IGNORECASE):
        remedy = "Add the file that defines it to controller.sources, or write a stand-in"
    elif re.search("No such file|file not found", said):
        remedy = "Add the header's folder to controller.include"
    raise InputError(f"the firmware does not compile: {shown}. {remedy}.")
