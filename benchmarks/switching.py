"""The cost of a switching period, against ngspice and pulsim."""

import json
import tomllib
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import pybalance
from benchmarks import peers
from benchmarks.timing import fastest, per_unit, table

CIRCUITS = Path(__file__).parents[1] / "tests" / "circuits"


def run_periods(scenario: dict[str, Any], periods: int) -> pybalance.Result:
    return pybalance.run(scenario, overrides={"run.duration_s": periods * peers.PERIOD_S})


def currents(scenario: dict[str, Any], periods: int) -> np.ndarray:
    half, whole = (np.array(run_periods(scenario, count).summary["final_soc"]) for count in (periods // 2, periods))
    return (half - whole) * 3600 * scenario["pack"]["capacity_ah"] / (periods // 2 * peers.PERIOD_S)


def percent(currents: np.ndarray, expected: np.ndarray) -> float:
    return float(100 * np.abs(currents - expected).max() / np.abs(expected).max())


def _pulsim(name: str, netlist: str, duty: float, periods: int, peak: float) -> tuple[float, str]:
    """The cost of its fastest set-up whose peak current is within 1.2 %.

    The run that is timed is the one that is checked: on longer runs its variable step can miss the edges.
    """
    costs = {}
    for label, setup in peers.pulsim_setups(name.endswith("ccm")).items():
        count = 40_000 if label == "dsed" else periods
        work = partial(peers.pulsim_run, netlist, duty, count, setup)
        try:
            if abs(peers.pulsim_peak(work()) / peak - 1) < 0.012:
                costs[label] = 1e6 * fastest(work) / count
        except RuntimeError:
            continue
    return min(((cost, label) for label, cost in costs.items()), default=(np.nan, "none is accurate"))


def _circuit(name: str, expected: dict[str, Any]) -> list[Any]:
    scenario, netlist = tomllib.loads((CIRCUITS / f"{name}.toml").read_text()), (CIRCUITS / f"{name}.cir").read_text()
    periods, means = round(scenario["run"]["duration_s"] / peers.PERIOD_S), np.array(expected["mean_current_a"])
    errors = [percent(found, means) for found in (currents(scenario, periods), peers.ngspice(netlist, periods))]
    ours, spice = (
        per_unit(lambda n: run_periods(scenario, n), 50_000, 7),
        per_unit(lambda n: peers.ngspice(netlist, n), 500),
    )
    regulated = scenario | {"controller": {"kind": "mean-difference"}}
    regulated["balancer"] = scenario["balancer"] | {"current_a": abs(float(means[0]))}
    closed = per_unit(lambda n: run_periods(regulated, n), 50_000, 7)
    other, setup = _pulsim(name, netlist, scenario["controller"]["duty"], periods, expected["peak_inductor_current_a"])
    return [name, ours, spice / ours, other / ours, setup, closed / ours, "{:.3f} / {:.3f}".format(*errors)]


def _chain(cells: int = 16) -> list[Any]:
    """The circuit buck-boost-dcm with a leg between each two of 16 cells; every other leg lags by a quarter."""
    scenario, soc = tomllib.loads((CIRCUITS / "buck-boost-dcm.toml").read_text()), np.linspace(0.8, 0.6, cells)
    scenario |= {"pack": scenario["pack"] | {"soc": soc}, "controller": {"kind": "fixed-duty", "duty": 0.4}}
    lines = (CIRCUITS / "buck-boost-dcm.cir").read_text().splitlines()
    lines = [line for line in lines if line.startswith(("*", "Vgate", ".model", ".options", ".tran"))]
    lines.append(lines[1].replace("gate", "late").replace("PULSE(0 1 0 ", f"PULSE(0 1 {peers.PERIOD_S / 4} "))
    taps = [f"t{k}" for k in range(cells)] + ["0"]
    for k in range(cells):
        lines += [f"Vcell{k} c{k} {taps[k + 1]} {3.3 + 0.9 * soc[k]}", f"Rcell{k} c{k} {taps[k]} 0.013"]
        lines += [f".meas tran cell{k} avg i(Vcell{k}) from=0 to=1"]
    for k in range(cells - 1):
        lines += [
            f"S{k} {taps[k]} s{k} {'late' if k % 2 else 'gate'} 0 switch",
            f"L{k} s{k} l{k} 22u",
            f"RL{k} l{k} {taps[k + 1]} 0.02",
        ]
        lines += [f"A{k} {taps[k + 2]} s{k} diode"]
    netlist = "\n".join([*lines, ".end\n"])
    ours, spice = per_unit(lambda n: run_periods(scenario, n), 4000), per_unit(lambda n: peers.ngspice(netlist, n), 100)
    return [cells, ours, spice / ours, percent(currents(scenario, 200), peers.ngspice(netlist, 200))]


def report() -> None:
    rows = [_circuit(name, answer) for name, answer in json.loads((CIRCUITS / "expected.json").read_text()).items()]
    header = ["circuit", "µs a period", "× ngspice", "× pulsim", "pulsim's set-up", "closed ÷ open loop"]
    table([*header, "error in %, ours / ngspice"], rows)
    print(f"\nGeometric mean: {geometric_mean(row[2] for row in rows):.0f} times ngspice.")
    table(["cells in a chain, all legs switching", "µs a period", "× ngspice", "difference in %"], [_chain()])
