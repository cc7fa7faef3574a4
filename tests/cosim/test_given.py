"""A user's plant for one resolution, with parameters and outputs of its own."""

import math

import numpy as np
import pytest
from support import CIRCUITS, OWN, mean_currents, scenario

import pybalance
from pybalance.cosim.outputs import _column

SCENARIO = CIRCUITS / "one-resolution" / "res-avg.toml"
BRIEF = {"run.duration_s": 0.02}


@pytest.mark.parametrize("value", [10e-6, 1])
def test_a_parameter_of_the_switching_plant_lets_the_averaged_run_go(value):
    summary = pybalance.run(SCENARIO, overrides=BRIEF | {"plant.parameters.tankInductance": value}).summary
    assert summary["plant"] == "PyBalance.Plants.SwitchedCapacitor.Averaged"
    assert "the library's switched-capacitor circuit, and not Resonant" in summary["notes"][0]
    assert "tankInductance is not used" in summary["notes"][1]


@pytest.mark.parametrize("resolution", ["averaged", "switching"])
def test_a_parameter_of_neither_plant_is_refused(resolution):
    overrides = BRIEF | {"plant.parameters.tankInductanse": 1e-6}
    with pytest.raises(pybalance.InputError, match=r"no parameter tankInductanse.*nor has.*'tankInductance'"):
        pybalance.run(SCENARIO, resolution=resolution, overrides=overrides)


def test_the_switching_run_takes_the_parameter_and_records_the_output():
    result = pybalance.run(SCENARIO, resolution="switching", overrides=BRIEF)
    assert mean_currents(result)[0] == pytest.approx(0.18 / (math.pi**2 * 0.06 / (4 * 0.49)), rel=0.01)
    assert list(result.summary["plant_outputs"]) == ["inductorVoltage"]
    assert np.ptp(result.signals["inductor_voltage_1"]) > 1
    detuned = pybalance.run(
        SCENARIO, resolution="switching", overrides=BRIEF | {"plant.parameters.tankInductance": 4e-5}
    )
    assert mean_currents(detuned)[0] < 0.1 * mean_currents(result)[0]


def test_zoom_says_that_only_the_waveforms_are_the_users():
    zoomed = pybalance.run(SCENARIO, overrides={"run.duration_s": 10}).zoom(0)
    assert zoomed.summary["plant"] == "Resonant" and "inductor_voltage_1" in zoomed.signals
    assert "only these waveforms are of your own plant" in zoomed.summary["notes"][0]


def test_compare_says_whose_plant_it_ranked():
    choice = {"topologies": ["switched-capacitor"], "controllers": ["threshold"]}
    overrides = {"controller.period_s": 100}
    library = pybalance.compare(SCENARIO, **choice, overrides=overrides)
    assert any("No design here ran your plant Resonant" in note for note in library.notes)
    assert not any("gets" in note and "plant." in note for note in library.notes)
    overrides |= {"plant.model.averaged": "ResonantAvg", "plant.file": ["Resonant.mo", "ResonantAvg.mo"]}
    (own,) = pybalance.compare(SCENARIO, **choice, overrides=overrides).summaries
    assert own["plant"] == "ResonantAvg"
    assert own["balance_time_s"] == pytest.approx(4.935 * 0.06 * 7920 / 0.9 / 2 * math.log(20), rel=0.005)


@pytest.mark.parametrize(
    ("name", "indices", "unit", "column"),
    [
        ("tankCurrent", ["2"], "A", "tank_current_2_a"),
        ("moved", ["1"], "C", "moved_1_as"),
        ("heat_w", [], "W", "heat_w"),
        ("flow", ["1", "2"], "W/K", "flow_1_2_w_per_k"),
        ("share", [], "1", "share"),
    ],
)
def test_a_column_is_named_as_the_others_are(name, indices, unit, column):
    assert _column(name, indices, unit) == column


def test_a_plant_without_part_values_is_told_where_they_are():
    plant = {"model": "Mine.Sinks", "file": OWN / "Mine.mo"}
    with pytest.raises(pybalance.InputError, match=r"lacks frequency.*PyBalance\.Plants\.PartValues"):
        pybalance.run(scenario("bleed", plant=plant))
