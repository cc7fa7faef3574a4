"""Modelica text to a `Flat`, through rumoca.

The shipped library is tested against OpenModelica as it is. A user's source must first pass `allowed`, and rumoca
is given a copy with `probes`, by which `wiring` checks its result.
"""

import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pybalance.errors import BuildError
from pybalance.resources import LIBRARY
from pybalance.toolchains.backend.reading.calls import Calls
from pybalance.toolchains.builtin.translate import Json, slim, translate
from pybalance.toolchains.modelica.flat import Flat
from pybalance.toolchains.openmodelica.installation import INSTALL
from pybalance.toolchains.recipe import MODEL_NAME, Recipe


def flatten(recipe: Recipe) -> Flat:
    if not recipe.own:
        return translate(_compile(recipe, recipe.libraries))
    from pybalance.toolchains.builtin import allowed, probes, selecting, wiring
    from pybalance.toolchains.modelica import source

    files = [file for library in recipe.libraries for file in source.read(library)]
    classes = source.reachable(files, recipe.model)
    allowed.check([each for each in classes if not each.file.path.is_relative_to(LIBRARY)], classes)
    probed = probes.Probes()
    compiled = _compile_copies(recipe, {file.path: probed.insert(file, classes) for file in files})
    flat = translate(compiled)
    selecting.compile_in(flat, compiled, classes)
    wiring.check(flat, compiled, probed.connects, source.conditional_components(classes))
    return flat


def _compile_copies(recipe: Recipe, texts: Mapping[Path, str]) -> Json:
    with tempfile.TemporaryDirectory(prefix="pybalance-source-") as folder:
        copies = [_copy(library, texts, Path(folder, str(k))) for k, library in enumerate(recipe.libraries)]
        try:
            return _compile(recipe, copies)
        except BuildError as error:
            message = str(error)
            for library, copy in zip(recipe.libraries, copies, strict=True):
                message = message.replace(str(copy), str(library))
            raise BuildError(message) from None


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
    names = [
        name
        for name, given in compiled["variables"].items()
        if "." not in name and "Parameter" in given["variability"] and given["binding"] and not given["dims"]
        if compiled["effective_types"][str(given["type_id"])]["canonical_type"] == 0
        if '"Real"' not in json.dumps(given["binding"])
    ]
    if not names:
        return []
    values = Calls(translate(compiled), "")
    shown = [values.shown(values.flat.variables[name]) for name in names]
    return [f"{each.name} = {each.start!r}" for each in shown if each.causality == "parameter"]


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
