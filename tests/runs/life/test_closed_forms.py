"""Years of a pack, against figures that can be worked out by hand."""

import numpy as np
import pytest
from lives import DAILY, DAY, LEAK_A, YEAR, life
from support import books_close

import pybalance
from pybalance.runs.life.history import History
from pybalance.runs.life.remarks import life_warnings
from pybalance.runs.prepare import prepare

NO_AGEING = {"ageing_factor": 0}
LINEAR = {"calendar_fade": {"share": 0.03}}


def test_ten_years_on_a_shelf_follow_the_law():
    pack = {"soc": [0.5] * 4, "self_discharge_a": 0, "ageing": "lfp-naumann", "ageing_factor": [1, 1, 2, 0.5]}
    summary = pybalance.run(life(3650, "none", load={}, pack=pack)).summary
    lost = 1.2571e-5 * 0.60225 * np.sqrt(10 * YEAR) * np.array([1, 1, 2, 0.5])
    assert summary["final_capacity_ah"] == pytest.approx(2.2 * (1 - lost), rel=1e-4)
    assert summary["end_time_s"] == 10 * YEAR and summary["simulated_s"] < 30 * DAY


@pytest.fixture(scope="module")
def held():
    pack = {"soc": [0.95] * 4, "self_discharge_a": LEAK_A / 10} | NO_AGEING
    return pybalance.run(life(5 * 365, bleed_ohm=3000, pack=pack))


def test_without_a_balancer_the_spread_of_self_discharge_is_lost(held):
    usable_ah = 2.2 - np.ptp(LEAK_A / 10) * 24 * 5 * 365
    mean_soc = 1 - (usable_ah / 2 + (LEAK_A.mean() - LEAK_A.min()) / 10 * 24 * 5 * 365) / 2.2
    assert held.summary["no_balancer_usable_wh"] == pytest.approx(4 * usable_ah * (3.3 + 0.9 * mean_soc), rel=1e-3)
    assert held.summary["no_balancer_life_years"] == pytest.approx(0.2 * 2.2 / np.ptp(LEAK_A / 10) / 8760, rel=0.01)


def test_resistors_that_hold_a_pack_burn_that_spread(held):
    summary = held.summary
    burnt_ah = (LEAK_A.max() - LEAK_A).sum() / 10 * 24 * 5 * 365
    assert 3.3 * burnt_ah < summary["balancer_loss_wh"] < 4.2 * burnt_ah
    assert summary["usable_wh"] == pytest.approx(4 * 2.2 * 3.75, rel=2e-3) and summary["life_years"] is None
    volts = 3.3 + 0.9 * 0.525 - 0.66 * 0.013
    assert summary["discharged_wh"] == pytest.approx(5 * 365 * 4 * 2.2 * 0.85 * volts, rel=2e-3)
    assert books_close(held, 1e-5) and not summary["warnings"]


def test_few_cycles_are_simulated(held):
    assert held.summary["stepped_over"] and held.summary["simulated_s"] < held.summary["end_time_s"] / 100
    assert all(held.signals[name].is_monotonic_increasing for name in ("time_s", "discharged_wh", "balancer_loss_wh"))
    assert held.signals["time_s"].iloc[-1] == 5 * YEAR


def test_the_losses_split_into_ageing_spread_and_imbalance():
    pack = {"soc": [0.5, 0.5, 0.6, 0.5], "self_discharge_a": 0, "ageing": LINEAR, "ageing_factor": [1, 2, 1, 1]}
    result = pybalance.run(life(5 * 365, "none", load={}, pack=pack, run={"end_of_life": 0.85}))
    summary, capacity = result.summary, 2.2 * (1 - 0.15 * np.array([1, 2, 1, 1]))
    assert summary["lost_to_ageing_wh"] == pytest.approx(3.75 * (8.8 - capacity.sum()), rel=1e-4)
    levelled = (capacity[1] * (4.2 - 0.45 * capacity[1] / capacity)).sum()
    assert summary["lost_to_spread_wh"] == pytest.approx(3.75 * capacity.sum() - levelled, rel=1e-4)
    assert summary["usable_ah"] == pytest.approx(0.5 * capacity[1] + 0.4 * capacity[2], rel=1e-4)
    lost = sum(summary[f"lost_to_{cause}_wh"] for cause in ("ageing", "spread", "imbalance"))
    assert summary["initial_perfect_wh"] - lost == pytest.approx(summary["usable_wh"])
    usable = np.interp(summary["life_years"] * YEAR, result.signals["time_s"], result.signals["usable_wh"])
    assert usable == pytest.approx(0.85 * summary["initial_usable_wh"], rel=1e-4)


