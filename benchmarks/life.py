"""Resolution life: against the averaged run of the same scenario, against SimSES, and its memory."""

import os
import subprocess
import sys
import time
from typing import Any

import pybalance
from benchmarks.memory import megabytes
from benchmarks.timing import table
from pybalance.scenario.run import DAY_S, YEAR_S
from pybalance.scenario.source import open_source

_FULL_DAYS = 20  # of the averaged run after its first five, from which its five years are scaled
_ACTIVE = {"balancer": {"topology": "flyback-bidirectional"}, "controller": {"kind": "mean-difference"}}
_REGIMES: dict[str, dict[str, Any]] = {
    "held by resistors, `bms`": {},
    "drifting: 1 kohm, `bms`": {"balancer.bleed_ohm": 1000},
    "held by flybacks, `mean-difference`": _ACTIVE,
}
_SIMSES = """
import time
from simses.battery import Battery
from simses.model.cell.sony_lfp import SonyLFP
battery = Battery(SonyLFP(), (1, 1), {"start_soc": 0.95, "start_T": 20.0}, (0.1, 1.0), degradation=True)
watt = battery.nominal_energy_capacity
began = time.process_time()
for minute in range(10 * 365 * 1440):
    battery.step(-0.1 * watt if minute % 1440 < 900 else 0.2 * watt, 60.0)
print(time.process_time() - began, battery.state.soh_Q)
"""


def _timed(overrides: dict[str, Any]) -> tuple[float, dict[str, Any]]:
    """Processor seconds, with the FMU cached."""
    pybalance.run("life-home", overrides=overrides | {"run.duration_s": 100})
    began = time.process_time()
    summary = pybalance.run("life-home", overrides=overrides).summary
    assert summary["stop_reason"] == "duration"
    return time.process_time() - began, summary


def _against_full(name: str, period_s: float) -> list[Any]:
    keys = _REGIMES[name] | {"controller.period_s": period_s}
    life_s, summary = _timed(keys | {"run.duration_s": 5 * YEAR_S})
    averaged = keys | {"run.resolution": "averaged", "run.max_rows": 50}
    short_s, long_s = (_timed(averaged | {"run.duration_s": days * DAY_S})[0] for days in (5, 5 + _FULL_DAYS))
    full_s = long_s - short_s
    return [name, period_s, summary["simulated_s"] / DAY_S, life_s, full_s * 5 * 365 / _FULL_DAYS / life_s]


def _against_simses() -> None:
    python = os.environ.get("PYBALANCE_SIMSES_PYTHON", sys.executable)
    peer = subprocess.run([python, "-c", _SIMSES], capture_output=True, text=True)
    if peer.returncode:
        print("\nSimSES did not run. It needs Python 3.12; name one that has it in PYBALANCE_SIMSES_PYTHON.")
        return
    (peer_s, left), (ours_s, summary) = map(float, peer.stdout.split()), _timed({})
    ours_left = sum(summary["final_capacity_ah"]) / 16 / 302
    header = ["ten years", "s", "cost ÷ SimSES", "capacity left"]
    rows = [["16 cells at 10 s", ours_s, ours_s / peer_s, ours_left], ["SimSES, 1 at 60 s", peer_s, 1, left]]
    table(header, rows)


def report() -> None:
    header = ["five years of `life-home`", "period, s", "days simulated", "s", "× faster than averaged"]
    table(header, (_against_full(name, period_s) for period_s in (10, 300) for name in _REGIMES))
    _against_simses()
    car = open_source("life-car").data
    pybalance.run(car, overrides={"run.duration_s": 100})
    table(["run", "peak MB"], [["`life-car`: ten years of 96 cells", megabytes(car, 10 * YEAR_S)]])
