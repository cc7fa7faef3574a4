"""The [plant] section: a user's own class, library or FMU. None of this needs OpenModelica."""

import json
import shutil
import zipfile

import numpy as np
import pytest
import tomli_w
from support import SOC, books_close, command, mean_currents, scenario

import pybalance
from pybalance.errors import BuildError, InputError
from pybalance.resources import LIBRARY

LEAKY = """\
model Leaky "A bare string with a resistor across one cell"
  extends PyBalance.Plants.PartialAveraged(final nChannels = 0);
  parameter Integer victim = 1;
  parameter Real leak = 100.0;
  PyBalance.Components.Resistor resistor(R = leak);
equation
  connect(tap[victim], resistor.p);
  connect(tap[victim + 1], resistor.n);
  balancerLoss = {0, 0, 0, 0, resistor.lossPower, 0, 0};
  balancerStored = 0;
end Leaky;
"""
BRIEF = {"duration_s": 1}


def leak_a(cell, ohm):
    return np.eye(6)[cell - 1] * (3.3 + 0.9 * SOC[cell - 1]) / (ohm + 0.013)


def own(folder, text=LEAKY, **plant):
    (folder / "Leaky.mo").write_text(text)
    return scenario(run=BRIEF, plant={"model": "Leaky", "file": folder / "Leaky.mo"} | plant)


@pytest.fixture(scope="module")
def bleed_fmu(tmp_path_factory):
    return pybalance.build(scenario("bleed"), tmp_path_factory.mktemp("fmu"))[0]


def test_an_own_class_runs_and_its_saved_scenario_runs_from_anywhere(tmp_path, capsys):
    folder = tmp_path / "my plants"
    folder.mkdir()
    plan = own(folder, file="Leaky.mo", parameters={"leak": 20.0})
    (folder / "s.toml").write_text(tomli_w.dumps(plan))
    result = pybalance.run(folder / "s.toml")
    assert mean_currents(result) == pytest.approx(leak_a(1, 20), abs=1e-5)
    assert books_close(result)
    (tmp_path / "saved.toml").write_text(tomli_w.dumps(result.scenario))
    status, out, _ = command(capsys, "run", tmp_path / "saved.toml", "--json")
    assert (status, json.loads(out)["final_soc"]) == (0, result.summary["final_soc"])


def test_whole_numbers_set_integer_and_real_parameters(tmp_path):
    result = pybalance.run(own(tmp_path, parameters={"victim": 3, "leak": 10}))
    assert mean_currents(result) == pytest.approx(leak_a(3, 10), abs=1e-5)


def test_a_package_may_serve_one_resolution_and_leave_the_other_to_the_library(tmp_path):
    package = tmp_path / "Mine"
    package.mkdir()
    (package / "package.mo").write_text("package Mine\nend Mine;\n")
    (package / "Leaky.mo").write_text(f"within Mine;\n{LEAKY}")
    plan = scenario(run={"duration_s": 0.01}, plant={"model": {"averaged": "Mine.Leaky"}, "file": package})
    assert mean_currents(pybalance.run(plan)) == pytest.approx(leak_a(1, 100), abs=1e-5)
    assert not mean_currents(pybalance.run(plan, resolution="switching")).any()


def test_an_edit_to_a_copy_of_the_library_takes_effect(tmp_path):
    copy = shutil.copytree(LIBRARY, tmp_path / "PyBalance")
    plan = scenario(run=BRIEF, load={"current_a": 2.0}, plant={"library": copy})
    assert mean_currents(pybalance.run(plan)) == pytest.approx(2.0)
    cell = copy / "Cells" / "Thevenin.mo"
    cell.write_text(cell.read_text().replace("der(soc) = (i -", "der(soc) = (0.9*i -"))
    assert mean_currents(pybalance.run(plan)) == pytest.approx(1.8)


def test_a_ready_fmu_takes_the_scenarios_values(bleed_fmu):
    plan = scenario("bleed", "threshold", balancer={"bleed_ohm": 7}, pack={"soc": SOC[::-1]})
    ready = pybalance.run(plan, overrides={"plant.fmu": bleed_fmu}).summary
    assert ready["toolchain"] == "fmu"
    assert ready["final_soc"] == pytest.approx(pybalance.run(plan).summary["final_soc"], abs=1e-12)
    assert ready["loss_j"] > 100


