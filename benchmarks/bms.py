"""The cost of one closed-loop step of 96 cells under `bms`, against one under `threshold`."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from benchmarks.timing import fastest, pack, table
from pybalance.cosim.loop import Loop
from pybalance.cosim.provision import build_plant
from pybalance.runs.controllers import make_controller
from pybalance.runs.prepare import prepare

CELLS = 96
_STEPS, _BLOCKS = 256, 50
_THRESHOLD = {"kind": "threshold", "on": "voltage"}
_LIMITS = {"group_size": 12, "max_channels": 4, "neighbours": False}
_TIED = {"soc": [0.5] + [0.7] * (CELLS - 1)}  # so that the chosen cells change at every step
_CASES: list[tuple[str, str, dict[str, Any], dict[str, Any]]] = [
    ("bleed", "defaults", {}, {}),
    ("bleed", "countdown", {"rule": "countdown", "rest_current_a": 2}, {}),
    ("bleed", "4 of 12 channels, no neighbours", _LIMITS, {}),
    ("bleed", "the same, equal cells taking turns", _LIMITS, _TIED),
    ("bleed", "the same limits, duty 0.7", _LIMITS | {"duty": 0.7}, {}),
    ("bleed", "the same limits and duty, taking turns", _LIMITS | {"duty": 0.7}, _TIED),
    ("buck-boost-chain", "defaults", {}, {}),
    ("cuk-selector", "defaults", {}, {}),
]


def _stepper(stack: ExitStack, topology: str, keys: dict[str, Any], cells: dict[str, Any]) -> Callable[[], None]:
    """Each call takes a run one block of steps further."""
    scenario = pack(CELLS, topology)
    design = prepare(scenario | {"controller": scenario["controller"] | keys, "pack": scenario["pack"] | cells})
    loop, controller = stack.enter_context(closing(Loop(design, build_plant(design)))), make_controller(design)
    loop.plant.recorder.sources.append(controller)

    def block() -> None:
        for _ in range(_STEPS):
            loop.step(controller.control(loop.observe()))
        assert loop.stop_reason is None and loop.plant.setpoint.any()

    return block


def report() -> None:
    """The two runs take turns in short blocks, so that a busy machine slows both alike."""
    rows = []
    for topology, name, keys, cells in _CASES:
        with ExitStack() as stack:
            both = [_stepper(stack, topology, each, cells) for each in ({"kind": "bms"} | keys, _THRESHOLD)]
            ours, other = np.min([[fastest(block, 1) for block in both] for _ in range(_BLOCKS)], axis=0)
        rows.append([topology, name, 1e6 * ours / _STEPS, ours / other])
    table(["topology", "keys of bms", "µs a step", "cost ÷ threshold"], rows)
