"""What temperature, hysteresis and diffusion add to a step, against the same run without them."""

from typing import Any

import pybalance
from benchmarks.timing import pack, per_unit, step_cost, table

EFFECTS = {
    "ambient_c": {"time_s": [0, 43_200, 86_400], "temperature_c": [10, 30, 10], "repeat": True},
    "ambient_offset_k": {"low": 0, "high": 5},
    "heat_capacity_j_per_k": 4000,
    "cooling_w_per_k": 2,
    "activation_j_per_mol": 25_000,
    "self_discharge_a": 1e-4,
    "hysteresis_v": {"soc": [0, 1], "voltage_v": [0.03, 0.01]},
    "hysteresis_exponent": 4,
    "diffusion_lag_s": 200,
    "diffusion_time_s": 100,
}


def _period_cost(scenario: dict[str, Any]) -> float:
    def work(periods: int) -> None:
        pybalance.run(scenario, resolution="switching", overrides={"run.duration_s": periods / 20e3})

    work(1)
    return per_unit(work, 20_000)


def report() -> None:
    rows = []
    for cells, topology, estimator, cost in (
        (16, "bleed", "true", step_cost),
        (96, "bleed", "true", step_cost),
        (96, "buck-boost-chain", "true", step_cost),
        (96, "buck-boost-chain", "ekf", step_cost),
        (3, "buck-boost-chain", "true", _period_cost),
    ):
        plain = pack(cells, topology, estimator={"kind": estimator})
        without, with_all = cost(plain), cost(plain | {"pack": plain["pack"] | EFFECTS})
        resolution = "averaged" if cost is step_cost else "switching"
        rows.append([cells, topology, resolution, estimator, without, with_all / without])
    table(["cells", "topology", "resolution", "estimator", "µs without", "with all ÷ without"], rows)
