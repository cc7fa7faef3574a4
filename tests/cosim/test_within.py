"""Loads that pause at their limits."""

import numpy as np
import pytest
from support import scenario

from pybalance.errors import InputError
from pybalance.runs.prepare import prepare
from pybalance.runs.run import run_design

Q = 7920


def run(load, seconds, period_s=50, resolution=None, **pack):
    given = scenario(controller={"period_s": period_s}, load=load, pack=pack, run={"duration_s": seconds})
    return run_design(prepare(given, None, resolution), bound=False)


@pytest.mark.parametrize("seed", range(3))
def test_a_profile_keeps_its_clock_like_a_clipped_sum(seed):
    amps = np.random.default_rng(seed).uniform(-8, 8, 41).round(2)
    profile = {"time_s": list(range(0, 8200, 200)), "current_a": amps.tolist()}
    result = run({"profile": profile, "repeat": 2, "within": {"min_soc": 0.4, "max_soc": 0.9}}, 16_000)
    lowest, unserved_as = [0.58], 0.0
    for current in [*amps[:-1]] * 2:
        asked = lowest[-1] - current * 200 / Q
        lowest.append(np.clip(asked, 0.4, 0.9 - 0.18))
        unserved_as += max(0.4 - asked, 0) * Q
    signals = result.signals
    assert np.interp(np.arange(81) * 200, signals["time_s"], signals["soc_6"]) == pytest.approx(lowest, abs=1e-5)
    assert f"so {unserved_as / 3600:.4g} Ah" in result.summary["notes"][0]


@pytest.mark.parametrize("key", ["within", "until"])
@pytest.mark.parametrize("form", ["current_a", "power_w"])
def test_a_limit_at_the_cut_off_comes_first_and_does_not_chatter(key, form):
    limits, size = {"min_voltage_v": 3.6, "max_voltage_v": 4.1}, 5 if form == "current_a" else 110
    steps = [{form: sign * size, "duration_s": 2000, key: limits} for sign in (1, -1)]
    result = run(steps, 4000, **limits)
    summary = result.summary
    assert summary["stop_reason"] == "duration" and not summary["warnings"]
    assert [summary["min_cell_voltage_v"], summary["max_cell_voltage_v"]] == pytest.approx([3.6, 4.1], abs=1e-3)
    signs = np.sign(result.signals["pack_current_a"])
    assert signs[signs.diff() != 0].tolist() == ([1, 0, -1, 0] if key == "within" else [1, -1, 0])


def test_only_the_limit_in_the_loads_direction_counts():
    summary = run({"current_a": -1, "within": {"min_soc": 0.7, "min_voltage_v": 4.0}}, 100).summary
    assert summary["final_soc"][5] == pytest.approx(0.58 + 100 / Q) and not summary["notes"]


def test_a_list_gives_its_limits_to_its_steps_and_until_still_ends_one():
    steps = [
        {"current_a": 11, "duration_s": 100},
        {"current_a": 11, "duration_s": 100, "within": {"min_soc": 0.45}},
        {"current_a": 11, "within": {"min_soc": 0.3}, "until": {"min_soc": 0.4}},
        {"current_a": -11},
    ]
    signals = run({"steps": steps, "within": {"min_soc": 0.5, "max_soc": 0.7}}, 400).signals
    found = np.interp([100, 200, 236, 400], signals["time_s"], signals["soc_6"])
    assert found == pytest.approx([0.5, 0.45, 0.4, 0.52], abs=1e-5)


def test_a_power_beyond_the_pack_pauses_at_a_voltage_limit():
    load = {"profile": {"time_s": [0, 36, 72], "power_w": [1e4, 10, 0]}, "within": {"min_voltage_v": 3.0}}
    summary = run(load, 72).summary
    assert summary["discharged_wh"] == pytest.approx(0.1, rel=1e-3) and "so 100 Wh" in summary["notes"][0]
    assert run(load | {"within": {"min_soc": 0.1}}, 72).summary["stop_reason"] == "power_limit"


def test_a_pause_and_a_clock_at_switching_resolution():
    load = {"repeat": True, "every_s": 0.2, "current_a": 792, "duration_s": 0.1, "within": {"min_soc": 0.555}}
    summary = run(load, 1.0, 0.01, "switching", r0_ohm=1e-4).summary
    assert summary["final_soc"][5] == pytest.approx(0.555, abs=1e-4)


def test_limits_out_of_order_are_refused():
    with pytest.raises(InputError, match=r"load.within has a min_soc of 0.9"):
        run({"current_a": 1, "within": {"min_soc": 0.9, "max_soc": 0.1}}, 1)


@pytest.mark.parametrize(("rows", "drifts"), [(8760, True), (8761, False)])
def test_a_year_that_lacks_its_last_row_is_noted(tmp_path, rows, drifts):
    (tmp_path / "year.csv").write_text("time_s,power_w\n" + "".join(f"{3600 * k},{k % 24}\n" for k in range(rows)))
    design = prepare(scenario(load={"profile": tmp_path / "year.csv", "repeat": True}))
    assert any("Add a row at 31536000 s" in note for note in design.notes) == drifts


def test_a_charge_far_below_its_voltage_takes_the_steps_of_a_plain_current():
    plain, held = (run({"c_rate": -1} | more, 500).signals for more in ({}, {"voltage_v": 4.2}))
    assert len(held) == len(plain) == 11 and np.allclose(held, plain)
