"""What a user's Modelica says of the plant that it extends. Any of the file's classes counts."""

import re
from pathlib import Path

from pybalance.cosim.design import Design
from pybalance.toolchains.recipe import STRING_OR_COMMENT, source_text, sources

_OTHER_CELL = re.compile(r"\bredeclare\b[^;(),=]*\bcell\b|\bextends\b[^;]*[(,]\s*(?:(?:each|final)\s+)*cell\s*[(.]")


def replaces_cell(design: Design) -> str | None:
    """The name of a user's file that redeclares or modifies `cell`."""
    return next((file.name for file in _files(design) if _OTHER_CELL.search(code_of(file))), None)


def cell_that_cannot_fade(design: Design) -> str | None:
    """A class that is redeclared as `cell`, and neither uses `capacityLeft` nor inherits from one that does."""
    text = " ".join(map(code_of, _files(design)))

    def fades(path: str, heirs: tuple[str, ...] = ()) -> bool:
        name = path.rpartition(".")[2]
        own = re.findall(rf"\b(?:model|class)\s+{name}\b\s*(=[^;]*|.*?\bend\s+{name}\s*;)", text, re.DOTALL)
        if not own or name in heirs or path.endswith("Cells.Thevenin"):
            return name == "Thevenin"
        return all(
            re.search(r"\bcapacityLeft\b(?!\s*=)", body)
            or any(fades(base, (*heirs, name)) for base in re.findall(r"(?:^=|\bextends\s)\s*([\w.]+)", body))
            for body in own
        )

    return next(
        (path for path in re.findall(r"\bredeclare\b[^;(),=]*?([\w.]+)\s+cell\b", text) if not fades(path)), None
    )


def modified_in_extends(design: Design) -> set[str]:
    """The parameters that get a value in an `extends` of one of the library's plants."""
    text = " ".join(map(code_of, _files(design)))
    clauses = re.findall(r"\bextends\s+[\w.]*\bPlants\.[\w.]+\s*\(([^;]*)\)", text)
    return {name for clause in clauses for name in re.findall(r"(?:^|,)\s*(?:final\s+)?(\w+)\s*[=(.]", clause)}


def code_of(file: Path) -> str:
    return re.sub(STRING_OR_COMMENT, "", source_text(file))


def _files(design: Design) -> list[Path]:
    return sources(map(Path, design.modelica_files))
