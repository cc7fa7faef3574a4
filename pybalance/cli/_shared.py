"""Options and output that several commands share."""

import ctypes
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Annotated, Any

import typer

Scenario = Annotated[str, typer.Argument(help="A scenario file, or a ready scenario's name.")]
Resolution = Annotated[str | None, typer.Option(help="averaged, switching or life.")]
Toolchain = Annotated[str | None, typer.Option(help="builtin, hybrid or openmodelica.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Replace a key; may be repeated.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


@contextmanager
def output_aside() -> Iterator[None]:
    """What users' code prints goes to standard error, be it from Python, from C or from a subprocess."""
    _flush()
    kept = None
    with suppress(OSError):  # one of the two is closed
        kept = os.dup(1)
        os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _flush()
        if kept is not None:
            os.dup2(kept, 1)
            os.close(kept)


def _flush() -> None:
    with suppress(OSError, ValueError):
        if sys.__stdout__:
            sys.__stdout__.flush()
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_rows(rows: Sequence[Sequence[object]], indent: str = "") -> None:
    """Aligned columns. Control characters in users' text are shown, not obeyed."""
    cells = [["".join(c if c.isprintable() else repr(c)[1:-1] for c in str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
