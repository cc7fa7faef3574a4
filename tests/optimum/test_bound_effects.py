"""The bound of cells with temperature, hysteresis and diffusion: closed forms, and controllers that try to beat it."""

import numpy as np
import pytest
from support import sample, scenario

from pybalance.optimum.bound import HorizonSearch, bound_of
from pybalance.optimum.cell_ranges import ANY_SOC
from pybalance.optimum.characteristics import GRID_POINTS
from pybalance.runs.prepare import prepare
from pybalance.runs.run import run_design

TOPOLOGIES = [
    *("bleed", "buck-boost-chain", "cuk-chain", "cuk-selector", "dual-layer"),
    *("flyback-bidirectional", "flyback-hybrid", "selector-hybrid", "switched-capacitor"),
]
COLD = {
    "temperature_c": [-20, 0, 25, 40],
    "r0": [5, 2, 1, 0.85],
    "r1": [10, 3, 1, 0.7],
    "r2": [8, 2.5, 1, 0.8],
    "diffusion": [10, 3, 1, 0.6],
}
NICKEL = {"soc": [0, 0.05, 0.15, 0.5, 0.9, 1], "voltage_v": [2.6, 3.1, 3.4, 3.72, 4.08, 4.19]}
PLATEAU = {"soc": [0, 0.04, 0.1, 0.35, 0.95, 1], "voltage_v": [2.3, 3.0, 3.2, 3.28, 3.34, 3.55]}
DIPPING = {"soc": [0, 0.3, 0.5, 0.6, 1], "voltage_v": [2.8, 3.5, 3.7, 3.66, 4.2]}
# A made-up cell of 3 Ah with every effect, at the sizes of measured ones.
EVERYTHING = {
    "capacity_ah": 3.0,
    "ocv": NICKEL,
    "r0_ohm": {"soc": [0, 0.2, 0.6, 1], "ohm": [0.022, 0.012, 0.01, 0.011]},
    "r1_ohm": {"soc": [0, 0.2, 1], "ohm": [0.02, 0.005, 0.004]},
    "c1_f": 2000,
    "r2_ohm": 0.006,
    "c2_f": 20_000,
    "resistance_factor": COLD,
    "heat_capacity_j_per_k": 70,
    "cooling_w_per_k": 0.08,
    "hysteresis_v": {"soc": [0, 0.2, 1], "voltage_v": [0.04, 0.015, 0.008]},
    "diffusion_lag_s": 200,
    "diffusion_time_s": 300,
    "self_discharge_a": 5e-6,
}


def case(topology, pack, duration_s=20_000, **sections):
    return scenario(topology, pack=pack, run={"duration_s": duration_s, "until": {"soc_range": 0.01}}, **sections)


