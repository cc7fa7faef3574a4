"""The cost of an averaged step from 12 to 400 cells."""

from typing import Any

from benchmarks.timing import pack, step_cost, table
from pybalance.topologies import topology_names

SIZES = (12, 96, 400)


def _row(topology: str) -> list[Any]:
    costs = [step_cost(pack(cells, topology), 1500) for cells in SIZES]
    return [topology, *costs, costs[1] / costs[0], costs[2] / costs[1]]


def report() -> None:
    header = ["topology", *(f"µs, {cells} cells" for cells in SIZES), "96 ÷ 12 (linear: 8)", "400 ÷ 96 (linear: 4.2)"]
    table(header, map(_row, topology_names()))
