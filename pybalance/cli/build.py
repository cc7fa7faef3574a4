"""pybalance build"""

from pathlib import Path
from typing import Annotated

import typer

from pybalance.cli._shared import AsJson, Resolution, Toolchain, output_aside, print_json


def command(
    out: Annotated[Path, typer.Option(help="Folder for the .fmu files.")],
    scenarios: Annotated[list[str] | None, typer.Argument(help="Without any: every plant, with six cells.")] = None,
    resolution: Resolution = None,
    toolchain: Toolchain = None,
    as_json: AsJson = False,
) -> None:
    """Write FMUs for other tools."""
    from pybalance.export import build

    with output_aside():
        files = build(scenarios or (), out, resolution=resolution, toolchain=toolchain, progress=True)
    if as_json:
        print_json([str(file) for file in files])
    else:
        print("\n".join(map(str, files)))