def random_case(seed):
    """Small cells with every effect, from mild to far beyond any real cell."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def each(low, high):
        return random.uniform(low, high, 6)

    width, ohm, celsius = pick(0.03, 0.1, 0.2), pick(0.003, 0.01, 0.03), pick(-20, 0, 25, 50)
    gap_v = pick(0.005, 0.03, 0.15)
    pack = {
        "soc": random.uniform(width + 0.03, 0.97 - width) + width * each(-1, 1),
        "capacity_ah": 0.3 * (1 + pick(0, 0.1) * each(-1, 1)),
        "ocv": pick({"polynomial": [0.9, 3.3]}, NICKEL, PLATEAU, DIPPING),
        "r0_ohm": {"soc": [0, 0.3, 1], "ohm": ohm * np.array([pick(1, 3), 1, pick(0.8, 1.5)])},
        "r1_ohm": ohm * each(0.3, 1),
        "c1_f": pick(200, 20_000),
        "rc1_v": pick(0, 0, 0.1) * each(-1, 1),
        "r2_ohm": ohm / 2,
        "c2_f": 5000,
        "self_discharge_a": pick(0, 1e-5, 0.004) * each(0, 1),
        "resistance_factor": pick(COLD, COLD, {"temperature_c": [-10, 20, 50], "r0": [3, 1, 2], "r1": [0.5, 1, 0.5]}),
        "ambient_c": {"time_s": [0, 100, 400], "temperature_c": [celsius, celsius + pick(0, 0, 25, -15), celsius]}
        | pick({}, {"repeat": True}),
        "ambient_offset_k": pick(0, 10) * each(-1, 1),
        "heat_capacity_j_per_k": pick(2, 7, 70),
        "cooling_w_per_k": pick(0, 0.02, 0.1, 0.1),
        "temperature_c": celsius + pick(0, 0, 30) * each(-1, 1),
        "hysteresis_v": pick(gap_v, {"soc": [0, 0.5, 0.6, 1], "voltage_v": gap_v * np.array([2, 1, 0.2, 1])}),
        "hysteresis_width_soc": pick(0.005, 0.03, 0.3),
        "hysteresis_state": pick(0, 1, -1, np.sign(each(-1, 1))),
        "diffusion_lag_s": pick(5, 30, 200),
        "diffusion_time_s": pick(30, 300),
        "diffusion_soc": pick(0, 0, 0.15) * each(-1, 1),
    }
    if pick(False, True):  # the states that help most: full cells at a high voltage, and empty ones at a low one
        above = np.sign(pack["soc"] - pack["soc"].mean())
        pack |= {"hysteresis_state": above, "diffusion_soc": -above * np.abs(pack["diffusion_soc"])}
    balancer = {"current_a": pick(0.2, 0.5, 2.0)} | pick({}, {}, {"efficiency": pick(0.8, 1.0)}, {"diode_drop_v": 0})
    pulses = {"steps": [{"current_a": 0.5, "duration_s": 20}, {"current_a": -0.5, "duration_s": 20}], "repeat": True}
    load = pick({}, {}, {}, {"current_a": 0.05}, {"power_w": pick(-1.0, 1.0)}, pulses)
    run = {"duration_s": 3000, "until": pick({"soc_range": width / 3}, {"soc_std": width / 8})}
    return scenario(TOPOLOGIES[seed % len(TOPOLOGIES)], pack=pack, balancer=balancer, load=load, run=run)


class Thrashing:
    """Keeps one random transfer for a while and then takes another, to pump heat and the cells' states."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def start(self, hardware):
        self.transfers, self.transfer = hardware.transfers, hardware.transfers[0]

    def control(self, seen):
        if self.random.random() < 0.05:
            self.transfer = self.transfers[self.random.integers(len(self.transfers))]
        return self.transfer


def runs_of(base):
    kinds = [{"kind": "mean-difference"}, *({"kind": "optimal", "loss_weight": weight} for weight in (0, 0.9))]
    return [run_design(prepare(base | {"controller": kind | {"period_s": 1.0}}), bound=False) for kind in kinds]


@pytest.mark.parametrize("seed", sample(range(90), 3, 12))
def test_no_controller_beats_the_bound(seed):
    base = random_case(seed)
    found = bound_of(prepare(base))
    assert "could not be computed" not in (found["bound_reason"] or "")
    for summary in (run.summary for run in runs_of(base) if run.summary["balanced"]):
        assert "No controller can" not in (found["bound_reason"] or "")
        assert summary["balance_time_s"] >= (found["bound_time_s"] or 0)
        assert found["bound_loss_j"] is None or summary["loss_j"] >= found["bound_loss_j"]


@pytest.mark.parametrize("seed", sample(range(45), 3, 12, 21))
def test_every_state_stays_within_its_interval(seed):
    base, horizon_s = random_case(seed), 120.0
    base["run"] = {"duration_s": horizon_s, "until": {"soc_range": 1e-6}}
    search = HorizonSearch(prepare(base), None)
    search.characteristics = search.bench.measure(3.0, 4.0, GRID_POINTS, search.bench.extreme_r0_ohm)
    reach = search._relax(horizon_s, ANY_SOC, 0.0, GRID_POINTS).reach
    thrashing = prepare(base, {"controller.period_s": 1.0}, controller=Thrashing(seed))
    for run in (
        run_design(thrashing, bound=False),
        run_design(prepare(base, {"controller.kind": "mean-difference"}), bound=False),
    ):
        soc, celsius, behind, state, pair_v = (
            run.signals[[name.format(k + 1) for k in range(6)]].to_numpy()
            for name in ("soc_{}", "temperature_{}_c", "diffusion_{}", "hysteresis_{}", "rc1_{}_v")
        )
        for values, low, high in (
            (celsius, *reach.temperature_c),
            (behind, *reach.behind_soc),
            (pair_v, reach.rc_v.low[0], reach.rc_v.high[0]),
            (search.pack.source_at(soc, state, behind), reach.source_v.low.min(0), reach.source_v.high.max(0)),
        ):
            assert (low - 1e-4 <= values).all() and (values <= high + 1e-4).all()
