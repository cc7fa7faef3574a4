"""Whole runs: the ready scenarios, the simple controllers, recording and interruption."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from support import books_close, command, scenario

import pybalance
from pybalance.scenario.source import ready_scenarios


# Those of a life are in life/test_ready.py.
@pytest.mark.parametrize("name", [name for name in ready_scenarios() if not name.startswith("life-")])
def test_every_ready_scenario_closes_its_books(name):
    summary = pybalance.run(name).summary
    assert abs(summary["energy_residual_j"]) < 1e-3 * summary["energy_moved_j"]


@pytest.mark.parametrize("name", ["ma-active", "ma-passive"])
def test_both_resolutions_balance_the_real_circuit_in_the_same_time(name):
    real = {"balancer.efficiency": None}
    times = [
        pybalance.run(name, resolution=r, overrides=real).summary["balance_time_s"] for r in ("averaged", "switching")
    ]
    assert times[1] == pytest.approx(times[0], rel=0.015)


def test_bleeding_takes_the_time_of_the_closed_form():
    plan = scenario(
        "bleed", "threshold", balancer={"bleed_ohm": 10}, run={"duration_s": 9e3, "until": {"soc_range": 0.01}}
    )
    seconds = 10.033 * 7920 / 0.9 * np.log((3.3 + 0.9 * 0.76) / (3.3 + 0.9 * 0.59))
    assert pybalance.run(plan).summary["balance_time_s"] == pytest.approx(seconds, rel=1e-5)


def test_threshold_starts_above_its_threshold_and_stops_below_its_hysteresis():
    controller = {"kind": "threshold", "threshold": 0.05, "hysteresis": 0.03}
    plan = scenario("bleed", controller, balancer={"bleed_ohm": 2}, run={"duration_s": 1000})
    assert pybalance.run(plan).summary["final_soc"] == pytest.approx([0.6, 0.6, 0.6, 0.6, 0.62, 0.58], abs=3e-4)


def test_a_constant_efficiency_is_that_share_of_the_power():
    first = pybalance.run(scenario("cuk-selector", balancer={"efficiency": 0.8, "current_a": 3})).signals.iloc[0]
    assert first["current_1_a"] == pytest.approx(3)
    assert -first["current_6_a"] * first["voltage_6_v"] == pytest.approx(0.8 * 3 * first["voltage_1_v"], rel=1e-4)


def test_the_matrix_opens_between_two_selections():
    run = {"resolution": "switching", "duration_s": 0.01, "waveform_window_s": [0, 0.01], "samples_per_period": 2}
    plan = scenario("selector-hybrid", {"period_s": 0.005}, run=run)
    targets = iter([1, 4])
    signals = pybalance.run(plan, controller=lambda seen: pybalance.Transfer("string", next(targets))).signals
    after = signals[signals["time_s"] >= 0.005]
    assert after["time_s"][after["gate_tap_5"] == 1].min() == pytest.approx(0.0052)
    assert (after.filter(like="gate_").sum(axis=1) == 0).any()
    assert signals["drain_voltage_v"].max() < 60


def test_long_runs_are_thinned_evenly_and_keep_both_ends():
    times = pybalance.run(scenario(run={"duration_s": 5000.5, "max_rows": 100})).signals["time_s"].to_numpy()
    assert 50 <= len(times) <= 100 and (times[0], times[-1]) == (0, 5000.5)
    assert len(set(np.diff(times[:-1]))) == 1


def test_the_window_shows_the_ringing_of_the_leakage():
    parts = {"inductance_h": 2e-4, "turns_ratio": 4, "leakage_h": 2e-6, "snubber_ohm": 2, "snubber_f": 2.2e-8}
    run = {"resolution": "switching", "duration_s": 2e-3, "waveform_window_s": [1e-3, 1.05e-3]}
    plan = scenario("flyback-hybrid", {"kind": "fixed-duty", "duty": 0.35, "target": 1}, balancer=parts, run=run)
    rows = pybalance.run(plan).signals.query("1.0185e-3 < time_s < 1.0235e-3")
    volts = rows["drain_voltage_v"].to_numpy()
    peaks = rows["time_s"].to_numpy()[1:-1][(volts[1:-1] > volts[:-2]) & (volts[1:-1] > volts[2:])]
    assert np.diff(peaks).mean() == pytest.approx(2 * np.pi * np.sqrt(2e-6 * 2.2e-8), rel=0.05)


def test_the_commands_list_run_and_build(tmp_path, capsys):
    assert "ma-bench" in command(capsys, "list")[1]
    status, output, _ = command(capsys, "run", "ma-active", "--set", "balancer.current_a=4", "--json")
    assert status == 0 and json.loads(output)["balance_time_s"] == pytest.approx(0.141 / 2, rel=0.01)
    assert command(capsys, "build", "ma-active", "--out", tmp_path)[0] == 0
    assert [file.name for file in tmp_path.iterdir()] == ["ma-active-averaged.fmu"]


def heed_ctrl_c():
    """A job that was started in the background would pass on that it ignores the signal."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_long_run_says_so_and_ctrl_c_keeps_its_signals_beside_the_earlier_result(tmp_path):
    earlier = pybalance.run("ma-active")
    earlier.save(tmp_path)
    (tmp_path / "slow.py").write_text(
        "import sys\ndef rule(seen):\n    if seen.time_s == 2: print('running', file=sys.stderr, flush=True)\n"
    )
    settings = ["--set", "run.duration_s=1e5", "--set", f"controller.kind={tmp_path / 'slow.py'}:rule"]
    arguments = ["run", "ma-bench", "--resolution", "switching", *settings, "--out", tmp_path]
    with subprocess.Popen(
        [sys.executable, "-m", "pybalance", *arguments], stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
    ) as child:
        said = "".join(iter(lambda: child.stderr.readline() or "running\n", "running\n"))
        child.send_signal(signal.SIGINT)
        assert "Interrupted at t =" in child.stderr.read()
    assert child.returncode == 130 and "hours" in said and "zoom" in said
    assert pybalance.load_result(tmp_path).summary == earlier.summary
    partial = pybalance.load_result(tmp_path / "partial")
    assert partial.summary["partial"] and partial.summary["end_time_s"] >= 2 and books_close(earlier)
