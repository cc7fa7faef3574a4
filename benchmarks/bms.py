"""The cost of one closed-loop step of 96 cells under `bms`, against one under `threshold`."""

from typing import Any

from benchmarks.timing import costs_in_turns, pack, table

CELLS = 96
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


def report() -> None:
    rows = []
    for topology, name, keys, cells in _CASES:
        base = pack(CELLS, topology)
        both = [
            base | {"controller": base["controller"] | each, "pack": base["pack"] | cells}
            for each in ({"kind": "bms"} | keys, _THRESHOLD)
        ]
        ours, other = costs_in_turns(both)
        rows.append([topology, name, ours, ours / other])
    table(["topology", "keys of bms", "µs a step", "cost ÷ threshold"], rows)
