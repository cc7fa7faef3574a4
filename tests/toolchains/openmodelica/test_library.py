"""The Modelica library by itself, as OMEdit sees it."""

import json
import math
import re

import pytest
from support import CIRCUITS, sample

import pybalance
from pybalance.resources import LIBRARY
from pybalance.toolchains.openmodelica.session import evaluate, load

pytestmark = pytest.mark.usefixtures("omc")

NGSPICE = json.loads((CIRCUITS / "expected.json").read_text())
CLASSES = {
    ".".join(file.relative_to(LIBRARY.parent).with_suffix("").parts): file.read_text()
    for file in sorted(LIBRARY.rglob("*.mo"))
}
WHOLE = [name for name, text in CLASSES.items() if re.search(r"^(model|block|function) ", text, re.M)]
EXAMPLES = [name.split(".")[-1] for name in WHOLE if "experiment(" in CLASSES[name] and "gate" in CLASSES[name]]


def test_every_model_checks_without_a_warning(tmp_path):
    loaded, *answers = evaluate([load(LIBRARY), *(f"checkModel({name})" for name in WHOLE)], tmp_path)
    assert loaded == ("true", "")
    assert len(answers) > 50
    for name, (value, messages) in zip(WHOLE, answers, strict=True):
        assert f"Check of {name} completed successfully" in value
        assert not messages
        assert len(set(re.findall(r"(\d+) (?:equation|variable)\(s\)", value))) <= 1, value


def test_every_icon_and_placement_is_one_that_omc_can_read(tmp_path):
    drawn = [name for name, text in CLASSES.items() if "Icon(" in text or "Placement(" in text]
    _, *answers = evaluate([load(LIBRARY), *(f"getModelInstance({name})" for name in drawn)], tmp_path)
    for name, (value, messages) in zip(drawn, answers, strict=True):
        assert "Icon" in value or "Placement" in value, name
        assert "$error" not in value, name
        assert "Error" not in messages, name


@pytest.mark.parametrize("example", sample(EXAMPLES, "BuckBoost"))
def test_the_examples_simulate_and_draw_the_right_current(example, tmp_path):
    circuit = {"BuckBoost": "buck-boost-dcm", "Cuk": "cuk-ccm", "Flyback": "flyback-dcm"}[example]
    end = float(re.search(r"StopTime = ([\d.]+)", CLASSES[f"PyBalance.Examples.{example}"])[1])
    simulate = f'simulate(PyBalance.Examples.{example}, variableFilter="plant.soc.*")'
    fall = f"val(plant.soc[1], {end / 2}) - val(plant.soc[1], {end})"
    _, run, fallen = evaluate([load(LIBRARY), simulate, fall], tmp_path)
    assert "The simulation finished successfully" in run.value
    assert float(fallen.value) * 7920 / (end / 2) == pytest.approx(NGSPICE[circuit]["mean_current_a"][0], rel=2e-3)


def test_one_record_gives_the_cell_that_a_scenario_does(tmp_path):
    simulate = 'simulate(PyBalance.Examples.ColdPack, tolerance=1e-8, variableFilter="plant.(voltage|cellCelsius).*")'
    values = "{val(plant.voltage[1], 1200), val(plant.cellCelsius[1], 1200), val(plant.cellCelsius[2], 1200)}"
    *_, found = evaluate([load(LIBRARY), simulate, values], tmp_path)
    pack = {"soc": [0.9, 0.9], "capacity_ah": 2.5, "r0_ohm": 0.02, "ambient_c": [0, 10], "hysteresis_v": 0.015}
    pack |= {"ocv": {"soc": [0, 0.05, 0.95, 1], "voltage_v": [2.5, 3.2, 3.35, 3.55]}}
    pack |= {"resistance_factor": {"temperature_c": [0, 25], "r0": [math.exp(0.7), 1]}}
    pack |= {"heat_capacity_j_per_k": 70, "cooling_w_per_k": 0.1}
    last = pybalance.run({"pack": pack, "load": {"current_a": 5}, "run": {"duration_s": 1200}}).signals.iloc[-1]
    expected = last[["voltage_1_v", "temperature_1_c", "temperature_2_c"]].tolist()
    assert [float(each) for each in found.value.strip("{}").split(",")] == pytest.approx(expected, abs=1e-4)
