"""Co-simulation FMUs as controllers."""

import zipfile
from pathlib import Path

import fmpy
import pytest
from support import scenario

from pybalance import InputError, SimulationError, Transfer
from pybalance.native.compiler import compile_c, fmi_headers
from pybalance.runs.prepare import prepare
from pybalance.runs.run import run_design


@pytest.fixture(scope="module")
def binary(tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("fmu"), Path(__file__).with_name("controller_fmu.c")
    assert compile_c(["-shared", "-I", fmi_headers(), str(source), "-lm", "-o", "rule"], folder) == ""
    return folder / "rule"


@pytest.fixture
def fmu(binary, tmp_path):
    def make(cells="voltage_v[{}]", cell_type="Real", out="command[{}]", out_type="Real", kind="CoSimulation", n=6):
        rows = [(cells.format(k + 1), k, "input", cell_type) for k in reversed(range(n))]
        rows += [(out.format(k + 1), 10 + k, "output", out_type) for k in range(6)]
        rows += [("PackCurrent", 6, "input", "Real"), ("steps", 20, "output", "Integer")]
        rows += [("amps", 21, "output", "Real"), ("rule.delta", 30, "parameter", "Real")]
        variables = "".join(
            f'<ScalarVariable name="{name}" valueReference="{reference}" causality="{causality}" '
            f'variability="{"fixed" if causality == "parameter" else "discrete"}">'
            f"<{declared}/></ScalarVariable>"
            for name, reference, causality, declared in (*rows, ("fate", 31, "parameter", "Integer"))
        )
        with zipfile.ZipFile(tmp_path / "rule.fmu", "w") as archive:
            place = f"binaries/{fmpy.platform}/rule{fmpy.sharedLibraryExtension}"
            archive.writestr(zipfile.ZipInfo(place), binary.read_bytes())  # undated, so that the cache knows it again
            archive.writestr(
                zipfile.ZipInfo("modelDescription.xml"),
                f'<fmiModelDescription fmiVersion="2.0" modelName="rule" guid="1"><{kind} modelIdentifier="rule"/>'
                f'<DefaultExperiment stepSize="0.25"/><ModelVariables>{variables}</ModelVariables>'
                "<ModelStructure/></fmiModelDescription>",
            )
        return str(tmp_path / "rule.fmu")

    return make


def run(keys, **options):
    plan = scenario("bleed", keys, load={"current_a": 1.5}, run={"duration_s": 5})
    return run_design(prepare(plan, **options), bound=False)


@pytest.mark.parametrize(
    ("shape", "keys", "delta_v"),
    [
        ({}, {}, 0.1),
        ({"cells": "v[{},1]", "out": "Command[1,{}]"}, {"parameters": {"rule": {"delta": 0.05}}}, 0.05),
        ({"cells": "voltage_{}", "out_type": "Boolean"}, {"tick_s": 0.5}, 0.1),
        (
            {"cells": "U({})", "cell_type": "Integer", "out": "bal_{}", "out_type": "Integer"},
            {"ports": {"U": "voltage_mv", "bal": "command"}, "parameters": {"rule.delta": 120}},
            0.12,
        ),
    ],
)
def test_an_fmu_acts_as_its_twin(fmu, shape, keys, delta_v):
    def twin(seen):
        return [Transfer(k, "resistor") for k in range(6) if seen.voltage_v[k] - seen.voltage_v.min() > delta_v]

    result = run({"kind": fmu(**shape), **keys})
    assert result.summary["final_soc"] == run({}, controller=twin).summary["final_soc"]
    assert result.summary["losses_j"]["bleed"] > 1
    assert result.signals["steps"].iloc[-1] == 5 / keys.get("tick_s", 0.25)
    assert result.signals["amps"][0] == 1.5


@pytest.mark.parametrize(
    ("keys", "amps"),
    [({"ports": {"PackCurrent": "-pack_current_ma"}}, -1500), ({"parameters": {"PackCurrent": 7}}, 7)],
)
def test_an_input_may_have_another_sign_and_unit_or_a_constant(fmu, keys, amps):
    assert run({"kind": fmu(), **keys}).signals["amps"][0] == amps


@pytest.mark.parametrize(
    ("shape", "keys", "said"),
    [
        ({"cells": "U[{}]"}, {}, "has the input U. Name its reading"),
        ({"out": "bal[{}]"}, {}, "needs one output as the command"),
        ({"n": 5}, {}, "has 5 of the input voltage_v, and there are 6"),
        ({"cell_type": "Integer"}, {}, "Name voltage_mv for it"),
        ({"cell_type": 'Real unit="mV"'}, {}, "in mV, and it would get voltage_v"),
        ({"cells": "v[{0},{0}]"}, {}, "as a matrix"),
        ({"kind": "ModelExchange"}, {}, "Export it for co-simulation"),
        ({}, {"tick_s": 0.3}, "steps by 0.25 s"),
        ({}, {"ports": {"volts": "voltage_v"}}, "has no port 'volts'"),
        ({}, {"ports": {"voltage_v": "voltge_v"}}, "Did you mean 'voltage_v'"),
        ({}, {"ports": {"steps": "command"}}, "has 1 of the output steps"),
        ({}, {"parameters": {"delta": 1}}, "Did you mean 'rule.delta'"),
        ({}, {"parameters": {"fate": 0.5}}, "declares fate as Integer"),
    ],
)
def test_an_fmu_that_does_not_fit_is_refused(fmu, shape, keys, said):
    with pytest.raises(InputError, match=said):
        run({"kind": fmu(**shape), **keys})


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"parameters": {"fate": 1}}, r"At t = 2\.5 s.*fmi2DoStep: no step at 2\.5"),
        ({"parameters": {"fate": 2}}, r"At t = 2\.5 s.*abort"),
        ({"ports": {"PackCurrent": "board_temperature_c"}}, "no thermal node"),
    ],
)
def test_an_fmus_failure_has_its_time(fmu, keys, said):
    with pytest.raises(SimulationError, match=said):
        run({"kind": fmu(), **keys})
