"""Modelica text to a flat `Model`, through rumoca. Only this package knows rumoca's JSON."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pybalance.errors import BuildError
from pybalance.toolchains.builtin.frontend.declarations import Reader
from pybalance.toolchains.builtin.model import Model, Unsupported
from pybalance.toolchains.recipe import sources

_NESTING = 20_000  # a node with many pins arrives as a sum nested that deep


def flatten(text: str, name: str, libraries: Sequence[Path]) -> Model:
    """The class `name` in `text`, which may use the packages and files in `libraries`."""
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _NESTING))
    try:
        return _flatten(text, name, libraries)
    finally:
        sys.setrecursionlimit(usual)


def _flatten(text: str, name: str, libraries: Sequence[Path]) -> Model:
    tops = " ".join(_code(path / "package.mo" if path.is_dir() else path) for path in libraries)
    names = re.findall(r"\bend\s+(\w+)", tops)
    text += f"// {' '.join(names)}\n"  # rumoca loads only the libraries that the text mentions
    flat = _compile(text, name, libraries)
    if whole := _whole_numbers(flat):
        flat = _compile(f"{text}model Outer\n  extends {name}({', '.join(whole)});\nend Outer;\n", "Outer", libraries)
    _refuse_calls_in_connect(libraries)
    return Reader(flat, name).read()


def _whole_numbers(flat: dict[str, Any]) -> list[str]:
    """Modifiers that restate `R = 30` as `R = 30.0`: rumoca folds the former into records, past all setting."""
    found = []
    for name, declared in flat["variables"].items():
        value = (declared.get("binding") or {}).get("Literal", {}).get("value", {})
        real = flat["effective_types"][str(declared["type_id"])]["canonical_type"] == 0
        free = not (declared.get("is_protected") or flat["variable_final_flags"].get(name))
        if real and free and "." not in name and "Integer" in value and "Parameter" in declared["variability"]:
            found.append(f"{name} = {float(value['Integer'])!r}")
    return found


def _refuse_calls_in_connect(libraries: Sequence[Path]) -> None:
    """rumoca drops such a subscript without a word, and joins the whole array."""
    for file in sources(libraries):
        if re.search(r"\bconnect\s*\([^;]*\[[^\];]*\w\s*\(", _code(file)):
            raise Unsupported(f"a function call in a subscript of connect(), as in {file}")


def _compile(text: str, name: str, libraries: Sequence[Path]) -> dict[str, Any]:
    import rumoca

    try:
        session = rumoca.Session(roots=[str(path) for path in libraries])
        return dict(json.loads(session.loads(text, model=name).to_json("flat", pretty=False), object_hook=_slim))
    except BaseException as error:  # a panic in rumoca is no Exception
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        message = " ".join(str(error).split("Related failures")[0].split())
        files = sources(libraries)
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


def _slim(table: dict[str, Any]) -> dict[str, Any]:
    """Without source positions, which are most of the JSON."""
    for key in ("span", "source_span", "component_ref"):
        table.pop(key, None)
    return table


def _code(file: Path) -> str:
    """A file's text without strings and comments."""
    text = file.read_text(encoding="utf-8", errors="replace")
    return re.sub(r'"(?:\\.|[^"\\])*"|//[^\n]*|/\*.*?\*/', "", text, flags=re.DOTALL)
