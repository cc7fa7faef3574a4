"""Peak memory of long runs, each in a process of its own with the FMU cached."""

import pickle
import subprocess
import sys
import tomllib
from typing import Any

import pybalance
from benchmarks.switching import CIRCUITS
from benchmarks.timing import pack, table

_CHILD = """
import pickle, sys, psutil, pybalance
scenario, seconds = pickle.load(sys.stdin.buffer)
assert pybalance.run(scenario, overrides={"run.duration_s": seconds}).summary["stop_reason"] == "duration"
status = "/proc/self/status"
peak = [int(line.split()[1]) * 1024 for line in open(status) if "VmHWM" in line] if psutil.LINUX else []
print(max(peak, default=psutil.Process().memory_info().rss))
"""


def megabytes(scenario: dict[str, Any], seconds: float) -> float:
    done = subprocess.run(
        [sys.executable, "-c", _CHILD], input=pickle.dumps((scenario, seconds)), capture_output=True, check=True
    )
    return int(done.stdout) / 1e6


def report() -> None:
    cycles = {"steps": [{"current_a": 2, "duration_s": 3600}, {"current_a": -2, "duration_s": 3600}], "repeat": True}
    cases = {
        "a month of 96 cells, one step a second": (
            pack(96, "flyback-bidirectional", load=cycles, run={}),
            30 * 86_400.0,
        ),
        "ten million periods of flyback-dcm": (tomllib.loads((CIRCUITS / "flyback-dcm.toml").read_text()), 500.0),
    }
    rows = []
    for name, (scenario, seconds) in cases.items():
        pybalance.run(scenario, overrides={"run.duration_s": 1e-3})
        tenth, whole = megabytes(scenario, seconds / 10), megabytes(scenario, seconds)
        rows.append([name, whole, whole / tenth])
    table(["run", "peak MB", "÷ a tenth of the run"], rows)
