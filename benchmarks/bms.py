"""The cost of one closed-loop step of 96 cells under `bms`, against one under `threshold`."""

from typing import Any

from benchmarks.timing import pack, step_cost, table

CELLS = 96
_LIMITS = {"group_size": 12, "max_channels": 4, "neighbours": False}
_CASES: list[tuple[str, str, dict[str, Any]]] = [
    ("bleed", "defaults", {}),
    ("bleed", "4 of 12 channels, no neighbours", _LIMITS),
    ("bleed", "the same, duty 0.7, temperature limit", _LIMITS | {"duty": 0.7, "max_cell_temperature_c": 60}),
    ("bleed", "duty 0.7", {"duty": 0.7}),
    ("bleed", "countdown", {"rule": "countdown", "rest_current_a": 2}),
    ("buck-boost-chain", "defaults", {}),
    ("cuk-selector", "defaults", {}),
]


def _cost(topology: str, controller: dict[str, Any]) -> float:
    scenario = pack(CELLS, topology)
    return step_cost(scenario | {"controller": scenario["controller"] | controller})


def report() -> None:
    rows = []
    for topology, name, keys in _CASES:
        ours, other = _cost(topology, {"kind": "bms"} | keys), _cost(topology, {"kind": "threshold", "on": "voltage"})
        rows.append([topology, name, ours, ours / other])
    table(["topology", "keys of bms", "µs a step", "cost ÷ threshold"], rows)
