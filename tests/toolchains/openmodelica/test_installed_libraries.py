"""The libraries that omc loads by itself: their part in the cache's key, and the advice when one is missing."""

import json
import os
import warnings

import pytest
from support import SOC, command, mean_currents, scenario

import pybalance
from pybalance.errors import BuildError
from pybalance.toolchains import Recipe, openmodelica
from pybalance.toolchains.openmodelica.libraries import fingerprint
from pybalance.toolchains.openmodelica.messages import explain
from pybalance.toolchains.openmodelica.session import evaluate, quoted

PLANT = """\
model Mine
  extends PyBalance.Plants.PartialAveraged(final nChannels = 0);
  MyParts.Bleeder b;
equation
  connect(tap[1], b.p);
  connect(tap[2], b.n);
  balancerLoss = {0, 0, 0, 0, b.v*b.i, 0, 0};
  balancerStored = 0;
end Mine;
"""
PARTS = """\
package MyParts
  model Bleeder
    extends PyBalance.Interfaces.OnePort;
  equation
    v = 100*i;
  end Bleeder;
end MyParts;
"""


@pytest.fixture
def libraries(tmp_path, monkeypatch, request):
    """The empty library folder of another user, who has the same omc."""
    if "omc" in request.fixturenames:
        monkeypatch.setenv("OPENMODELICAHOME", str(request.getfixturevalue("omc").parents[1]))
    for name in ("HOME", "APPDATA"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.delenv("OPENMODELICALIBRARY", raising=False)
    return tmp_path / "home" / ".openmodelica" / "libraries"


def write(file, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)
    return file


@pytest.mark.parametrize(
    ("changed", "counts"),
    [
        ("First.mo", True),
        ("First 2.0.mo", True),
        ("Second 1.0/Inner/Part.mo", True),
        ("Second 1.0/Resources/law.c", True),
        ("Third/package.mo", True),
        ("Quoted.mo", False),
        ("Commented.mo", False),
        ("Firs.mo", False),
        ("index.json", False),
    ],
)
def test_the_fingerprint_follows_the_libraries_that_are_named(libraries, tmp_path, changed, counts):
    text = 'model M "see \\"Quoted\\" // " First.A a; // Commented\n /* Commented */ end M;'
    recipe = Recipe("M", (), (write(tmp_path / "M.mo", text),))
    write(libraries / "First.mo", "package First model A = Second.Inner.Part; end First;")
    write(libraries / "Second 1.0" / "package.mo", "package Second end Second;")
    write(libraries / "Second 1.0" / "Inner" / "Part.mo", "model Part import Third.*; First.B b; end Part;")
    write(libraries / "Third" / "package.mo", "package Third end Third;")
    before = fingerprint(recipe)
    write(libraries / changed, "changed")
    assert (fingerprint(recipe) != before) == counts


def test_the_fingerprint_looks_where_omc_does(libraries, tmp_path, monkeypatch):
    own = write(tmp_path / "work" / "Own" / "package.mo", "package Own annotation(uses(Beside)); end Own;").parent
    recipe = Recipe("Elsewhere.Model", (), (own,))
    monkeypatch.setenv("OPENMODELICALIBRARY", f"{tmp_path / 'absent'}{os.pathsep}{tmp_path / 'other'}")
    seen = {fingerprint(recipe)}
    for file in (tmp_path / "other" / "Elsewhere.mo", tmp_path / "work" / "Beside.mo"):
        write(file, "package")
        seen.add(fingerprint(recipe))
    assert len(seen) == 3


@pytest.mark.slow
def test_editing_an_installed_library_rebuilds_the_plant(omc, libraries, tmp_path, monkeypatch):
    plant = {"model": "Mine", "file": write(tmp_path / "Mine.mo", PLANT), "toolchain": "openmodelica"}
    plan = scenario(pack={"soc": SOC[:2]}, run={"duration_s": 1}, plant=plant)
    with pytest.raises(BuildError, match=r"If MyParts is a library of its own, put it in .*libraries\.$"):
        pybalance.run(plan)
    for ohm in (100, 10):
        write(libraries / "MyParts.mo", PARTS.replace("100", str(ohm)))
        assert mean_currents(pybalance.run(plan))[0] == pytest.approx((3.3 + 0.9 * SOC[0]) / (ohm + 0.013), rel=1e-4)
    monkeypatch.setattr(openmodelica, "evaluate", None)  # a cached FMU needs no session
    pybalance.run(plan)


@pytest.mark.parametrize(
    "body",
    [
        "Modelica.Units.SI.Time t = time;",
        "import Modelica.Units.SI; SI.Time t = time;",
        "extends Modelica.Icons.Example;",
        "Real x = Modelica.Constants.pi;",
        'Real x = Modelica.Math.sin(time); annotation(uses(Modelica(version = "4.0.0")));',
    ],
)
def test_a_missing_standard_library_is_named_and_nothing_is_downloaded(omc, libraries, tmp_path, body):
    answers = evaluate([f"loadString({quoted(f'model M {body} end M;')})", "instantiateModel(M)"], tmp_path)
    said = explain("M", [answer.messages for answer in answers])
    assert "The Modelica Standard Library is not installed. Download" in said
    assert str(libraries) in said
    assert "Correct" not in said
    assert "index" not in "".join(answer.messages for answer in answers)
    assert not libraries.exists()  # omc makes it for the index


def test_a_misspelt_class_of_the_standard_library_is_the_users_to_correct(standard_library, tmp_path):
    answers = evaluate(['loadString("model M Modelica.Units.SI.Tme t; end M;")', "instantiateModel(M)"], tmp_path)
    assert explain("M", [answer.messages for answer in answers]).endswith("or the scenario's [plant].")


def test_doctor_tells_whether_the_standard_library_is_there(libraries, capsys):
    def found():
        status, out, _ = command(capsys, "doctor", "--json")
        assert status == 0
        return json.loads(out)["standard_library"]

    assert not found()["ok"]
    assert "installPackage(Modelica)" in found()["detail"]
    write(libraries / "Modelica 4.1.0" / "package.mo", "")
    assert "lacks ModelicaServices and Complex" in found()["detail"]
    write(libraries / "ModelicaServices" / "package.mo", "")
    write(libraries / "Complex.mo", "")
    assert found() == {"ok": True, "detail": str(libraries / "Modelica 4.1.0")}


@pytest.mark.parametrize(
    ("model", "cells", "warns"),
    [("Averaged", 16, False), ("Averaged", 96, True), ("Switching", 8, False), ("Switching", 16, True)],
)
def test_a_large_pack_is_announced_before_the_cache_is_asked(omc, model, cells, warns):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        openmodelica.identity(Recipe(f"Some.{model}", (("n", cells),), (), switching=model == "Switching"))
    assert [f"With {cells} cells" in str(warning.message) for warning in said] == [True] * warns