def altered(fmu, folder, old, new):
    with zipfile.ZipFile(fmu) as source, zipfile.ZipFile(folder / "other.fmu", "w") as target:
        for name in source.namelist():
            data = source.read(name)
            target.writestr(name, data.replace(old.encode(), new.encode()) if name.endswith(".xml") else data)
    return folder / "other.fmu"


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"packVoltage"', '"u"', "has no variable packVoltage"),
        ('"loadCurrent"', '"i"', "lacks loadCurrent"),
        ('"bleedResistance"', '"R"', "lacks bleedResistance"),
        ('causality="parameter"', 'causality="calculatedParameter"', r"does not let soc0\[1\] be set"),
        ('modelIdentifier="Plant"', 'modelIdentifier="../Plant"', "has no binary for"),
        ('StepSize="true"', 'StepSize="false"', "only steps of one length"),
        ('generationTool="pybalance', 'generationTool="OpenModelica', "Export it with model exchange"),
        ("<ModelVariables>", "<", "no readable modelDescription.xml"),
    ],
)
def test_an_fmu_that_is_no_plant_is_refused(bleed_fmu, tmp_path, old, new, said):
    with pytest.raises(InputError, match=said):
        pybalance.run(scenario("bleed", plant={"fmu": altered(bleed_fmu, tmp_path, old, new)}))


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"pack.soc": SOC[:4]}, "has 6 elements in soc"),
        ({"pack.soc": [*SOC, 0.5]}, "has 6 elements in soc"),
        ({"pack.r1_ohm": 0.01, "pack.c1_f": 100}, "built with nPairs = 0, and this scenario needs 1"),
        ({"run.resolution": "switching"}, "no plant for switching resolution"),
        ({"balancer.topology": "flyback-bidirectional"}, "lacks turnsRatio"),
        ({"plant.parameters.bleedResistence": 3.0}, "no parameter bleedResistence.*Did you mean 'bleedResistance'"),
        ({"plant.parameters.r0": [0.1, 0.2]}, "has 6 elements in r0"),
        ({"plant.parameters.r0": 0.1}, "r0"),
        ({"plant.parameters.n": 3}, "follows from"),
    ],
)
def test_an_fmu_for_another_scenario_is_refused(bleed_fmu, overrides, said):
    with pytest.raises(InputError, match=said):
        pybalance.run(scenario("bleed", plant={"fmu": bleed_fmu}), overrides=overrides)


@pytest.mark.parametrize(
    ("plant", "said"),
    [
        ({"model": "A; end Plant"}, "no class name"),
        ({"model": "Leaky.mo"}, "no class name"),
        ({"model": "A", "file": "absent.mo"}, "plant.file names .*absent.mo"),
        ({"file": "A.mo"}, "without plant.model"),
        ({"model": "A", "fmu": __file__}, "Remove one"),
        ({"model": {"switched": "A"}}, "Did you mean 'switching'"),
        ({"fmu": "absent.fmu"}, "plant.fmu names"),
        ({"fmu": __file__}, "not a usable FMU"),
        ({"library": LIBRARY / "Cells"}, "no folder Plants"),
        ({"parameters": {"a = 1, b": 2}}, "top-level parameter"),
        ({"parameters": {"a": "1 ohm"}}, "plant.parameters.a"),
    ],
)
def test_a_wrong_section_is_explained(plant, said):
    with pytest.raises(InputError, match=said):
        pybalance.run(scenario(plant=plant))


def test_a_misspelt_whole_number_parameter_is_named(tmp_path):
    with pytest.raises((InputError, BuildError), match="victum"):
        pybalance.run(own(tmp_path, parameters={"victum": 2}))


def test_a_syntax_error_has_its_file_and_line(tmp_path):
    with pytest.raises(BuildError, match=r"Leaky.mo, line 10\b"):
        pybalance.run(own(tmp_path, LEAKY.replace("Stored = 0", "Stored = = 0")))


def test_without_omc_a_model_beyond_the_built_in_toolchain_gets_advice(tmp_path, no_omc):
    text = LEAKY.replace("PyBalance.Components.Resistor", "Modelica.Electrical.Analog.Basic.Resistor")
    for keys in ({}, {"toolchain": "builtin"}):
        with pytest.raises(BuildError, match=r"Standard Library \(.*Leaky.mo, line 5\).*install-openmodelica"):
            pybalance.run(own(tmp_path, text, **keys))


def test_without_omc_asking_for_it_gets_advice(tmp_path, no_omc, capsys):
    for arguments in (["run", "ma-bench"], ["build", "--out", tmp_path / "out"]):
        status, _, error = command(capsys, *arguments, "--toolchain", "openmodelica")
        assert status == 1
        assert "openmodelica.org" in error
        assert "OPENMODELICAHOME" in error


def test_doctor_tells_what_is_missing_and_fails_only_if_nothing_can_build(no_omc, monkeypatch, capsys):
    status, out, _ = command(capsys, "doctor", "--json")
    found = json.loads(out)
    assert (status, found["builtin"]["ok"], found["openmodelica"]["ok"]) == (0, True, False)
    assert "openmodelica.org" in found["openmodelica"]["detail"]
    monkeypatch.setenv("CC", "no-such-compiler")
    status, out, _ = command(capsys, "doctor")
    assert status == 1
    assert "Correct CC" in out
