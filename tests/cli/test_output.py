"""What the commands print and keep when something else prints, or they are stopped."""

import json
import os
import subprocess
import sys

import pytest
import tomli_w
from support import command, scenario

import pybalance

NOISY = """
import ctypes, os, sys
def rule(seen):
    if not seen.time_s:
        os.system("echo from a subprocess")
        ctypes.CDLL(None).puts(b"from C")
        print("past the redirection", file=sys.__stdout__)
"""
STOPS = "def rule(seen):\n    if seen.time_s > 0.01:\n        raise KeyboardInterrupt\n"


@pytest.mark.skipif(os.name != "posix", reason="calls the C library")
@pytest.mark.parametrize(
    "arguments",
    [
        ["run", "pack.toml"],
        ["compare", "pack.toml", "--topologies", "bleed", "--controllers", "rule.py:rule"],
        ["sweep", "study.toml", "--out", "out"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_nothing_that_a_controller_prints_breaks_the_json(tmp_path, arguments):
    (tmp_path / "rule.py").write_text(NOISY)
    (tmp_path / "pack.toml").write_text(
        tomli_w.dumps(scenario("bleed", "rule.py:rule", run={"until": {"soc_range": 0.01}}))
    )
    (tmp_path / "study.toml").write_text('scenario = "pack.toml"')
    line = [sys.executable, "-m", "pybalance", *arguments, "--json"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert json.loads(done.stdout) and "from a subprocess" in done.stderr and str(tmp_path) not in done.stdout


def test_ctrl_c_in_a_waveform_window_is_answered_and_keeps_the_last_waveforms_whole(tmp_path, capsys):
    (tmp_path / "rule.py").write_text(STOPS)
    run = {"resolution": "switching", "duration_s": 0.1, "waveform_window_s": [0, 0.1], "samples_per_period": 50}
    table = scenario("buck-boost-chain", {"kind": "rule.py:rule", "period_s": 0.001}, run=run)
    (tmp_path / "pack.toml").write_text(tomli_w.dumps(table))
    status, _, error = command(capsys, "run", tmp_path / "pack.toml", "--out", tmp_path / "out")
    kept = pybalance.load_result(tmp_path / "out")
    assert status == 130 and "Stopping" in error and "rows were saved" in kept.summary["notes"][-1]
    assert kept.signals.size <= 150_000 and kept.signals["time_s"].iloc[-1] > 0.01
    assert kept.signals["time_s"].diff().max() < 1.01 / 50 / kept.scenario["balancer"]["frequency_hz"]
