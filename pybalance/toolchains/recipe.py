"""What to build: a Modelica class, its structure, and the sources that it needs."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pybalance.native.cache import digest

MODEL_NAME = "Plant"  # short, because long names break builds on Windows


@dataclass(frozen=True)
class Recipe:
    """`structure` holds the Integer and Boolean parameters; all others are set on the FMU."""

    model: str
    structure: tuple[tuple[str, int | bool], ...]
    libraries: tuple[Path, ...]  # package folders or .mo files
    values: tuple[tuple[str, float | tuple[float, ...]], ...] = ()  # start values to compile in, for other tools

    def wrapper(self) -> str:
        """Modelica text of the class `MODEL_NAME`, which is what gets compiled."""
        values = ", ".join(f"{name} = {_literal(value)}" for name, value in self.structure + self.values)
        return f"model {MODEL_NAME}\n  extends {self.model}{f'({values})' if values else ''};\nend {MODEL_NAME};\n"

    def digest(self) -> str:
        return digest([self.wrapper().encode(), *(file.read_bytes() for file in sources(self.libraries))])


def _literal(value: float | tuple[float, ...]) -> str:
    return f"{{{', '.join(map(_literal, value))}}}" if isinstance(value, tuple) else repr(value).lower()


def sources(libraries: Iterable[Path]) -> list[Path]:
    return [file for path in libraries for file in (sorted(path.rglob("*.mo")) if path.is_dir() else [path])]
