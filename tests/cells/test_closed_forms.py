"""Temperature, hysteresis and diffusion against their closed forms."""

import numpy as np
import pytest
from support import books_close

import pybalance

GAS = 8.314462618
PLAIN = {"soc": [0.8], "capacity_ah": 2.0, "r0_ohm": 0.05, "ocv": {"polynomial": [0.9, 3.3]}}
NODE = {"heat_capacity_j_per_k": 40.0, "cooling_w_per_k": 0.1}


def run(pack, load=None, duration_s=1200, period_s=10.0):
    plan = {"pack": PLAIN | pack, "load": load or {}, "controller": {"period_s": period_s}}
    result = pybalance.run(plan | {"run": {"duration_s": duration_s}})
    assert books_close(result, 1e-4)
    return result


def arrhenius(j_per_mol, celsius):
    return np.exp(j_per_mol / GAS * (1 / (np.asarray(celsius) + 273.15) - 1 / 298.15))


def test_a_cell_warms_towards_its_heat_over_its_cooling():
    result = run(NODE | {"ambient_c": 10, "temperature_c": 14}, {"current_a": 4.0})
    time = result.signals["time_s"]
    expected = 18 - 4 * np.exp(-time / 400)  # 0.8 W over 0.1 W/K
    assert result.signals["temperature_1_c"].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-4)
    assert result.summary["max_cell_temperature_c"] == pytest.approx(expected.iloc[-1], abs=1e-4)


def test_without_cooling_all_of_the_cells_loss_stays_in_it():
    pack = NODE | {"cooling_w_per_k": 0, "activation_j_per_mol": 30e3, "self_discharge_a": 0.01}
    pack |= {"r1_ohm": 0.02, "c1_f": 500, "diffusion_lag_s": 100, "diffusion_time_s": 30}
    result = run(pack, [{"current_a": 4.0, "duration_s": 500}, {"rest": True}])
    risen_k = result.signals["temperature_1_c"].iloc[-1] - 25
    assert risen_k > 5
    assert 40 * risen_k == pytest.approx(result.summary["losses_j"]["cells"], rel=1e-4)


def test_the_hottest_moment_counts_though_its_row_is_thinned_out():
    load = [{"current_a": 8.0, "duration_s": 101}, {"rest": True}]
    plan = {"pack": PLAIN | NODE, "load": load, "run": {"duration_s": 20_000, "max_rows": 20}}
    peak_c = 25 + 32 * (1 - np.exp(-101 / 400))
    assert pybalance.run(plan).summary["max_cell_temperature_c"] == pytest.approx(peak_c, abs=1e-3)


def test_resistances_and_self_discharge_follow_each_cells_ambient():
    celsius = [-10, 25, 50]
    pack = {"soc": [0.8] * 3, "ambient_c": celsius, "activation_j_per_mol": 30e3, "r1_ohm": 0.02, "c1_f": 100}
    last = run(pack, {"current_a": 1.0}).signals.iloc[-1]
    drop_v = [3.3 + 0.9 * last[f"soc_{k}"] - last[f"voltage_{k}_v"] for k in (1, 2, 3)]
    assert drop_v == pytest.approx(0.07 * arrhenius(30e3, celsius), rel=1e-5)
    leaking = run(pack | {"self_discharge_a": 0.006, "ambient_c": [20, 25, 50]})
    lost = 0.8 - np.array(leaking.summary["final_soc"])
    assert lost[1] == pytest.approx(0.001)
    assert lost[2] / lost[0] == pytest.approx(620 / 142, rel=0.005)  # the default law's source


def test_a_table_of_factors_is_straight_in_an_arrhenius_plot():
    factors = {"temperature_c": [-10, 10, 40], "r0": [*arrhenius(40e3, [-10, 10]), arrhenius(40e3, 10) / 2]}
    celsius = [-30, 0, 10, 40, 60]
    pack = {"soc": [0.8] * 5, "ambient_c": celsius, "resistance_factor": factors}
    first = run(pack, {"current_a": 0.1}, 10).signals.iloc[0]
    found = [(4.02 - first[f"voltage_{k + 1}_v"]) / 0.005 for k in range(5)]
    warm_j_per_mol = GAS * np.log(2) / (1 / 283.15 - 1 / 313.15)
    warm = arrhenius(40e3, 10) * arrhenius(warm_j_per_mol, celsius[3:]) / arrhenius(warm_j_per_mol, 10)
    assert found == pytest.approx([*arrhenius(40e3, celsius[:3]), *warm], rel=1e-6)


