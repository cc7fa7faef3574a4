"""The valid tests of Modelica-Compliance. Each asserts its own values, so a wrong one stops its run.

Run by hand: set PYBALANCE_COMPLIANCE to the folder ModelicaCompliance, and use `pytest -m slow -s` on this file.
"""

import os
import re
import shutil
from collections import Counter
from pathlib import Path

import pytest
from toolchains.small import final_values

from pybalance.errors import BuildError, SimulationError
from pybalance.toolchains import Recipe, build, openmodelica

pytestmark = pytest.mark.slow


@pytest.fixture
def suite():
    if not (folder := os.environ.get("PYBALANCE_COMPLIANCE")):
        pytest.skip("Modelica-Compliance is absent; set PYBALANCE_COMPLIANCE to its folder")
    return Path(folder)


def valid_tests(suite):
    return [file for file in sorted(suite.rglob("*.mo")) if re.search(r"shouldPass\s*=\s*true", file.read_text())]


def alone(suite, file, folder):
    """A copy of the suite with one test in it, so that the others are not read each time."""
    around = [parent / "package.mo" for parent in file.parents if parent.is_relative_to(suite)]
    shutil.rmtree(folder, ignore_errors=True)
    for part in [file, *around, *suite.glob("*.mo")]:
        (copy := folder / part.relative_to(suite.parent)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(part, copy)
    return folder / suite.name


class HandedOver(Exception):
    pass


def hand_over(recipe, fmu):
    raise HandedOver


def outcome(suite, file, toolchain, folder):
    model = ".".join(file.relative_to(suite.parent).with_suffix("").parts).removesuffix(".package")
    stop = float((re.search(r"StopTime\s*=\s*([\d.e-]+)", file.read_text()) or [0, 1])[1]) or 0.01
    try:
        built = build(Recipe(model, (), (alone(suite, file, folder),)), toolchain)
        final_values(built, (), stop, stop / 10)
    except HandedOver:
        return "left to OpenModelica's export", ""
    except BuildError as error:
        return "refused by name" if "does not support" in str(error) else "another error", str(error)
    except SimulationError as error:
        return "right" if "terminate()" in str(error) else "wrong", str(error)
    return "right", ""


@pytest.mark.parametrize("toolchain", ["builtin", "hybrid"])
def test_no_valid_test_gives_a_wrong_value(suite, omc, toolchain, tmp_path, monkeypatch):
    monkeypatch.setattr(openmodelica, "export", hand_over)
    outcomes = {file: outcome(suite, file, toolchain, tmp_path / "suite") for file in valid_tests(suite)}
    counts = Counter(kind for kind, _ in outcomes.values())
    print(toolchain, dict(counts))
    assert counts["right"] > 200
    assert {file.stem: why for file, (kind, why) in outcomes.items() if kind == "wrong"} == {}
