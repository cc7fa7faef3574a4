"""Have omc evaluate expressions: through OMPython, or for root, whom omc does not serve, as a script.

Either way its temporary files are in the caller's folder, so that they go with it.
"""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pybalance.errors import BuildError
from pybalance.toolchains.openmodelica.installation import activation, find_omc
from pybalance.toolchains.openmodelica.libraries import search_path
from pybalance.toolchains.openmodelica.processes import run
from pybalance.toolchains.recipe import Recipe, encoding_of, source_text, sources

_SCRIPT = "job.mos"


class Answer(NamedTuple):
    value: str  # as omc prints it
    messages: str


def quoted(text: str) -> str:
    """A Modelica string literal."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def load(library: Path) -> str:
    """The expression that loads a package folder or a .mo file."""
    file = (library / "package.mo" if library.is_dir() else library).absolute()
    if (encoding := encoding_of(file)) == "UTF-16":
        raise BuildError(f"{file} is in UTF-16, which OpenModelica cannot read. Save it as UTF-8.")
    return f"loadFile({quoted(file.as_posix())}, encoding={quoted(encoding)})"


def loading(recipe: Recipe) -> list[str]:
    """The expressions that load a recipe."""
    if any("redeclare" in source_text(file) for file in sources(recipe.own)):
        from pybalance.toolchains.openmodelica import redeclares

        redeclares.check(recipe)
    return [*map(load, recipe.libraries), f"loadString({quoted(recipe.wrapper())})"]


def uses_ompython() -> bool:
    """OMPython looks for omc in a folder `bin`."""
    return (sys.platform == "win32" or os.geteuid() != 0) and find_omc().parent.name == "bin"


def evaluate(expressions: Sequence[str], folder: Path, environment: Mapping[str, str] | None = None) -> list[Answer]:
    """One answer for each expression. omc works in `folder`."""
    omc, mark = find_omc(), f"<{os.urandom(8).hex()}>"
    script = "".join(f'{expression};\n"{mark}";\ngetErrorString();\n"{mark}";\n' for expression in expressions)
    (folder / _SCRIPT).write_text(script, encoding="utf-8")
    client = [sys.executable, "-P", str(Path(__file__).with_name("client.py")), str(omc.parents[1])]
    command = [*(client if uses_ompython() else [str(omc), "--locale=C"]), _SCRIPT]
    scratch = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
    variables = {**os.environ, **activation(omc), **scratch, "OPENMODELICALIBRARY": search_path()}
    _, output = run(command, folder, {**variables, **(environment or {})})
    parts = [part.strip() for part in output.split(f'"{mark}"')]
    if len(parts) <= 2 * len(expressions):
        raise BuildError(
            f"OpenModelica ({omc}) stopped part-way: {' '.join(parts[-1].split())[-600:] or 'it gave no reason'}. "
            "Check the installation with: pybalance doctor"
        )
    return [
        Answer(value, messages[1:-1].replace('\\"', '"').replace("\\\\", "\\"))
        for value, messages in zip(parts[:-1:2], parts[1::2], strict=True)
    ]