@pytest.mark.parametrize("period_s", [7.0, 5000.0])
def test_the_ambient_follows_its_profile_whatever_the_period(period_s):
    profile = {"time_s": [0, 1000, 1500, 3000], "temperature_c": [10, 30, 30, 10], "repeat": True}
    pack = {"soc": [0.8, 0.8], "ambient_c": profile, "ambient_offset_k": [0, 4], "activation_j_per_mol": 1e4}
    result = run(pack, duration_s=9700, period_s=period_s)
    expected = np.interp(result.signals["time_s"] % 3000, profile["time_s"], profile["temperature_c"])
    assert result.signals["temperature_2_c"].to_numpy() == pytest.approx(expected + 4, abs=1e-6)
    assert result.summary["max_cell_temperature_c"] == pytest.approx(34)


def test_a_thermal_node_trails_a_ramp_and_settles_after_it():
    signals = run(NODE | {"ambient_c": {"time_s": [0, 1000], "temperature_c": [0, 20]}}, duration_s=2000).signals

    def answer(time):
        return 0.02 * (time - 400 * (1 - np.exp(-time / 400)))

    time = signals["time_s"].to_numpy()
    expected = answer(time) - answer(np.maximum(time - 1000, 0))
    assert signals["temperature_1_c"].to_numpy() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("current_a", [2.0, -2.0])
def test_hysteresis_moves_with_the_charge_and_stays_at_rest(current_a):
    pack = {"soc": [0.5], "hysteresis_v": {"soc": [0, 1], "voltage_v": [0.04, 0.01]}, "hysteresis_width_soc": 0.05}
    signals = run(pack, [{"current_a": current_a, "duration_s": 600}, {"rest": True}]).signals
    soc = signals["soc_1"].to_numpy()
    state = -np.sign(current_a) * (1 - np.exp(-np.abs(soc - 0.5) / 0.05))
    expected = 3.3 + 0.9 * soc + (0.04 - 0.03 * soc) * state - 0.05 * signals["current_1_a"]
    assert signals["voltage_1_v"].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-5)


def test_an_exponent_of_two_gives_a_hyperbolic_tangent():
    signals = run({"soc": [0.3], "hysteresis_v": 0.02, "hysteresis_exponent": 2}, {"current_a": -1.0}).signals
    assert signals["hysteresis_1"].to_numpy() == pytest.approx(np.tanh((signals["soc_1"] - 0.3) / 0.03), abs=1e-3)


def test_a_closed_loop_of_hysteresis_costs_its_area():
    cycle = [{"current_a": 2.0, "duration_s": 1800}, {"current_a": -2.0, "duration_s": 1800}]
    result = run({"r0_ohm": 0, "hysteresis_v": 0.02, "hysteresis_state": 1}, cycle, 3600)
    area_j = 2 * 0.02 * 7200 * (0.5 - 2 * 0.03)
    assert result.summary["losses_j"]["cells"] == pytest.approx(area_j, rel=1e-3)
    assert result.summary["load_energy_j"] == pytest.approx(-area_j, rel=1e-3)


def test_leaving_a_branch_is_no_negative_loss():
    result = run({"r0_ohm": 0, "hysteresis_v": 0.02, "hysteresis_state": 1}, {"current_a": 0.1}, 600)
    assert result.summary["losses_j"]["cells"] > 0


def test_the_surface_trails_by_the_charge_of_its_lag():
    pack = {"diffusion_lag_s": 200, "diffusion_time_s": 50, "ambient_c": 5, "activation_j_per_mol": 20e3}
    signals, slow = run(pack, {"current_a": 2.0}, 600).signals, arrhenius(20e3, 5)
    behind = 200 * slow / 3600 * (1 - np.exp(-signals["time_s"] / (50 * slow)))
    expected = 3.3 + 0.9 * (signals["soc_1"] - behind) - 0.1 * slow
    assert signals["voltage_1_v"].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-5)


def test_a_scaled_cell_behaves_the_same_at_the_same_c_rate():
    pack = NODE | {"r1_ohm": 0.02, "c1_f": 500, "self_discharge_a": 0.01, "activation_j_per_mol": 30e3}
    small, large = (run(pack | size, {"c_rate": 2.0}).signals for size in ({}, {"scale": 18.25, "parallel": 2}))
    assert large["current_1_a"].iloc[0] == pytest.approx(36.5 * 4)
    columns = ["soc_1", "voltage_1_v", "temperature_1_c"]
    assert large[columns].to_numpy() == pytest.approx(small[columns].to_numpy(), abs=1e-5)
