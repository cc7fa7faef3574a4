"""What a scenario says of its cells' temperature and hysteresis: forms, refusals and warnings."""

import re
import shutil

import pytest
from support import ROOT, scenario

import pybalance
from pybalance.errors import InputError
from pybalance.results.warnings import codes
from pybalance.runs.prepare import prepare

NODE = {"heat_capacity_j_per_k": 40, "cooling_w_per_k": 0.1}
FACTORS = {"temperature_c": [0, 25], "r0": [2, 1]}
CELL = """capacity_ah = 2.0
r0_ohm = 0.05
hysteresis_v = 0.02
heat_capacity_j_per_k = 40
cooling_w_per_k = 0.1
tested_range_c = [10, 30]
assumed = ["cooling_w_per_k", "hysteresis_v"]
ocv = { polynomial = [0.9, 3.3] }
resistance_factor = { temperature_c = [0, 25], r0 = [2, 1] }
"""


@pytest.mark.parametrize(
    ("pack", "message"),
    [
        ({"heat_capacity_j_per_k": 40}, "pack.cooling_w_per_k is missing"),
        ({"cooling_w_per_k": 0.1}, "pack.heat_capacity_j_per_k is missing"),
        (NODE | {"heat_capacity_j_per_k": [40, 0, 40, 40, 40, 40]}, "0 for only some cells"),
        ({"ambient_c": 298.15}, "For 298.15 K, write 25"),
        ({"ambient_c": [20, 30]}, "pack.ambient_c has 2 values"),
        ({"ambient_c": {"time_s": [0, 10], "temperature_c": [1]}}, "2 values of time_s and 1 of temperature_c"),
        ({"ambient_c": {"time_s": [5, 10], "temperature_c": [1, 2]}}, "do not start at 0"),
        ({"ambient_c": {"time_s": [0, 9], "temperature_c": [1, 2], "repeat": True}}, "Make the two equal"),
        ({"ambient_c": "absent.csv"}, "pack.ambient_c: "),
        ({"ambient_c": -60, "ambient_offset_k": -90}, "pack.ambient_offset_k takes cell 1 to -150 °C"),
        ({"hysteresis_v": 20}, "pack.hysteresis_v is 20"),
        ({"activation_j_per_mol": 30}, "For 30 kJ/mol, write 30000"),
        ({"resistance_factor": FACTORS, "activation_j_per_mol": 2e4}, "Remove one"),
        ({"resistance_factor": {"temperature_c": [25, 0], "r0": [1, 2]}}, "do not rise"),
        ({"activation_j_per_mol": 0.3}, "For 0.3 eV, write 28946"),
        ({"resistance_factor": {"temperature_c": [0, 25], "r0": [0.016, 0.009]}}, "not ohms"),
        ({"diffusion_lag_s": 100}, "pack.diffusion_time_s is missing"),
    ],
)
def test_bad_input_names_its_key(pack, message):
    with pytest.raises(InputError, match=re.escape(message)):
        prepare(scenario(pack=pack))


@pytest.mark.parametrize(
    "pack",
    [{"ambient_c": -20}, {"temperature_c": 40}, {"hysteresis_state": 1}, {"diffusion_time_s": 10}],
    ids=lambda pack: next(iter(pack)),
)
def test_a_key_without_its_effect_is_a_warning(pack):
    (warning,) = pybalance.run(scenario(pack=pack)).summary["warnings"]
    assert warning["code"] == "unused_key"
    assert next(iter(pack)) in warning["message"]


def test_without_the_keys_there_are_no_more_signals():
    result = pybalance.run(scenario())
    assert result.signals.filter(regex="temperature|hysteresis|diffusion").columns.empty
    assert result.summary["max_cell_temperature_c"] == 25


def test_a_cell_that_cooks_is_implausible():
    pack = {"r0_ohm": 0.1, "heat_capacity_j_per_k": 1, "cooling_w_per_k": 0, "tested_range_c": [0, 40]}
    summary = pybalance.run(scenario(pack=pack, load={"current_a": 4})).summary
    assert codes(summary) == ["implausible_cell", "outside_tested_range"]


def test_a_cell_file_says_what_is_assumed_and_where_it_was_tested(tmp_path):
    (tmp_path / "cell.toml").write_text(CELL)
    pack = {"cell": str(tmp_path / "cell.toml"), "soc": [0.5, 0.5], "hysteresis_v": 0.01, "ambient_c": [25, -5]}
    summary = pybalance.run({"pack": pack, "run": {"duration_s": 10}}).summary
    assert summary["notes"] == ["These values of the cell cell.toml are assumed, not measured: cooling_w_per_k."]
    assert codes(summary) == ["outside_tested_range"]
    assert "Cell 2 was at -5 °C" in summary["warnings"][0]["message"]
    plain = prepare({"pack": pack | {"activation_j_per_mol": 0, "heat_capacity_j_per_k": 0, "hysteresis_v": 0}}).pack
    assert (plain.hysteresis, plain.thermal.heat_capacity_j_per_k) == (None, None)
    assert plain.resistance_at(0, plain.soc) == pytest.approx([0.05, 0.05])


