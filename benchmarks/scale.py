"""The cost of an averaged step from 12 to 400 cells, and of cold builds."""

import os
import tempfile
import time
from typing import Any
from unittest import mock

import pybalance
from benchmarks.timing import pack, step_cost, table
from pybalance.topologies import topology_names

SIZES = (12, 96, 400)


def cold_s(scenario: dict[str, Any], resolution: str = "averaged") -> float:
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, PYBALANCE_CACHE=cache):
        began = time.perf_counter()
        pybalance.run(scenario, resolution=resolution, overrides={"run.duration_s": 1e-3})
        return time.perf_counter() - began


def _row(topology: str) -> list[Any]:
    costs = [step_cost(pack(cells, topology), 1500) for cells in SIZES]
    return [topology, *costs, costs[1] / costs[0], costs[2] / costs[1]]


def report() -> None:
    builds = [("flyback-hybrid", 6, "switching"), ("flyback-hybrid", 96, "averaged"), ("dual-layer", 96, "averaged")]
    table(
        ["topology", "cells", "resolution", "cold build, s"], ([t, n, r, cold_s(pack(n, t), r)] for t, n, r in builds)
    )
    header = ["topology", *(f"µs, {cells} cells" for cells in SIZES), "96 ÷ 12 (linear: 8)", "400 ÷ 96 (linear: 4.2)"]
    table(header, map(_row, topology_names()))
