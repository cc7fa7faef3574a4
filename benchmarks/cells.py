"""What temperature, hysteresis and diffusion add to a step, against the same run without them."""

from benchmarks.timing import costs_in_turns, pack, table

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


def report() -> None:
    rows = []
    for cells, topology, resolution, estimator in (
        (16, "bleed", "averaged", "true"),
        (96, "bleed", "averaged", "true"),
        (96, "buck-boost-chain", "averaged", "true"),
        (96, "buck-boost-chain", "averaged", "ekf"),
        (3, "buck-boost-chain", "switching", "true"),
    ):
        plain, is_switching = pack(cells, topology, estimator={"kind": estimator}), resolution == "switching"
        plain["run"] |= {"resolution": resolution, "duration_s": 40 if is_switching else 86_400}
        both = [plain, plain | {"pack": plain["pack"] | EFFECTS}]
        without, with_all = costs_in_turns(both, *((1, 5) if is_switching else ()))
        rows.append([cells, topology, resolution, estimator, with_all / without])
    table(["cells", "topology", "resolution", "estimator", "cost with all ÷ without"], rows)
