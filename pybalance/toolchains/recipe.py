"""What to build: a Modelica class, its structure, and the sources that it needs."""

from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pybalance.native.cache import digest
from pybalance.resources import LIBRARY

MODEL_NAME = "Plant"  # short, because long names break builds on Windows

STRING_OR_COMMENT = r'(?s)"[^"\\]*(?:\\.[^"\\]*)*"|//[^\n]*|/\*.*?\*/'  # a pattern: what in Modelica text is no code

Value = float | tuple[float, ...]


@dataclass(frozen=True)
class Recipe:
    """`structure` holds the Integer and Boolean parameters; all others are set on the FMU."""

    model: str
    structure: tuple[tuple[str, int | bool], ...]
    libraries: tuple[Path, ...]  # package folders or .mo files
    values: tuple[tuple[str, Value], ...] = ()  # of Real parameters, to compile in
    switching: bool = False  # the master will take a step for each gate edge

    @property
    def own(self) -> list[Path]:
        """The user's Modelica: every library but the shipped one."""
        return [library for library in self.libraries if library != LIBRARY]

    def wrapper(self) -> str:
        """Modelica text of the class `MODEL_NAME`, which is what gets compiled."""
        values = ", ".join(f"{name} = {_literal(value)}" for name, value in self.structure + self.values)
        return f"model {MODEL_NAME}\n  extends {self.model}{f'({values})' if values else ''};\nend {MODEL_NAME};\n"

    def digest(self) -> str:
        return digest([self.wrapper().encode(), *(file.read_bytes() for file in sources(self.libraries))])


def _literal(value: Value) -> str:
    return f"{{{', '.join(map(_literal, value))}}}" if isinstance(value, tuple) else repr(value).lower()


def sources(libraries: Iterable[Path]) -> list[Path]:
    return [file for path in libraries for file in (sorted(path.rglob("*.mo")) if path.is_dir() else [path])]


def encoding_of(file: Path) -> str:
    """Modelica is UTF-8, but editors on Windows also write UTF-16 and their own code page."""
    data = file.read_bytes()
    try:
        data.decode()
    except UnicodeDecodeError:
        return "UTF-16" if data[:2] in (BOM_UTF16_LE, BOM_UTF16_BE) else "Windows-1252"
    return "UTF-8"


def source_text(file: Path) -> str:
    return file.read_text(encoding=encoding_of(file), errors="replace").removeprefix("\ufeff")
