"""OpenModelica flattens, and the back end compiles."""

import tempfile
from functools import partial
from pathlib import Path

from pybalance.errors import BuildError
from pybalance.native.cache import digest
from pybalance.toolchains import backend
from pybalance.toolchains.modelica.flat import Flat
from pybalance.toolchains.openmodelica.installation import find_omc, version
from pybalance.toolchains.openmodelica.libraries import fingerprint
from pybalance.toolchains.openmodelica.messages import explain
from pybalance.toolchains.openmodelica.session import evaluate, loading, quoted
from pybalance.toolchains.recipe import MODEL_NAME, Recipe

# Without it the flat text does not say which functions ask to be inlined.
_OPTIONS = "--showStructuralAnnotations"


def identity(recipe: Recipe) -> str:
    parts = (backend.identity(Path(__file__).parent), version(find_omc()), fingerprint(recipe), str(recipe.switching))
    return digest(part.encode() for part in parts)


def export(recipe: Recipe, fmu: Path) -> None:
    with backend.runtime_under_way():
        backend.export(partial(_translate, flat_text(recipe)), recipe, fmu, only_if_fast=recipe.switching)


def flat_text(recipe: Recipe) -> str:
    with tempfile.TemporaryDirectory(prefix="pybalance-omc-") as name:
        folder = Path(name).resolve()
        steps = [f"setCommandLineOptions({quoted(_OPTIONS)})", *loading(recipe)]
        steps.append(f'writeFile("flat.mo", instantiateModel({MODEL_NAME}))')
        answers = evaluate(steps, folder)
        file = folder / "flat.mo"
        text = file.read_text(encoding="utf-8", errors="replace") if file.is_file() else ""
    if not text.strip() or any(answer.value == "false" for answer in answers):
        raise BuildError(explain(recipe.model, [answer.messages for answer in answers]))
    return text


def _translate(text: str) -> Flat:
    from pybalance.toolchains.hybrid.translate import translate

    return translate(text)
