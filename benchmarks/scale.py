"""The cost of an averaged step from 12 to 400 cells."""

import time
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

import numpy as np

from benchmarks.timing import pack, table
from pybalance.cosim.loop import Loop
from pybalance.cosim.provision import build_plant
from pybalance.runs.controllers import make_controller
from pybalance.runs.prepare import prepare
from pybalance.topologies import topology_names

SIZES = (12, 96, 400)
_STEPS, _BLOCKS, _EARLY_BLOCKS, _RUNS = 16, 384, 96, 5  # early in a run, few setpoints change and a step is cheaper


def _block_s(loop: Loop, controller: Any) -> float:
    """Processor time: on a busy machine, wall time would count against the longer blocks of a large pack."""
    began = time.process_time()
    for _ in range(_STEPS):
        loop.step(controller.control(loop.observe()))
    assert loop.stop_reason is None
    return time.process_time() - began


def _blocks_s(topology: str) -> list[list[float]]:
    """One run of each size. They take turns, so that a busy machine slows all alike."""
    with ExitStack() as stack:
        runs = []
        for cells in SIZES:
            design = prepare(pack(cells, topology))
            loop = stack.enter_context(closing(Loop(design, build_plant(design))))
            runs.append(partial(_block_s, loop, make_controller(design)))
        return [[block() for block in runs] for _ in range(_BLOCKS)]


def _row(topology: str) -> list[Any]:
    best_s = np.min([_blocks_s(topology) for _ in range(_RUNS)], axis=0)
    costs = 1e6 * best_s[_EARLY_BLOCKS:].mean(axis=0) / _STEPS
    return [topology, *costs, costs[1] / costs[0], costs[2] / costs[1]]


def report() -> None:
    header = ["topology", *(f"µs, {cells} cells" for cells in SIZES), "96 ÷ 12 (linear: 8)", "400 ÷ 96 (linear: 4.2)"]
    table(header, map(_row, topology_names()))