def test_a_day_of_weather_repeats_and_is_kept_with_the_result(tmp_path):
    rows = "".join(f"2026-01-01 {hour:02}:00,{hour}\n" for hour in range(24))
    (tmp_path / "day.csv").write_text(f"time,air temperature (°C)\n{rows}")
    pack = {"ambient_c": {"file": str(tmp_path / "day.csv"), "repeat": True}, "activation_j_per_mol": 2e4}
    result = pybalance.run(scenario(pack=pack, controller={"period_s": 1800}, run={"duration_s": 30 * 3600}))
    celsius = result.signals.set_index("time_s")["temperature_1_c"]
    assert celsius[[23 * 3600, 23.5 * 3600, 29 * 3600]].tolist() == pytest.approx([23, 11.5, 5])
    result.save(tmp_path / "out")
    (tmp_path / "day.csv").unlink()
    assert pybalance.run(tmp_path / "out" / "scenario.toml").signals.equals(result.signals)


def test_a_rest_voltage_is_read_on_its_branch():
    pack = {"cells": 2, "rest_voltage_v": 3.75, "hysteresis_v": 0.018, "hysteresis_state": [1, -1]}
    plan = scenario(pack=pack)
    del plan["pack"]["soc"]
    assert prepare(plan).pack.soc == pytest.approx([0.48, 0.52])
    assert pybalance.run(plan).signals["voltage_2_v"].iloc[0] == pytest.approx(3.75)


def test_a_library_without_the_effect_is_refused(tmp_path):
    shutil.copytree(ROOT / "models" / "PyBalance", tmp_path / "PyBalance")
    for file in tmp_path.rglob("*.mo"):
        file.write_text(file.read_text().replace("withHysteresis", "other"))
    plan = scenario(pack={"hysteresis_v": 0.02}, plant={"library": str(tmp_path / "PyBalance")})
    with pytest.raises(InputError, match="This pack has hysteresis"):
        pybalance.run(plan)


def test_a_plant_may_not_bring_its_own_cell_data(tmp_path):
    (tmp_path / "P.mo").write_text("model P extends PyBalance.Plants.None.Averaged(cellData(r0 = 1.0)); end P;")
    with pytest.raises(InputError, match="sets cellData"):
        pybalance.run(scenario(plant={"model": "P", "file": str(tmp_path / "P.mo")}))


def test_a_law_starts_from_the_temperature_at_which_the_resistances_were_measured():
    pack = {"ambient_c": [0, 25] * 3, "activation_j_per_mol": 25e3, "resistances_at_c": 0}
    first = pybalance.run(scenario(pack=pack | {"soc": [0.5] * 6}, load={"current_a": 1})).signals.iloc[0]
    assert 3.75 - first["voltage_1_v"] == pytest.approx(0.013)
    assert 3.75 - first["voltage_2_v"] == pytest.approx(0.013 / 2.517, rel=1e-3)


def test_a_cell_that_was_measured_in_the_cold_is_not_taken_for_one_at_25_degrees():
    assert codes(pybalance.run(scenario(pack={"tested_range_c": [-2, 8]})).summary) == ["outside_tested_range"]


@pytest.mark.parametrize(("cell", "held_v"), [("samsung-30t", 4.2), ("a123-26650", 3.6), ("lfp-280", 3.65)])
def test_a_measured_cell_can_be_held_at_its_rated_voltage(cell, held_v):
    plan = {"pack": {"cell": cell, "soc": [0.85]}, "load": {"c_rate": -0.5, "voltage_v": held_v}}
    result = pybalance.run(plan | {"controller": {"period_s": 30}, "run": {"duration_s": 10_000}})
    assert (result.summary["stop_reason"], result.summary["warnings"]) == ("duration", [])
    assert result.summary["final_soc"][0] > 0.995
    assert abs(result.signals["pack_current_a"].iloc[-1]) < 0.01


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"pack": {"cell": "nmc"}, "load": {"c_rate": -1, "voltage_v": 4.2}}, "voltage_v below 4.193 V"),
        ({"pack": {"cell": "a123-26650"}, "load": {"c_rate": 8}}, "surface SOC trailed"),
        ({"pack": {"cell": "a123-26650", "cooling_w_per_k": 0.03}}, "includes its test rig"),
        ({"pack": {"cell": "nmc", "scale": 2}, "estimator": {"kind": "coulomb", "capacity_ah": 8}}, "with 16 Ah"),
    ],
)
def test_a_note_tells_where_the_cells_model_decides(sections, words):
    plan = sections | {"pack": sections["pack"] | {"soc": [0.9]}, "run": {"duration_s": 3000}}
    assert words in " ".join(pybalance.run(plan).summary["notes"])
