"""Loads, their steps, and the limits that end a run."""

import numpy as np
import pytest
from support import books_close, scenario

import pybalance

Q = 7920


def run(load, seconds, **pack):
    return pybalance.run(scenario(load=load, pack=pack, run={"duration_s": seconds, "max_rows": 50_000}))


@pytest.mark.parametrize(
    ("current", "pack", "reason", "cell", "seconds"),
    [
        (7, {}, "min_soc", 6, 0.58 * Q / 7),
        (-7, {}, "max_soc", 1, 0.24 * Q / 7),
        (7, {"min_voltage_v": 3.5}, "min_voltage", 6, (0.58 - (0.2 + 7 * 0.013) / 0.9) * Q / 7),
        (-7, {"max_voltage_v": 4.1}, "max_voltage", 1, ((0.8 - 7 * 0.013) / 0.9 - 0.76) * Q / 7),
        (100, {"min_voltage_v": 3.0}, "min_voltage", 6, 0),
    ],
)
def test_a_limit_ends_the_run_at_its_moment(current, pack, reason, cell, seconds):
    summary = run({"current_a": current}, 5000, **pack).summary
    assert (summary["stop_reason"], summary["stop_cell"]) == (reason, cell)
    assert summary["end_time_s"] == pytest.approx(seconds, abs=0.02)


def test_a_full_cell_may_rest_and_discharge():
    for current in (0, 1):
        assert run({"current_a": current}, 5, soc=[1.0] * 6, max_voltage_v=4.15).summary["stop_reason"] == "duration"


@pytest.mark.parametrize("watts", [60, -60])
def test_constant_power(watts):
    result = run({"power_w": watts}, 300)
    power = result.signals["pack_current_a"] * result.signals["pack_voltage_v"]
    assert power[:-1].to_numpy() == pytest.approx(watts, rel=1e-6)
    assert result.summary["load_energy_j"] == pytest.approx(300 * watts, rel=1e-4)


def test_more_power_than_the_pack_has():
    most = (6 * 3.3 + 0.9 * 4.03) ** 2 / (4 * 6 * 0.013)
    assert run({"power_w": 1.01 * most}, 0.01).summary["stop_reason"] == "power_limit"
    assert run({"power_w": 0.99 * most}, 0.01).summary["stop_reason"] == "duration"


def test_cc_cv_holds_the_highest_cell_and_its_current_decays():
    steps = [{"c_rate": -1, "voltage_v": 4.1, "until": {"current_a": 0.11}}, {"rest": True}]
    signals = run(steps, 1200).signals
    assert 4.0995 < signals["voltage_1_v"].max() <= 4.1 + 2e-5
    constant = ((0.8 - 2.2 * 0.013) / 0.9 - 0.76) * 3600
    ends = signals["time_s"][signals["pack_current_a"] == 0].iloc[0]
    assert ends == pytest.approx(constant + 0.013 * Q / 0.9 * np.log(20), rel=0.015)


def test_steps_repeat_and_end_on_their_conditions():
    cycle = [
        {"current_a": 11, "until": {"min_soc": 0.5}},
        {"duration_s": 2.5},
        {"current_a": -22, "until": {"max_soc": 0.8}},
    ]
    signals = run({"steps": cycle, "repeat": 2}, 400).signals
    changes = signals["time_s"][signals["pack_current_a"].diff() != 0].to_numpy()
    spans = [0.08 * Q / 11, 2.5, 0.12 * Q / 22, 0.12 * Q / 11, 2.5, 0.12 * Q / 22]
    assert changes == pytest.approx(np.cumsum([0, *spans]), abs=0.01)
    assert signals["pack_current_a"].iloc[-1] == 0


def test_steps_that_end_at_once_do_not_repeat_for_ever():
    assert run({"current_a": 1, "until": {"min_soc": 0.9}, "repeat": True}, 3).summary["final_soc"][0] == 0.76


@pytest.mark.parametrize("resolution", ["averaged", "switching"])
def test_a_profile_holds_each_value_whatever_the_control_period(tmp_path, resolution):
    (tmp_path / "p.csv").write_text("time (s),current (A)\n0,1\n0.25,-2\n0.6,4\n1.5,0\n")
    load = {"profile": tmp_path / "p.csv", "repeat": 2, "scale": 2}
    result = pybalance.run(scenario(load=load, run={"duration_s": 4}), resolution=resolution)
    assert (0.76 - result.summary["final_soc"][0]) * Q == pytest.approx(4 * (0.25 - 0.7 + 3.6))


def test_a_pack_balances_under_us06(measured_data):
    load = {"profile": measured_data / "pybamm" / "US06.csv", "repeat": True}
    run = {"duration_s": 7200, "until": {"soc_range": 0.01}}
    result = pybalance.run(scenario("flyback-hybrid", pack={"cell": "nmc"}, load=load, run=run))
    assert result.summary["balanced"] and result.signals["pack_current_a"].max() > 8
    assert books_close(result)
