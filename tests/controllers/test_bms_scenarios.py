"""What users report, and which bleed resistor: the ready scenarios against calculations by hand."""

import tomllib

import numpy as np
import pytest
import tomli_w
from support import ROOT, command, sample, scenario

from pybalance.runs.prepare import prepare
from pybalance.runs.run import run_design

SOC = np.linspace(0.9, 1, 10001)


def run(name, **overrides):
    design = prepare(name, overrides)
    result = run_design(design, bound=False)
    return design.pack, result.summary, result.signals, " ".join(result.summary["notes"])


def charging_v(pack, soc, amperes):
    """Of a cell after a long charge, at 25 °C: the OCV, the hysteresis and the settled drop."""
    table = pack.table
    curves = [(table["ocv"], "voltage_v", 1), (table["hysteresis_v"], "voltage_v", 1)]
    curves += [(table[key], "ohm", amperes) for key in ("r0_ohm", "r1_ohm")]
    return sum(factor * np.interp(soc, curve["soc"], curve[key]) for curve, key, factor in curves)


def test_a_reading_oscillates_through_the_wires():
    _, _, signals, said = run("bms-wire-oscillation")
    on = (signals.filter(like="setpoint_").to_numpy() > 0)[:-1]
    assert on[0].tolist() == [0, 1, 0, 0] and (on[1::2] == [1, 0, 1, 0]).all() and (on[2::2] == [0, 1, 0, 1]).all()
    drop_v = 0.1 * 4.14 / (4.3 + 0.02 + 2 * 0.1)  # in one wire
    expected = [4.05 + drop_v, 4.14 - 2 * drop_v, 4.05 + drop_v, 4.05]
    assert signals.filter(like="reading_").iloc[1].tolist() == pytest.approx(expected, abs=1e-3)
    assert "The readings oscillate" in said

    _, _, signals, said = run("bms-wire-oscillation", **{"controller.pause_to_measure": True})
    assert ((signals.filter(like="setpoint_") > 0) == [False, True, False, False]).all().all()
    assert "oscillate" not in said


def test_a_charger_never_reaches_the_start_voltage():
    pack, summary, _, said = run("bms-start-voltage")
    top = np.interp(3.43, charging_v(pack, SOC, 0), SOC)
    assert summary["final_soc"] == pytest.approx(top - np.array([0.03, 0, 0.03, 0.02]), abs=2e-4)
    assert summary["losses_j"]["bleed"] == pytest.approx(0, abs=0.1)
    assert "never balanced" in said and "start voltage of 3.45 V was not reached" in said

    _, summary, signals, _ = run("bms-start-voltage", **{"controller.start_voltage_v": 3.42})
    seconds = 14400 - signals["time_s"][signals["setpoint_2_a"] > 0].min()
    assert seconds > 10000
    assert 0.03 - summary["soc_range"] == pytest.approx(3.43 / 33 * seconds / 3600 / pack.capacity_ah[0], rel=0.01)


def test_charge_only_balancing_never_finishes():
    pack, summary, _, said = run("bms-charge-only")
    high_v, capacity_ah = charging_v(pack, SOC, 28), pack.capacity_ah[0]
    bleeding = (high_v > 3.4) & (high_v - charging_v(pack, SOC - 0.03, 28) > 0.015) & (high_v < 3.6)
    hours = np.ptp(SOC[bleeding]) * capacity_ah / 28
    bled_ah = (0.03 - summary["soc_range"]) * capacity_ah
    assert bled_ah == pytest.approx(3 * hours * high_v[bleeding].mean() / 33, rel=0.04)
    assert 0.02 * capacity_ah / (bled_ah / 3) > 350  # charges, until the cells are within 1 %
    assert "did not finish" in said and "the state did not allow it" in said


def test_an_lfp_pack_looks_balanced_and_splits_at_the_top():
    pack, summary, signals, said = run("bms-lfp-split")
    readings, top = signals.filter(like="reading_"), np.interp(3.65, charging_v(pack, SOC, 56), SOC)
    at_rest_v = np.interp([0.45, 0.5], pack.table["ocv"]["soc"], pack.table["ocv"]["voltage_v"])
    assert np.ptp(readings.iloc[0]) == pytest.approx(np.ptp(at_rest_v)) and np.ptp(at_rest_v) < 0.004
    assert (summary["stop_reason"], summary["stop_cell"]) == ("max_voltage", 2)
    assert summary["end_time_s"] == pytest.approx(3600 + (top - 0.5) * 3600 * pack.capacity_ah[0] / 56, abs=5)
    assert signals["voltage_1_v"].iloc[-1] == pytest.approx(charging_v(pack, top - 0.05, 56), abs=0.003)
    assert summary["soc_range"] > 0.0499 and "start delta of 15 mV was not exceeded" in said


@pytest.mark.parametrize(("channels", "ohm"), [(4, 33), pytest.param(2, 15, marks=pytest.mark.slow), (6, 47)])
def test_the_bleed_resistors_time_and_temperature(channels, ohm):
    study = tomllib.loads((ROOT / "scenarios" / "studies" / "bleed-resistor.toml").read_text(encoding="utf-8"))
    pack, summary, _, _ = run(study["scenario"], **{"controller.max_channels": channels, "balancer.bleed_ohm": ohm})
    excess_ah = 58.8 * (pack.soc - pack.soc.min() - 0.01).clip(0).reshape(8, 12)
    longest_ah = max(excess_ah.max(), excess_ah.sum(axis=1).max() / channels)
    assert summary["balance_time_s"] == pytest.approx(9000 + 3600 * longest_ah * ohm / 3.862, rel=0.005)
    assert summary["max_board_temperature_c"] == pytest.approx(35 + channels * 3.866**2 / ohm / 0.1, abs=0.15)


GRIDS = ['"balancer.bleed_ohm" = [10, 20]', '"controller.latch" = ["cell", "pack"]']


@pytest.mark.parametrize("grid", sample(GRIDS, GRIDS[0]))
def test_a_sweep_shows_the_boards_temperature(grid, tmp_path, capsys):
    board = {"bleed_ohm": 10, "board_heat_capacity_j_per_k": 0.1, "board_cooling_w_per_k": 0.1}
    plan = scenario("bleed", "bms", balancer=board, pack={"soc": [0.6, *[0.5] * 5]}, run={"duration_s": 10})
    (tmp_path / "study.toml").write_text(f"{tomli_w.dumps({'scenario': plan})}\n[grid]\n{grid}\n")
    status, out, _ = command(capsys, "sweep", tmp_path / "study.toml", "--workers", 1, "--out", tmp_path / "out")
    header, first = out.splitlines()[:2]
    assert status == 0 and "hottest board °C" in header
    assert float(first.split()[-1]) == pytest.approx(25 + (3.84 / 10.033) ** 2 * 10.02 / 0.1, abs=0.1)