def test_seasons_age_a_cell_by_the_mean_of_the_arrhenius_factor():
    law = {"calendar_fade": {"share": 0.02, "activation_j_per_mol": 40000}}
    pack = {"self_discharge_a": 0, "ageing": law, "ageing_factor": 1, "ambient_c": {"mean_c": 20, "yearly_swing_k": 12}}
    summary = pybalance.run(life(4 * 365, "none", load={}, pack=pack)).summary
    kelvin = 293.15 + 12 * np.cos(np.linspace(0, 2 * np.pi, 1000, endpoint=False))
    lost = 4 * 0.02 * np.exp(40000 / 8.314462618 * (1 / 298.15 - 1 / kelvin)).mean()
    assert 1 - summary["final_capacity_ah"][0] / 2.2 == pytest.approx(lost, rel=0.025)
    assert summary["simulated_s"] < summary["end_time_s"] / 30


def test_a_cut_off_in_a_late_year_is_found_to_the_day():
    """The load asks for 1.2 Ah whatever the cells hold, and they fade by 15 % a year."""
    load = DAILY | {"steps": [{"current_a": 0.6, "duration_s": 7200}, DAILY["steps"][1]]}
    pack = {"self_discharge_a": 0, "ageing": {"calendar_fade": {"share": 0.15}}, "ageing_factor": 1}
    summary = pybalance.run(life(3650, "none", load=load, pack=pack)).summary
    assert summary["stop_reason"] == "min_soc" and summary["cutoff_time_s"] == summary["end_time_s"]
    assert summary["end_time_s"] == pytest.approx((1 - 1.2 / 0.95 / 2.2) / 0.15 * YEAR, abs=1.5 * DAY)
    assert "stopped_early" in [each["code"] for each in summary["warnings"]]


def test_a_counted_repeat_and_the_steps_around_it_keep_their_times():
    steps = [
        {"duration_s": 100 * DAY},
        DAILY | {"repeat": 200},
        {"current_a": 0.1, "start_s": 400 * DAY, "duration_s": 3600},
    ]
    pack = {"soc": [0.95] * 4, "self_discharge_a": 0} | NO_AGEING
    summary = pybalance.run(life(500, "none", load=steps, pack=pack)).summary
    volts = 3.3 + 0.9 * 0.525 - 0.66 * 0.013
    assert summary["discharged_wh"] == pytest.approx(200 * 4 * 2.2 * 0.85 * volts + 0.4 * 4.13, rel=2e-4)
    assert summary["final_soc"] == pytest.approx([0.95 - 0.1 / 2.2] * 4, abs=1e-5)
    assert summary["simulated_s"] < 150 * DAY


def test_a_pack_that_runs_down_on_a_shelf_does_so_at_its_worst_cells_rate():
    pack = {"self_discharge_a": LEAK_A / 10} | NO_AGEING
    summary = pybalance.run(life(3 * 365, bleed_ohm=100, load={}, pack=pack)).summary
    assert summary["final_soc"] == pytest.approx([0.9 - 4e-5 * 24 * 3 * 365 / 2.2] * 4, abs=0.02)


@pytest.mark.parametrize(
    ("delivered", "usable", "is_worse"),
    [(1.06, 0.98, False), (1.0, 0.98, True), (0.98, 1.0, True), (0.998, 0.998, False)],
)
def test_a_balancer_is_judged_first_by_what_the_load_gets(held, delivered, usable, is_worse):
    """Converters may deliver more from a pack that holds less at rest."""
    summary = held.summary | {"no_balancer_end_time_s": 5 * YEAR, "error_estimate": 0.002}
    summary |= {"no_balancer_discharged_wh": summary["discharged_wh"] / delivered}
    summary |= {"no_balancer_usable_wh": summary["usable_wh"] / usable}
    found = life_warnings(prepare(held.scenario), History(None), summary)
    assert ("made_worse" in [each["code"] for each in found]) == is_worse


@pytest.mark.parametrize("period_s", [3600, DAY])
def test_cycles_keep_their_depth_as_the_cells_fade(period_s):
    law = {"cycle_fade": {"share": 0.3, "cycles": 1000, "by_depth": [1, 0]}}
    pack = {"soc": [0.95] * 4, "self_discharge_a": 0, "ageing": law, "ageing_factor": 1}
    summary = pybalance.run(life(4 * 365, "none", period_s=period_s, pack=pack)).summary
    assert 1 - summary["final_capacity_ah"][0] / 2.2 == pytest.approx(0.3 * 0.85 * 4 * 365 * 0.85 / 1000, rel=0.01)
