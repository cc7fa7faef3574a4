"""The toolchain hybrid: its plants against those of builtin, and a leg of Standard Library parts against ngspice."""

import json
import os
import tempfile
import time
import tomllib
from collections.abc import Iterator
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import pybalance
from benchmarks import peers
from benchmarks.switching import CIRCUITS, currents, percent, run_periods
from benchmarks.timing import fastest, pack, per_unit, table
from pybalance.errors import BuildError
from pybalance.toolchains.openmodelica.installation import find_omc
from pybalance.toolchains.openmodelica.libraries import standard_library
from pybalance.topologies import topology_names


def _ratio(topology: str, resolution: str) -> float:
    """Of the best of five long runs of each, taken in turn."""
    keys = {"run.duration_s": 10_000 * (1.0 if resolution == "averaged" else peers.PERIOD_S)}
    run = partial(pybalance.run, pack(6, topology), resolution=resolution, overrides=keys)
    times = [[fastest(partial(run, toolchain=each), 1) for each in ("hybrid", "builtin")] for _ in range(5)]
    hybrid_s, builtin_s = np.min(times, axis=0)
    return float(hybrid_s / builtin_s)


def _cold_s(scenario: dict[str, Any]) -> float:
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, PYBALANCE_CACHE=cache):
        began = time.perf_counter()
        pybalance.run(scenario, overrides={"run.duration_s": 1e-3})
        return time.perf_counter() - began


def _builds() -> Iterator[list[Any]]:
    for topology in ("flyback-bidirectional", "flyback-hybrid", "dual-layer"):
        yield [topology, *(_cold_s(pack(96, topology, plant={"toolchain": each})) for each in ("hybrid", "builtin"))]


def _standard_leg(name: str) -> list[Any]:
    scenario, netlist = tomllib.loads((CIRCUITS / f"{name}.toml").read_text()), (CIRCUITS / f"{name}.cir").read_text()
    scenario["plant"] = {"model": "StandardLeg", "file": str(CIRCUITS / "StandardLeg.mo"), "toolchain": "hybrid"}
    expected = np.array(json.loads((CIRCUITS / "expected.json").read_text())[name]["mean_current_a"])
    error = percent(currents(scenario, round(scenario["run"]["duration_s"] / peers.PERIOD_S)), expected)
    ours = per_unit(lambda n: run_periods(scenario, n), 50_000, 7)
    return [name, ours, per_unit(lambda n: peers.ngspice(netlist, n), 500) / ours, error]


def report() -> None:
    try:
        find_omc()
        rows = ([name, _ratio(name, "averaged"), _ratio(name, "switching")] for name in topology_names())
        table(["topology", "averaged, hybrid ÷ builtin", "switching"], (row for row in rows if row[0] != "none"))
        table(["96 cells, averaged", "cold build with hybrid, s", "with builtin, s"], _builds())
        standard_library()
    except BuildError as absent:
        return print(absent)
    legs = map(_standard_leg, ("buck-boost-dcm", "buck-boost-ccm"))
    table(["Standard Library's parts", "µs a period", "× ngspice", "error in %"], legs)
