"""Modelica text to a `Flat`, through rumoca.

The shipped library is tested against OpenModelica as it is. A user's source must first pass `allowed`, and rumoca
is given a copy of it with `probes`.
"""

import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pybalance.errors import BuildError
from pybalance.toolchains.builtin.translate import Json, slim, translate
from pybalance.toolchains.modelica.flat import Flat
from pybalance.toolchains.openmodelica.installation import INSTALL
from pybalance.toolchains.recipe import MODEL_NAME, Recipe

_ARITHMETIC = {"Add": "+", "Sub": "-", "Mul": "*", "Div": "/", "Exp": "^"}


def flatten(recipe: Recipe) -> Flat:
    if not recipe.own:
        return translate(_compile(recipe, recipe.libraries))
    from pybalance.toolchains.builtin import allowed, probes, selecting, source

    files = [file for library in recipe.own for file in source.read(library)]
    classes = source.reachable(files, recipe.model)
    allowed.check(classes, files)
    subscripts: list[probes.Subscript] = []
    texts = {file.path: probes.insert(file, classes, subscripts) for file in files}
    with tempfile.TemporaryDirectory(prefix="pybalance-source-") as folder:
        copies = {own: _copy(own, texts, Path(folder, str(k))) for k, own in enumerate(recipe.own)}
        try:
            compiled = _compile(recipe, [copies.get(library, library) for library in recipe.libraries])
        except BuildError as error:
            message = str(error)
            for own, copy in copies.items():
                message = message.replace(str(copy), str(own))
            raise BuildError(message) from None
    flat = translate(compiled)
    probes.check(flat, compiled, subscripts, classes)
    selecting.compile_in(flat, compiled, classes)
    return flat


def _copy(library: Path, texts: Mapping[Path, str], folder: Path) -> Path:
    for path, text in texts.items():
        if path.is_relative_to(library):
            copy = folder / path.relative_to(library.parent)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(text, encoding="utf-8")
    return folder / library.name


def _compile(recipe: Recipe, libraries: Sequence[Path]) -> Json:
    tops = (path / "package.mo" if path.is_dir() else path for path in libraries)
    names = {name for top in tops for name in re.findall(r"\w+", top.read_text(encoding="utf-8"))}
    text = f"{recipe.wrapper()}// {' '.join(sorted(names))}\n"  # rumoca loads only the libraries that it mentions
    compiled = _run(text, MODEL_NAME, libraries, recipe.model)
    if whole := _whole_numbers(compiled):
        text += f"model {MODEL_NAME}Outer\n  extends {MODEL_NAME}({', '.join(whole)});\nend {MODEL_NAME}Outer;\n"
        compiled = _run(text, f"{MODEL_NAME}Outer", libraries, recipe.model)
    return compiled


def _whole_numbers(compiled: Json) -> list[str]:
    """Modifiers that restate `R = 30` as `R = 30.0`: rumoca folds the former into records, past all setting."""
    found = []
    for name, declared in compiled["variables"].items():
        real = compiled["effective_types"][str(declared["type_id"])]["canonical_type"] == 0
        free = not (declared["is_protected"] or compiled["variable_final_flags"].get(name))
        settable = real and free and "." not in name and "Parameter" in declared["variability"]
        if settable and (text := _of_integers(declared["binding"])):
            found.append(f"{name} = {text}")
    return found


def _of_integers(expression: Json) -> str | None:
    """Text with Real literals, for arithmetic that has only Integer ones."""
    match expression:
        case {"Literal": {"value": {"Integer": value}}}:
            return repr(float(value))
        case {"Unary": {"op": "Minus" | "Plus" as op, "rhs": operand}} if text := _of_integers(operand):
            return f"(-{text})" if op == "Minus" else text
        case {"Binary": {"op": op, "lhs": left, "rhs": right}} if op in _ARITHMETIC:
            a, b = _of_integers(left), _of_integers(right)
            return a and b and f"({a} {_ARITHMETIC[op]} {b})"
    return None


def _run(text: str, name: str, libraries: Sequence[Path], model: str) -> dict[str, Any]:
    import rumoca

    try:
        session = rumoca.Session(roots=[str(path) for path in libraries])
        return dict(json.loads(session.loads(text, model=name).to_json("flat", pretty=False), object_hook=slim))
    except BaseException as error:  # a panic in rumoca is no Exception
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        message = " ".join(str(error).split("Related failures")[0].split()).rstrip(".")
        raise BuildError(
            f"The built-in toolchain could not read {model}: {message}. Correct the model. If it is valid Modelica, "
            f"use the toolchain hybrid, which `{INSTALL}` makes the default."
        ) from None
