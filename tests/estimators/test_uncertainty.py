"""`soc_std` against the plant's true SOC. With `pytest -s -m slow`, it prints the table of docs/estimation.md."""

import numpy as np
import pytest
from support import scenario

import pybalance
from pybalance.results.data import per_cell

N = 6
EFFECTS = {
    "hysteresis_v": {"soc": [0, 0.1, 0.5, 0.9, 1], "voltage_v": [0.04, 0.025, 0.015, 0.018, 0.01]},
    "hysteresis_state": {"low": -1, "high": 1},
    "activation_j_per_mol": 30_000,
    "ambient_c": {"low": 5, "high": 35},
    "heat_capacity_j_per_k": 40,
    "cooling_w_per_k": 0.1,
    "diffusion_lag_s": 100,
    "diffusion_time_s": 300,
}
CELLS = {
    "lfp": {"cell": "lfp"},
    "lfp with effects": {"cell": "lfp"} | EFFECTS,
    "nmc": {"cell": "nmc"},
    "nmc with effects": {"cell": "nmc"} | EFFECTS,
}
OFFSETS = {"voltage_offset_v": {"mean": 0, "std": 0.003}, "current_offset_a": {"mean": 0, "std": 0.02}}


def errors_and_stds(pack, estimator, load, period_s, duration_s, topology="none"):
    """In the rows that were recorded just as an estimate was made."""
    controller = {"kind": "none" if topology == "none" else "mean-difference", "period_s": period_s}
    plan = scenario(topology, controller, estimator={"kind": "ekf"} | estimator, load=load)
    signals = pybalance.run(plan | {"pack": {"cells": N} | pack, "run": {"duration_s": duration_s}}).signals
    rows = signals[signals["time_s"] % period_s == 0][:-1]
    estimate, truth, std = (per_cell(rows, name, N) for name in ("soc_estimate_{}", "soc_{}", "soc_std_{}"))
    return np.abs(estimate - truth), std


def random_run(cell, seed, most_periods, balancing=False):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def offset(size):
        forms = [{"mean": 0, "std": size}, {"low": -size, "high": 2 * size}, random.uniform(-size, size, N).tolist()]
        return pick(size, -size, *forms)

    estimator = {
        "seed": seed,
        "voltage_offset_v": offset(pick(0.001, 0.003, 0.005)),
        "current_offset_a": offset(pick(0.01, 0.02, 0.05)),
        "temperature_offset_k": offset(1.0),
        "temperature_noise_k": pick(0, 0.3),
        "voltage_noise_v": pick(0, 0.001, 0.005),
        "voltage_step_v": pick(0, 0.001),
        "current_noise_a": pick(0, 0.02),
    } | pick({}, {"soc_offset": {"low": -0.3, "high": 0.3}}, {"soc_offset": pick(0.2, -0.2)}, {"soc": 0.5})
    amperes, period_s = (1.1 if "lfp" in cell else 4.2) * pick(0.2, 0.5, 1), pick(1, 10, 60, 600)
    span_s = random.uniform(0.05, 0.25) * 3600 * (1.1 if "lfp" in cell else 4.2) / amperes
    duration_s = min(most_periods * period_s, 86_400)
    cycle = [{"current_a": sign * amperes, "duration_s": span_s} for sign in (1, -1)]
    cycle += pick([], [{"rest": True, "duration_s": 1800}])
    load = pick([{"rest": True}], *[cycle * int(1 + duration_s / span_s / 2)] * 2)
    pack = CELLS[cell] | {"soc": {"low": 0.35, "high": 0.85}, "seed": seed}
    if "effects" in cell:
        pack |= pick({}, {"hysteresis_exponent": 8, "hysteresis_width_soc": 0.1})
    topology = pick("none", "bleed") if balancing and period_s < 600 else "none"
    return errors_and_stds(pack, estimator, load, period_s, duration_s, topology)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("cell", ["lfp", "lfp with effects"])
def test_the_truth_is_within_three_standard_deviations(cell, seed):
    error, std = random_run(cell, seed, 500)
    assert (error <= 3 * std).mean() >= 0.95


@pytest.mark.slow
@pytest.mark.parametrize("cell", CELLS)
def test_it_is_so_over_many_packs_and_hours(cell):
    runs = [random_run(cell, seed, 3600, balancing=True) for seed in range(100, 140)]
    within = [(error <= 3 * std).mean() for error, std in runs]
    error, std = (np.median([np.sqrt(np.mean(run[k] ** 2)) for run in runs]) for k in (0, 1))
    print(f"\n{cell}: within {np.mean(within):.2%}, worst run {min(within):.2%}, error {error:.2%}, std {std:.2%}")
    assert np.mean(within) >= 0.99 and std < 3 * error


@pytest.mark.parametrize("cell", ["nmc", "nmc with effects"])
def test_it_is_small_on_a_steep_curve(cell):
    load = [{"current_a": 2.0, "duration_s": 1800}, {"rest": True}]
    error, std = errors_and_stds(CELLS[cell] | {"soc": 0.8}, OFFSETS | {"soc_offset": -0.2}, load, 10, 2400)
    assert (error[-1] < 0.01).all() and (std[-1] < 0.015).all()


