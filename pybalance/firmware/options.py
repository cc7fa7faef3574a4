"""The [controller] section of firmware."""

import math
import os
import re
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field

from pybalance.controllers import OwnOptions
from pybalance.errors import InputError
from pybalance.firmware.headers import included_by
from pybalance.native.forms import form_of
from pybalance.scenario.section import Positive, validate
from pybalance.scenario.source import locate

_MACRO = re.compile(r"[A-Za-z_]\w*(\([\w, .]*\))?", re.ASCII)


class FirmwareOptions(OwnOptions):
    """Those of a shared library, which the other forms have too."""

    model_config = ConfigDict(extra="forbid")

    tick_s: Positive | None = Field(None, description="Time between calls of the firmware (default: period_s).")
    timeout_s: Positive = Field(10.0, description="A call that takes longer on the clock is an endless loop.")


class SourceOptions(FirmwareOptions):
    sources: list[str] | None = Field(None, description="Further C files.")
    include: list[str] | None = Field(None, description="Folders of headers.")
    defines: dict[str, Any] | None = Field(None, description="Macros: numbers, true or false, or C as text.")


class FmuOptions(FirmwareOptions):
    ports: dict[str, str] | None = Field(None, description="For each input its reading; for an output, command.")
    parameters: dict[str, Any] | None = Field(None, description="Values of the FMU's parameters and constant inputs.")


OPTIONS: dict[str | None, type[FirmwareOptions]] = {"c": SourceOptions, "library": FirmwareOptions, "fmu": FmuOptions}


def firmware_options(data: dict[str, Any], folder: Path) -> FirmwareOptions:
    """With absolute paths. Of a list of C files, the first is the `kind`, and the others join the `sources`."""
    data = data | {key: [data[key]] for key in ("sources", "include") if isinstance(data.get(key), str)}
    listed = data["kind"] if isinstance(data["kind"], list) else [data["kind"]]
    options = validate(OPTIONS[form_of(data["kind"])], data | {"kind": listed[0]}, "controller")
    if not isinstance(options, SourceOptions):
        return options.model_copy(update={"kind": _found(options.kind, folder, "kind")})
    named = [(name, "kind") for name in listed] + [(name, "sources") for name in options.sources or ()]
    for name, key in named:
        if not isinstance(name, str) or form_of(name) != "c":
            raise InputError(
                f"controller.{key} lists {name!r}, which is no .c file. Name the folders of headers in "
                "controller.include, and build other languages into a shared library."
            )
    kind, *sources = dict.fromkeys(_found(name, folder, key) for name, key in named)
    include = [_found(name, folder, "include") for name in options.include or ()]
    for name, value in (options.defines or {}).items():
        _check_define(name, value)
    return options.model_copy(update={"kind": kind, "sources": sources or None, "include": include or None})


def _found(name: str, folder: Path, key: str) -> str:
    path = str(locate(name, folder).absolute())
    what, exists = ("folder", os.path.isdir) if key == "include" else ("file", os.path.isfile)
    if not exists(path):
        raise InputError(
            f"controller.{key} names {path}, and there is no such {what}. Paths start at the scenario's folder."
        )
    return path


def _check_define(name: str, value: Any) -> None:
    if not _MACRO.fullmatch(name):
        raise InputError(f"controller.defines has {name!r}, which is not the name of a macro. Write NAME = value.")
    is_number = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    if not (is_number or (isinstance(value, str) and value.isprintable())):
        raise InputError(
            f"controller.defines.{name} is {value!r:.60}. Give a finite number, true or false, or one line of text."
        )


def unused_defines(options: SourceOptions) -> list[str]:
    """Macros that no source, header or other macro mentions. Those of the C library's own headers do not count."""
    defines, sources = options.defines or {}, [Path(name) for name in (options.kind, *(options.sources or ()))]
    values = [value for value in defines.values() if isinstance(value, str)]
    headers = included_by(sources, map(Path, options.include or ()), values) if defines else []
    texts = [file.read_text(errors="replace") for file in (*sources, *headers) if defines]
    words = set(re.findall(r"\w+", " ".join([*texts, *values])))
    names = (name.partition("(")[0] for name in defines)
    return [
        name for name in names if name not in words and name != "NDEBUG" and not name.startswith(("_", "PYBALANCE_"))
    ]
