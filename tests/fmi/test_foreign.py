"""A co-simulation FMU from another tool, whose outputs change only in doStep."""

import numpy as np
import pytest
from support import books_close, scenario

import pybalance
from pybalance.cosim.provision import parameters_of
from pybalance.errors import SimulationError
from pybalance.fmi.fmu import flat_parameters, vector
from pybalance.runs.prepare import prepare

PACK = {"soc": [0.75, 0.7], "r0_ohm": 0.05}
HOLD = {"current_a": -2.0, "voltage_v": 4.05}
PARAMETERS = ["grid", "shortest", *vector("soc0", 2), *vector("capacity", 2), *vector("r0", 2)]
OUTPUTS = [*vector("soc", 2), *vector("voltage", 2), *vector("current", 2), "packVoltage"]
OUTPUTS += ["sourceEnergy", "loadEnergy", *vector("lossEnergy", 16), "storedEnergy"]


@pytest.fixture(scope="module")
def fmu(compile_fmu):
    known = ["loadCurrent", *PARAMETERS, *OUTPUTS[: OUTPUTS.index("lossEnergy[2]")]]
    parameters = dict.fromkeys([*PARAMETERS, *flat_parameters(parameters_of(prepare(scenario(pack=PACK))))])
    variables = "".join(
        f'<ScalarVariable name="{name}" valueReference="{known.index(name) if name in known else spare}" '
        f'causality="{causality}" variability="{"fixed" if causality == "parameter" else "continuous"}">'
        "<Real/></ScalarVariable>"
        for causality, names, spare in (("input", known[:1], 0), ("parameter", parameters, 30), ("output", OUTPUTS, 31))
        for name in names
    )
    offer = '<CoSimulation modelIdentifier="Other" canHandleVariableCommunicationStepSize="true"/>'
    return compile_fmu("stepwise.c", f"{offer}<ModelVariables>{variables}</ModelVariables><ModelStructure/>")


def run(load, **plant):
    return pybalance.run(scenario(pack=PACK, load=load, run={"duration_s": 900}, plant=plant))


@pytest.mark.parametrize(
    "load",
    [
        HOLD,
        {"power_w": 15.0},
        {"power_w": -15.0, "voltage_v": 4.05},
        {"repeat": True, "steps": [{"current_a": 3.0, "duration_s": 7}, {"current_a": -1.0, "duration_s": 5}]},
        {"steps": [{"current_a": 4.0, "until": {"min_voltage_v": 3.6}}, {"current_a": 0.5}]},
    ],
)
def test_loads_are_as_with_our_own_fmu(fmu, load):
    theirs, ours = run(load, fmu=fmu), run(load)
    columns = ["time_s", "pack_current_a", "voltage_1_v", "current_2_a", "soc_2"]
    assert theirs.signals[columns].to_numpy() == pytest.approx(ours.signals[columns].to_numpy(), abs=1e-4)
    assert books_close(theirs)


def test_a_voltage_and_a_power_are_held(fmu):
    held = run(HOLD, fmu=fmu).signals
    assert held["voltage_1_v"].to_numpy() == pytest.approx(4.05, abs=5e-4)
    taper = -(4.05 - 3.3 - 0.9 * 0.75) / 0.05 * np.exp(-0.9 * held["time_s"].to_numpy() / (0.05 * 2.2 * 3600))
    assert held["pack_current_a"].to_numpy() == pytest.approx(taper, abs=0.01)
    drawn = run({"power_w": 15.0}, fmu=fmu).signals
    assert (drawn["pack_voltage_v"] * drawn["pack_current_a"]).to_numpy() == pytest.approx(15, rel=1e-3)


@pytest.mark.parametrize("load", [HOLD, {"power_w": 15.0}])
def test_outputs_on_a_grid_of_their_own_cannot_hold_a_load(fmu, load):
    with pytest.raises(SimulationError, match=r"answer late to a new loadCurrent.*model exchange"):
        run(load, fmu=fmu, parameters={"grid": 0.1})


def test_outputs_on_a_grid_of_their_own_can_carry_a_current(fmu):
    result = run({"current_a": 2.2}, fmu=fmu, parameters={"grid": 0.1})
    assert result.summary["final_soc"] == pytest.approx([0.5, 0.45])


def test_a_logged_message_has_its_arguments(fmu):
    with pytest.raises(SimulationError, match=r"Error 42: step of 1e-09 s, 100% refused\. That was in a step"):
        run(HOLD, fmu=fmu, parameters={"shortest": 1e-6})
