"""pybalance schema"""

from pathlib import Path
from typing import Annotated

import typer

from pybalance.errors import InputError
from pybalance.results import ownership
from pybalance.results.writing import replacing


def command(
    out: Annotated[Path | None, typer.Option(help="A .json file to write (default: standard output).")] = None,
) -> None:
    """Print the JSON Schema of scenario files, which gives editors completion."""
    from pybalance.runs.schema import schema_text

    if out is None:
        print(schema_text(), end="")
        return
    if out.suffix != ".json":
        raise InputError(f"--out {out} is no .json file. Name one, such as scenario.schema.json.")
    ownership.check_replaceable(out, ownership.schema, "choose another name")
    with replacing(out) as draft:
        draft.write_bytes(schema_text().encode())
