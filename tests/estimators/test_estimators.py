import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, SOC, scenario

import pybalance
from pybalance.estimators import Estimator, estimator_options
from pybalance.results.data import per_cell
from pybalance.runs.prepare import prepare
from pybalance.scenario.pack import resolve_pack

NOISE = {"voltage_noise_v": 0.005, "voltage_step_v": 0.001, "current_noise_a": 0.02, "current_step_a": 0.01}


def errors(result):
    """Estimate less truth. The last row repeats the estimate of the period before it."""
    return (per_cell(result.signals, "soc_estimate_{}", 6) - per_cell(result.signals, "soc_{}", 6))[:-1]


def readings(periods=400, **estimator):
    with pybalance.Simulation(scenario(estimator=estimator, run={"duration_s": periods})) as simulation:
        return [simulation.reset(), *(simulation.step() for _ in range(periods))]


def test_noise_and_offset_have_the_stated_size():
    offsets = [0.01, 0, 0, 0, 0, -0.02]
    seen = readings(voltage_noise_v=0.004, voltage_offset_v=offsets, current_noise_a=0.1, current_offset_a=0.3)
    volts = np.array([one.voltage_v for one in seen]) - (3.3 + 0.9 * np.array(SOC))
    amperes = np.array([[*one.current_a, one.pack_current_a] for one in seen])
    assert volts.mean(axis=0) == pytest.approx(offsets, abs=8e-4)
    assert volts.std(axis=0) == pytest.approx(0.004, rel=0.15)
    assert amperes.mean(axis=0) == pytest.approx(0.3, abs=0.02)
    assert amperes.std(axis=0) == pytest.approx(0.1, rel=0.15)
    assert np.abs(np.corrcoef(np.c_[volts, amperes].T) - np.eye(13)).max() < 0.2
    assert seen[-1].soc == pytest.approx(SOC)


def test_readings_are_rounded_to_their_step_and_others_are_left_alone():
    seen = readings(1, voltage_step_v=0.05, current_offset_a=0.0123)[-1]
    assert seen.voltage_v == pytest.approx([4.0, 3.95, 3.95, 3.9, 3.85, 3.8])
    assert seen.current_a == pytest.approx(0.0123)


