"""A life run against the averaged run of the same scenario, which simulates every cycle."""

import numpy as np
import pytest
from lives import CHARGE, DAILY, DAY, DISCHARGE, LEAK_A, Steepest, in_full, life
from support import books_close, sample

import pybalance
from pybalance.topologies import topology_names

BMS = {"kind": "bms", "when": ["charge", "rest"], "start_voltage_v": 3.9, "start_delta_v": 0.015, "stop_delta_v": 0.005}
CONTROLLERS = {"bms": BMS, "mean-difference": "mean-difference", "own": None}
REGIMES = {  # the balancer's current over the widest difference of self-discharge; and the SOCs at the start
    "drifts": (0.4, 0.9),
    "held": (30, 0.9),
    "changes": (4, {"mean": 0.85, "std": 0.04}),
}
WEEK = {"repeat": True, "every_s": 7 * DAY, "steps": [DAILY | {"repeat": 5}, {"current_a": 0.01, "duration_s": DAY}]}
LOADS = {
    "no clock": {"repeat": True, "steps": [DISCHARGE, {"duration_s": 9000}, CHARGE, {"duration_s": 30000}]},
    "charge first": DAILY | {"steps": [CHARGE, DISCHARGE | {"start_s": 70000}]},
    "weeks": WEEK,
    "power and CC-CV": DAILY | {"steps": [{"power_w": 4, "duration_s": 7200}, {"c_rate": -0.3, "voltage_v": 4.1}]},
    "short passes": {"repeat": True, "steps": [{"c_rate": 0.5, "duration_s": 1800}, CHARGE, {"duration_s": 3000}]},
}


def agree(given, controller=None):
    stepped, full = (pybalance.run(given, resolution=each, controller=controller) for each in ("life", "averaged"))
    ours, truth = stepped.summary, full.summary
    assert ours["stepped_over"] and not in_full(ours) and ours["simulated_s"] < truth["end_time_s"] / 2
    assert (ours["stop_reason"], ours["end_time_s"]) == (truth["stop_reason"], pytest.approx(truth["end_time_s"]))
    for key in ("usable_wh", "discharged_wh", "charged_wh"):
        assert ours[key] == pytest.approx(truth[key], rel=0.01), key
    assert ours["final_capacity_ah"] == pytest.approx(truth["final_capacity_ah"], rel=0.003)
    assert books_close(stepped, 1e-4) and ours["error_estimate"] < 0.02
    return ours, truth


def seeded(topology, controller, regime, seed, days=60):
    share, soc = REGIMES[regime]
    amps = share * 2e-4 * (2 if controller == "bms" else 1)
    pack = {"cells": 6 if topology == "dual-layer" else 4, "seed": seed, "soc": soc}
    pack |= {"capacity_ah": {"mean": 2.2, "std": 0.02}, "self_discharge_a": {"low": 5e-5, "high": 3e-4}}
    pack |= {"ageing_factor": {"mean": 1, "std": 0.1}}
    balancer = {"bleed_ohm": 3.9 / amps} if "bleed" in topology or "hybrid" in topology else {}
    if topology != "bleed":  # converters at a size at which they are built
        pack, balancer = (
            pack | {"scale": 100},
            {key: ohm / 100 for key, ohm in balancer.items()} | {"current_a": 100 * amps},
        )
    return life(days, CONTROLLERS[controller], topology=topology, pack=pack) | {
        "balancer": {"topology": topology} | balancer
    }


STRINGS = [name for name in topology_names() if name not in ("none", "cell-converters")]
CASES = [(t, c, r) for t in STRINGS for c in CONTROLLERS for r in REGIMES]
QUICK = [("bleed", "bms", "changes"), ("bleed", "mean-difference", "drifts"), ("bleed", "own", "held")]


@pytest.mark.parametrize(
    "case", sample(CASES, *QUICK, ("buck-boost-chain", "mean-difference", "changes")), ids=" ".join
)
def test_seeded_packs(case):
    ours, truth = agree(seeded(*case, seed=CASES.index(case)), Steepest if case[1] == "own" else None)
    consumed_wh = (truth["loss_j"] - truth["losses_j"]["cells"]) / 3600
    assert ours["balancer_loss_wh"] == pytest.approx(consumed_wh, rel=0.35, abs=2e-4 * truth["discharged_wh"])


@pytest.mark.parametrize("load", sample(list(LOADS), "no clock"))
def test_other_loads(load):
    agree(life(400 if load == "weeks" else 60, BMS, bleed_ohm=3000, period_s=1800, load=LOADS[load]))


def test_a_short_that_begins_between_two_steps():
    faults = [{"kind": "short", "cell": 2, "at_s": 40.3 * DAY, "ohm": 4000}]
    ours, truth = agree(life(80, bleed_ohm=5000, faults=faults))
    assert ours["faults"][0]["soc_shift"] == pytest.approx(truth["faults"][0]["soc_shift"], abs=0.02)
    assert ours["losses_j"]["faults"] == pytest.approx(truth["losses_j"]["faults"], rel=0.03)


