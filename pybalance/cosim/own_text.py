"""What a user's Modelica says of the plant that it extends. Any of the file's classes counts."""

import re
from pathlib import Path

from pybalance.cosim.design import Design
from pybalance.toolchains.recipe import STRING_OR_COMMENT, source_text, sources

_OTHER_CELL = re.compile(r"\bredeclare\b[^;(),=]*\bcell\b|\bextends\b[^;]*[(,]\s*(?:(?:each|final)\s+)*cell\s*[(.]")


def replaces_cell(design: Design) -> str | None:
    """The name of a user's file that redeclares or modifies `cell`."""
    return next((file.name for file in _files(design) if _OTHER_CELL.search(code_of(file))), None)


def modified_in_extends(design: Design) -> set[str]:
    """The parameters that get a value in an `extends` of one of the library's plants."""
    text = " ".join(map(code_of, _files(design)))
    clauses = re.findall(r"\bextends\s+[\w.]*\bPlants\.[\w.]+\s*\(([^;]*)\)", text)
    return {name for clause in clauses for name in re.findall(r"(?:^|,)\s*(?:final\s+)?(\w+)\s*[=(.]", clause)}


def code_of(file: Path) -> str:
    return re.sub(STRING_OR_COMMENT, "", source_text(file))


def _files(design: Design) -> list[Path]:
    return sources(map(Path, design.modelica_files))
