"""Modelica text to a flat `Model`, through rumoca. Only this package knows rumoca's JSON."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pybalance.errors import BuildError
from pybalance.toolchains.builtin.frontend.declarations import Reader
from pybalance.toolchains.builtin.model import Model, Unsupported

_NESTING = 20_000  # a node with many pins arrives as a sum nested that deep


def flatten(text: str, name: str, libraries: Sequence[Path]) -> Model:
    """The class `name` in `text`, which may use the packages and files in `libraries`."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _NESTING))
    return Reader(_compile(text, name, libraries), name).read()


def _compile(text: str, name: str, libraries: Sequence[Path]) -> dict[str, Any]:
    import rumoca

    try:
        session = rumoca.Session(roots=[str(path) for path in libraries])
        return dict(session.loads(text, model=name).to_dict("flat"))
    except BaseException as error:  # a panic in rumoca is no Exception
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        message = " ".join(str(error).split("Related failures")[0].split())
        files = [f for path in libraries for f in (sorted(path.rglob("*.mo")) if path.is_dir() else [path])]
        for file in files:
            for found in rumoca.validate(str(file)):
                place = re.search(r":(\d+):\d+\]", found.message)
                line = place[1] if place else found.line
                first = found.message.strip().splitlines()[0]
                raise BuildError(f"{file}, line {line}: {first} Correct the Modelica text there.") from None
        if any(re.search(r"(?<![\w.])Modelica\.", _code(file)) for file in files) or "Modelica." in message:
            raise Unsupported("the Modelica Standard Library") from None
        raise BuildError(
            f"{message}. Correct the model; if it is valid Modelica, add --toolchain openmodelica."
        ) from None


def _code(file: Path) -> str:
    """A file's text without strings and comments."""
    text = file.read_text(encoding="utf-8", errors="replace")
    return re.sub(r'"(?:\\.|[^"\\])*"|//[^\n]*|/\*.*?\*/', "", text, flags=re.DOTALL)