def test_the_seed_alone_decides_the_noise():
    first, again, other = (readings(100, seed=seed, **NOISE)[-1].voltage_v for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any()


def test_counting_drifts_as_its_offset_and_capacity_say():
    estimator = {"kind": "coulomb", "current_offset_a": 0.05, "capacity_ah": 2.0, "soc_offset": 0.1}
    result = pybalance.run(scenario(estimator=estimator, load={"current_a": 1.0}, run={"duration_s": 601}))
    assert errors(result)[-1] == pytest.approx(0.1 - (1.05 / 2.0 - 1 / 2.2) / 6, abs=1e-9)


@pytest.mark.parametrize("kind", ["coulomb", "ekf"])
@pytest.mark.parametrize(("resolution", "duration_s"), [("averaged", 300), ("switching", 0.01)])
def test_balancing_current_is_counted(kind, resolution, duration_s):
    controller = {"kind": "mean-difference", "period_s": duration_s / 20}
    run = {"resolution": resolution, "duration_s": duration_s}
    result = pybalance.run(scenario("buck-boost-chain", controller, estimator={"kind": kind}, run=run))
    estimates = per_cell(result.signals, "soc_estimate_{}", 6)
    moved = np.array(result.summary["final_soc"]) - SOC
    if kind == "ekf" and resolution == "switching":  # too short for SOC to show in the voltage
        assert np.abs(errors(result)).max() < 1e-3
    else:
        assert estimates[-1] - SOC == pytest.approx(0.95 * moved, abs=0.05 * np.abs(moved).max())


@pytest.mark.parametrize(("cell", "current_a", "settled_s"), [("nmc", 2.0, 60), ("lfp", 0.55, 3000)])
def test_the_ekf_settles_from_20_points_wrong(cell, current_a, settled_s):
    estimator = {"kind": "ekf", "soc_offset": [0.2, -0.2] * 3, "current_offset_a": 0.01, **NOISE}
    steps = [{"current_a": current_a, "duration_s": 3300}]
    given = scenario("bleed", "threshold", estimator=estimator, load=steps, run={"duration_s": 3300})
    result = pybalance.run(given | {"pack": {"cell": cell, "soc": SOC}})
    assert result.summary["stop_reason"] == "duration"
    assert np.abs(errors(result)[result.signals["time_s"][:-1] >= settled_s]).max() < 0.035


def test_the_ekf_recovers_from_a_start_on_the_steep_end_of_a_flat_curve():
    given = scenario("bleed", "none", estimator={"kind": "ekf", "soc": 1.0})
    assert np.abs(errors(pybalance.run(given | {"pack": {"cell": "lfp", "soc": [0.25] * 6}}))[-1]).max() < 0.01


def test_the_controller_acts_on_estimates_but_balance_is_judged_on_the_truth():
    run = {"until": {"soc_range": 0.01}}
    fooled = pybalance.run(scenario("bleed", "threshold", estimator={"kind": "coulomb", "soc": 0.7}, run=run))
    assert not fooled.summary["balanced"] and fooled.summary["final_soc"] == pytest.approx(SOC)
    assert pybalance.run(scenario("bleed", "threshold", run=run)).summary["final_soc"][0] < SOC[0] - 1e-4


def test_a_wrong_resistance_biases_the_ekf_by_its_drop_over_the_slope():
    estimator = {"kind": "ekf", "r0_ohm": 0.022, "soc_std": 0.2}
    result = pybalance.run(scenario(estimator=estimator, load={"current_a": 2.0}))
    assert errors(result)[-1] == pytest.approx((0.022 - 0.013) * 2.0 / 0.9, rel=0.01)


@settings(max_examples=20)
@given(seed=st.integers(0, 10_000), pairs=st.integers(0, 2))
def test_it_equals_the_textbook_filter_of_each_cell(seed, pairs):
    random, n = np.random.default_rng(seed), 3
    ohm, farad = random.uniform(0.005, 0.03, (3, n)), random.uniform(100, 3000, (2, n))
    slope, capacity = random.uniform(0.3, 1.2, n), random.uniform(1, 5, n)
    cells = {"soc": [0.5] * n, "capacity_ah": capacity.tolist(), "r0_ohm": ohm[0].tolist()}
    cells["ocv"] = [{"polynomial": [float(one), 3.3]} for one in slope]
    for k in range(1, pairs + 1):
        cells |= {f"r{k}_ohm": ohm[k].tolist(), f"c{k}_f": farad[k - 1].tolist()}
    pack = resolve_pack(cells, Path())
    keys = {"kind": "ekf", "soc_std": 0.1, "soc_drift": 0.06, "model_error_v": 0.01}
    options = estimator_options(keys, pack, Path())
    ekf = Estimator(options, pack).tracker
    x, p = [np.r_[0.5, np.zeros(pairs)]] * n, [np.diag(np.r_[0.01, np.zeros(pairs)])] * n
    for dt in [0, *random.choice([1.0, 7.0], 30)]:
        now, mean = random.uniform(-3, 3, (2, n))
        volts = 3.3 + slope * random.uniform(0.4, 0.6, n)
        ekf.update(volts, now, mean, dt)
        for c in range(n):
            r = ohm[1 : pairs + 1, c]
            a = np.exp(-dt / (r * farad[:pairs, c]))
            f, h = np.diag(np.r_[1, a]), np.r_[slope[c], -np.ones(pairs)]
            x[c] = f @ x[c] + np.r_[-dt / 3600 / capacity[c], r * (1 - a)] * mean[c]
            p[c] = f @ p[c] @ f.T + np.diag(np.r_[0.06**2 * dt / 3600, 1e-4 * (1 - a**2)])
            gain = p[c] @ h / (h @ p[c] @ h + 1e-4)
            x[c] = x[c] + gain * (volts[c] - (3.3 + h @ x[c] - ohm[0, c] * now[c]))
            p[c] = (np.eye(1 + pairs) - np.outer(gain, h)) @ p[c]
        assert ekf.soc == pytest.approx([one[0] for one in x], abs=1e-9)


def test_the_saved_scenario_needs_none_of_the_estimators_files(tmp_path):
    (tmp_path / "ocv.csv").write_text("soc,voltage_v\n0,3.3\n0.5,3.76\n1,4.2\n")
    shutil.copy(ROOT / "pybalance" / "cells" / "nmc.toml", tmp_path / "cell.toml")
    files = {"cell": str(tmp_path / "cell.toml"), "ocv": str(tmp_path / "ocv.csv")}
    estimator = {"kind": "ekf", "soc_offset": {"mean": 0, "std": 0.05}, **files, **NOISE}
    first = pybalance.run(scenario("bleed", "threshold", estimator=estimator))
    for file in files.values():
        Path(file).unlink()
    again = pybalance.run(first.scenario)
    assert first.scenario["estimator"]["capacity_ah"] == 4.2
    assert again.signals.equals(first.signals) and again.scenario == first.scenario


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        ({"kind": "kalman"}, "estimator.kind cannot be 'kalman'"),
        ({"soc_offset": 0.2}, "estimator.soc_offset has no effect"),
        ({"kind": "ekf", "soc": 70}, "write 0.7"),
        ({"voltage_offset_v": [0.1, 0.2]}, "estimator.voltage_offset_v has 2 values"),
        ({"kind": "ekf", "r1_ohm": 0.01}, "estimator.c1_f is missing"),
        ({"kind": "ekf", "cell": "nmx"}, "estimator.cell is 'nmx'"),
        ({"kind": "ekf", "capacity_ah": {"mean": 1, "std": 1}}, "estimator.capacity_ah has a spread"),
        ({"voltage_noise": 0.1}, "voltage_noise_v"),
    ],
)
def test_bad_keys_are_named(estimator, message):
    with pytest.raises(pybalance.InputError, match=message):
        prepare(scenario(estimator=estimator))
