"""From a life to one of its days, and on to the waveforms."""

import numpy as np
import pytest
from lives import DAILY, DAY, LEAK_A, YEAR, Steepest, life
from support import command

import pybalance
from pybalance.results.data import per_cell


def test_a_day_that_was_stepped_over_is_that_day_of_the_averaged_run():
    given = life(60, bleed_ohm=20000)
    result, full = pybalance.run(given), pybalance.run(given, resolution="averaged", overrides={"run.max_rows": 10000})
    day = result.zoom(45.6 * DAY)
    assert day.summary["day"] == {"at_s": 45.6 * DAY, "start_s": 45 * DAY} and day.summary["end_time_s"] == DAY
    assert any("stepped over" in note for note in day.summary["notes"])
    at_s = day.signals["time_s"] + 45 * DAY
    for name, within in (("soc_2", 0.005), ("soc_3", 0.005), ("capacity_2_ah", 0.002)):
        assert np.abs(day.signals[name] - np.interp(at_s, full.signals["time_s"], full.signals[name])).max() < within
    assert pybalance.run(day.scenario).summary["final_soc"] == pytest.approx(day.summary["final_soc"], abs=1e-12)


def test_the_shell_zooms_all_the_way_down(tmp_path, capsys):
    result = pybalance.run(life(8 * 365, bleed_ohm=3000, pack={"ageing_factor": 0.1, "self_discharge_a": LEAK_A / 20}))
    folder = result.save(tmp_path / "life")
    assert command(capsys, "zoom", folder, "--at-years", 6.5, "--out", tmp_path / "day")[0] == 0
    day = pybalance.load_result(tmp_path / "day")
    capacity_ah = np.interp(6.5 * YEAR, result.signals["time_s"], result.signals["capacity_1_ah"])
    assert "year 7, day 183" in day.summary["name"] and day.signals["capacity_1_ah"][0] == pytest.approx(
        capacity_ah, rel=1e-3
    )
    at_s = day.signals["time_s"][per_cell(day.signals, "setpoint_{}_a", 4).any(axis=1)].iloc[0]
    waves = day.zoom(day.summary["day"]["start_s"] + at_s).summary
    assert waves["resolution"] == "switching" and waves["zoom"]["at_s"] == pytest.approx(at_s)
    assert waves["zoom"]["averaged_error"] < 0.03
    assert (
        command(capsys, "zoom", folder)[0] == 2 and "no moment" in command(capsys, "zoom", folder, "--at-years", 9)[2]
    )


def test_a_day_within_a_long_profile_has_that_days_load_and_weather():
    hours = np.arange(24 * 40 + 1)
    profile = {"time_s": 3600.0 * hours, "current_a": 0.05 * np.sin(2 * np.pi * hours / 24) * (1 + hours / 500)}
    pack = {"soc": [0.6] * 4, "ambient_c": {"mean_c": 20, "yearly_swing_k": 12}}
    given = life(50, "none", period_s=3600, load={"profile": profile, "repeat": True}, pack=pack)
    result, full = (pybalance.run(given, resolution=each) for each in ("life", "averaged"))
    for number in (20, 44):
        day = result.zoom((number + 0.5) * DAY).signals.set_index("time_s")
        same = full.signals.set_index("time_s").loc[number * DAY + 7 * 3600]
        for name in ("pack_current_a", "soc_1", "temperature_1_c"):
            assert day.loc[7 * 3600, name] == pytest.approx(same[name], rel=1e-5)


def test_a_week_is_shown_whole_and_an_object_is_asked_for_again():
    week = {"repeat": True, "every_s": 7 * DAY, "steps": [DAILY | {"repeat": 5}]}
    result = pybalance.run(life(140, load=week, period_s=3600), controller=Steepest)
    with pytest.raises(pybalance.InputError, match="controller="):
        result.zoom(100 * DAY)
    summary = result.zoom(100 * DAY, controller=Steepest).summary
    assert (summary["day"]["start_s"], summary["end_time_s"]) == (98 * DAY, 7 * DAY)