def test_without_steps_it_is_the_averaged_run():
    given = life(6, BMS, run={"step_over": False})
    ours, truth = (pybalance.run(given, resolution=each).summary for each in ("life", "averaged"))
    assert "run.step_over is false" in in_full(ours) and not ours["stepped_over"]
    for key in ("usable_wh", "discharged_wh", "loss_j", "final_soc", "final_capacity_ah", "max_cell_voltage_v"):
        assert np.allclose(ours[key], truth[key], rtol=1e-9), key
    assert truth.keys() <= ours.keys()


def test_a_criterion_of_balance_is_met_when_it_is_in_full_and_steps_go_on():
    run = {"until": {"soc_range": 0.01}, "stop_when_balanced": False}
    pack = {"soc": [0.9, 0.8, 0.85, 0.9], "ageing_factor": 1}
    ours, truth = agree(life(80, bleed_ohm=4000, run=run, pack=pack))
    assert ours["balance_time_s"] == pytest.approx(truth["balance_time_s"], abs=0.5 * DAY) and truth["balanced"]


def test_a_bms_that_may_balance_only_in_high_summer():
    pack = {"self_discharge_a": LEAK_A / 5, "ambient_c": {"mean_c": 10, "yearly_swing_k": 12}, "ageing_factor": 0.1}
    controller = {"kind": "bms", "min_cell_temperature_c": 20}
    ours, _ = agree(life(600, controller, bleed_ohm=1000, period_s=7200, load={}, pack=pack))
    assert ours["usable_wh"] > 1.1 * ours["no_balancer_usable_wh"]
    assert ours["peak_balancer_heat_w"] > 0.01 and not any("never balanced" in note for note in ours["notes"])


@pytest.mark.parametrize("timer", [{"when": ["charge"], "after_charge_s": 6 * DAY}, {"rest_time_s": 6 * DAY}])
def test_a_timer_of_days_runs_out(timer):
    pack = {"soc": [0.7] * 4, "self_discharge_a": LEAK_A / 3}
    ours, _ = agree(life(100, {"kind": "bms", "when": ["rest"]} | timer, period_s=3600, load=[CHARGE], pack=pack))
    assert (ours["balancer_loss_wh"] > 0.1) == ("rest_time_s" in timer)
    assert any("set load.repeat" in note for note in ours["notes"])


@pytest.mark.slow
@pytest.mark.parametrize(("cell", "ohm", "held_v"), [("lfp", 6, None), ("lfp-280", 20, None), ("lfp-280", 9, 3.5)])
def test_a_bms_that_has_only_the_last_periods_of_each_charge(cell, ohm, held_v):
    scale = 130 if cell == "lfp" else 1
    pack = {"cell": cell, "scale": scale, "soc": [0.95] * 4, "ageing": "lfp-naumann"}
    pack["self_discharge_a"] = np.array([0.004, 0.005, 0.0005, 0.006]) / scale
    end = {"voltage_v": held_v, "until": {"current_a": 8}} if held_v else {"until": {"max_voltage_v": 3.55}}
    load = DAILY | {"steps": [DISCHARGE, {"c_rate": -0.2, "start_s": 43200} | end]}
    controller = BMS | {"when": ["charge"], "start_voltage_v": 3.4}
    given = life(730, controller, bleed_ohm=ohm, period_s=300, load=load) | {"pack": pack}
    ours, truth = (pybalance.run(given, resolution=each).summary for each in ("life", "averaged"))
    assert ours["usable_wh"] == pytest.approx(truth["usable_wh"], rel=0.01)
    assert ours["discharged_wh"] == pytest.approx(truth["discharged_wh"], rel=0.01)


def test_cold_days_that_deliver_next_to_nothing():
    pack = {"r0_ohm": 0.15, "activation_j_per_mol": 40000, "ambient_c": {"mean_c": 8, "yearly_swing_k": 15}}
    pack |= {"self_discharge_a": 0, "ageing_factor": 0.1}
    steps = [{"c_rate": 0.3, "until": {"min_voltage_v": 3.5}}, CHARGE | {"start_s": 43200}]
    given = life(200, "none", period_s=7200, load=DAILY | {"steps": steps}, pack=pack)
    ours, truth = (pybalance.run(given, resolution=each) for each in ("life", "averaged"))
    daily_wh = np.diff(ours.signals["discharged_wh"]) / np.diff(ours.signals["time_s"]) * DAY
    assert daily_wh.min() < 0.1 * daily_wh.max() and ours.summary["stepped_over"]
    assert ours.summary["discharged_wh"] == pytest.approx(truth.summary["discharged_wh"], rel=0.01)


def test_passes_of_a_week_in_which_the_cells_drift_far():
    pack = {"self_discharge_a": LEAK_A / 2, "ageing_factor": 0}
    given = life(365, "none", period_s=DAY, load=DAILY | {"every_s": 7 * DAY}, pack=pack)
    ours, truth = (pybalance.run(given, resolution=each).summary for each in ("life", "averaged"))
    assert ours["stepped_over"] and ours["discharged_wh"] == pytest.approx(truth["discharged_wh"], rel=0.003)


def test_a_balancer_that_jolts_the_cells_is_not_stepped_over():
    summary = pybalance.run(life(20, BMS, bleed_ohm=100, period_s=3600)).summary
    assert "in one control period" in in_full(summary)
