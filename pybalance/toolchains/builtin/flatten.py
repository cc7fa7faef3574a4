"""Modelica text to a `Flat`, through rumoca.

The shipped library is tested against OpenModelica as it is. A user's source must first pass `allowed`, and rumoca
is given a copy with `probes`, by which `structure` checks its result.
"""

import json
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from pybalance.errors import BuildError
from pybalance.resources import LIBRARY
from pybalance.toolchains.backend.reading.calls import Calls
from pybalance.toolchains.backend.reading.values import Invalid, explained
from pybalance.toolchains.builtin.translate import Json, slim, translate
from pybalance.toolchains.modelica.flat import Flat
from pybalance.toolchains.openmodelica.installation import INSTALL
from pybalance.toolchains.recipe import MODEL_NAME, Recipe, Value


def flatten(recipe: Recipe) -> Flat:
    if not recipe.own:
        return translate(_Compiler(recipe, recipe.libraries).settable())
    from pybalance.toolchains.builtin import allowed, indices, probes, selecting, structure
    from pybalance.toolchains.modelica import source

    files = indices.set_apart([file for library in recipe.libraries for file in source.read(library)])
    classes = source.reachable(files, recipe.model)
    own = [each for each in classes if not each.file.path.is_relative_to(LIBRARY)]
    allowed.check(own, classes)
    probed = probes.Probes()
    with _copies(recipe.libraries, {file.path: probed.insert(file, classes) for file in files}) as copies:
        compiler = _Compiler(recipe, copies)
        compiled = compiler.settable()
        flat = translate(compiled)
        selecting.mark_structural(flat, compiled, classes)
        with explained(recipe.model):
            structure.check(flat, compiled, probed.probed)
            selecting.mark_folded(flat, compiled, own, compiler.with_values)
    return flat


@contextmanager
def _copies(libraries: Sequence[Path], texts: Mapping[Path, str]) -> Iterator[list[Path]]:
    """With those texts. Errors name the originals."""
    with tempfile.TemporaryDirectory(prefix="pybalance-source-") as folder:
        copies = [_copy(library, texts, Path(folder, str(k))) for k, library in enumerate(libraries)]
        try:
            yield copies
        except BuildError as error:
            for library, copy in zip(libraries, copies, strict=True):
                error.args = (str(error).replace(str(copy), str(library)),)
            raise


def _copy(library: Path, texts: Mapping[Path, str], folder: Path) -> Path:
    for path, text in texts.items():
        if path.is_relative_to(library):
            copy = folder / path.relative_to(library.parent)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(text, encoding="utf-8")
    return folder / library.name


class _Compiler:
    def __init__(self, recipe: Recipe, libraries: Sequence[Path]) -> None:
        self.recipe, self.libraries, self.restated = recipe, libraries, dict[str, Value]()

    def settable(self) -> Json:
        """rumoca folds `R = 30` into records, past all setting. So that is restated as `R = 30.0`."""
        compiled = self.with_values({})
        self.restated = _whole_numbers(compiled)
        return self.with_values({}) if self.restated else compiled

    def with_values(self, values: Mapping[str, Value]) -> Json:
        import rumoca

        values = {**dict(self.recipe.values), **self.restated, **values}
        tops = (path / "package.mo" if path.is_dir() else path for path in self.libraries)
        names = {name for top in tops for name in re.findall(r"\w+", top.read_text(encoding="utf-8"))}
        text = replace(self.recipe, values=tuple(values.items())).wrapper()
        text += f"// {' '.join(sorted(names))}\n"  # rumoca loads only the libraries that the text mentions
        try:
            model = rumoca.Session(roots=[str(path) for path in self.libraries]).loads(text, model=MODEL_NAME)
            return json.loads(model.to_json("flat", pretty=False), object_hook=slim)
        except BaseException as error:  # a panic in rumoca is no Exception
            if isinstance(error, KeyboardInterrupt | SystemExit):
                raise
            message = " ".join(str(error).split("Related failures")[0].split()).rstrip(".")
            raise BuildError(
                f"The built-in toolchain could not read {self.recipe.model}: {message}. Correct the model. If it is "
                f"valid Modelica, use the toolchain hybrid, which `{INSTALL}` makes the default."
            ) from None


def _whole_numbers(compiled: Json) -> dict[str, Value]:
    """The settable parameters whose values are written without a Real number."""
    names = [
        name
        for name, given in compiled["variables"].items()
        if "." not in name and "Parameter" in given["variability"] and given["binding"] and not given["dims"]
        if compiled["effective_types"][str(given["type_id"])]["canonical_type"] == 0
        if '"Real"' not in json.dumps(given["binding"])
    ]
    if not names:
        return {}
    values = Calls(translate(compiled), "")
    try:
        shown = [values.shown(values.flat.variables[name]) for name in names]
    except Invalid:  # it shows again where the model is read, with its name
        return {}
    return {each.name: each.start for each in shown if each.causality == "parameter" and each.start is not None}