@pytest.mark.parametrize("cell", ["lfp", "lfp with effects"])
def test_it_is_large_on_the_plateau_until_an_end_has_been_visited(cell):
    steps = [{"rest": True, "duration_s": 600}, {"current_a": -0.5, "until": {"max_soc": 0.995}}]
    steps += [{"rest": True, "duration_s": 900}, {"current_a": 1.1, "duration_s": 1700}, {"rest": True}]
    pack = CELLS[cell] | {"soc": 0.55, "max_voltage_v": 4.0}
    error, std = errors_and_stds(pack, OFFSETS | {"soc_offset": 0.2}, steps, 10, 6800)
    assert (std[59] > 0.04).all()
    assert (error[-1] < 0.03).all() and (std[-1] < 0.035).all()


def test_reading_the_same_offset_again_proves_nothing():
    """3 mV too much at 0.5 is the voltage of 0.58."""
    estimator = {"voltage_offset_v": 0.003, "soc_offset": 0.0}
    error, std = errors_and_stds({"cell": "lfp", "soc": 0.5}, estimator, [{"rest": True}], 60, 36_000)
    assert error[-1] == pytest.approx(0.076, abs=0.005) and (error <= 3 * std).all()
    assert std[-1] == pytest.approx(std[20], rel=0.1)


def test_only_the_size_of_the_offsets_is_known():
    """An offset and the SOC whose voltage it mimics cannot be told apart."""
    told = {"soc": 0.5, "voltage_offset_std_v": 0.009}
    pack, rest = {"capacity_ah": 2.2, "ocv": {"polynomial": [0.9, 3.3]}}, [{"rest": True}]
    _, std = errors_and_stds(pack | {"soc": 0.6}, told | {"voltage_offset_v": 0.009}, rest, 10, 300)
    _, same = errors_and_stds(pack | {"soc": 0.61}, told, rest, 10, 300)
    assert std == pytest.approx(same) and std[-1] == pytest.approx(0.009 / 0.9, rel=0.05)


FALLING = [{"polynomial": [-0.4, 0.6, -0.28, 3.3 + k / 50]} for k in range(N)]
VARYING = {"soc": [0, 0.5, 1], "ohm": [0.08, 0.02, 0.04]}
UNEQUAL = {"capacity_ah": {"mean": 1.1, "std": 0.02}, "r0_ohm": {"mean": 0.02, "std": 0.002}}


@pytest.mark.parametrize(
    ("pack", "estimator"),
    [
        pytest.param(UNEQUAL, {"cell": "lfp"}, id="nominal cell"),
        pytest.param(EFFECTS, {"hysteresis_v": 0}, id="hysteresis ignored"),
        pytest.param({"rc1_v": 0.015, "rc2_v": 0.025}, {"rested": False, "soc": 0.5}, id="unrested"),
        pytest.param({"self_discharge_a": 0.03}, {}, id="leak"),
        pytest.param({}, {"voltage_step_v": 0.01, "current_step_a": 0.2, "soc": 0.5}, id="steps"),
        pytest.param({"soc": 0.3}, {"soc": 1.0}, id="far start"),
        pytest.param({"r0_ohm": VARYING}, {"soc_offset": 0.25}, id="varying R0", marks=pytest.mark.slow),
        pytest.param({"ocv": FALLING}, {"soc": 0.5}, id="falling OCV", marks=pytest.mark.slow),
    ],
)
def test_other_errors_are_covered(pack, estimator):
    load = [{"current_a": sign * 0.7, "duration_s": 900} for sign in (1, -1) * 3]
    error, std = errors_and_stds({"cell": "lfp", "soc": {"low": 0.4, "high": 0.7}} | pack, estimator, load, 10, 5000)
    assert (error <= 3 * std).mean() >= 0.95


def test_a_counter_is_as_unsure_as_its_start_its_offset_and_its_noise_make_it():
    estimator = {"kind": "coulomb", "soc_std": 0.005, "current_offset_a": -0.02, "current_noise_a": 0.1}
    _, std = errors_and_stds({"cell": "lfp", "soc": 0.5}, estimator, [{"rest": True}], 36, 3636)
    assert std[-1] == pytest.approx(np.sqrt(0.005**2 + (0.02 / 1.1) ** 2 + 100 * (0.1 * 0.01 / 1.1) ** 2))


@pytest.mark.parametrize("kind", ["coulomb", "ekf"])
def test_a_controller_sees_what_is_recorded(kind):
    with pybalance.Simulation(scenario(estimator={"kind": kind, "current_offset_a": 0.5})) as simulation:
        seen = [simulation.reset(), *(simulation.step() for _ in range(10))]
        recorded = per_cell(simulation.result().signals, "soc_std_{}", N)
    assert recorded[:10] == pytest.approx(np.array([one.soc_std for one in seen[:10]]))
    assert (seen[0].soc_std > 0).all() and (seen[0].soc_std != seen[9].soc_std).all()
