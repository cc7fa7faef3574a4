"""Studies of a life: the distribution over a fleet, and the least current that suffices."""

import math

import pandas as pd
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from support import command, life_scenario, scenario

import pybalance
from pybalance.results.fleet import CURRENT, Enough, fleets, least_currents
from pybalance.views.fleet_words import answer, doubts
from pybalance.views.study import draw

RUN = {
    "discharged_wh": 100.0,
    "no_balancer_discharged_wh": 90.0,
    "gain_wh": 10.0,
    "usable_wh": 9.0,
    "life_years": None,
    "imbalance": 0.0,
    "worst_imbalance": 0.0,
    "balancer_loss_wh": 1.0,
    "error_estimate": 0.001,
    "stop_reason": "duration",
    "warnings": "",
    "error": None,
}
FAILED = dict.fromkeys(RUN) | {"error": "it broke"}


def table_of(*changes):
    return pd.DataFrame([RUN | each for each in changes])


def least(*changes, **limits):
    return least_currents(table_of(*changes), [CURRENT, "pack.seed"], Enough(**limits))[0]


def test_a_study_of_a_life_carries_its_answer():
    table = pybalance.sweep({"scenario": life_scenario(), "grid": {"balancer.bleed_ohm": [1e5, 100]}}, workers=1)
    assert [each["value"] for each in table.attrs["least_currents"]] == [100]


@pytest.mark.slow
def test_a_study_finds_the_resistor_that_outruns_the_self_discharge(capsys, tmp_path):
    """The leaks differ by 0.1 mA. The largest resistor draws 0.04 mA, so even if it were always on it would lose."""
    grid = {"balancer.bleed_ohm": [1e5, 100, 330], "pack.seed": [1, 2]}
    study = {"scenario": life_scenario(), "grid": grid}
    table = pybalance.sweep(study, tmp_path / "out", workers=1)
    (found,) = table.attrs["least_currents"]
    assert (found["value"], found["suffice"], found["packs"], found["is_smallest_tried"]) == (330, 2, 2, False)
    assert found["current_a"] == pytest.approx(4.1 / 330, rel=0.05)
    weak = table[table["balancer.bleed_ohm"] == 1e5]
    assert table.attrs["fleets"][0]["gain_wh"][::2] == sorted(weak["discharged_wh"] - weak["no_balancer_discharged_wh"])

    (tmp_path / "lax.toml").write_text(tomli_w.dumps(study | {"max_imbalance": 0.9}))
    journal = (tmp_path / "out" / "runs.jsonl").read_text()
    status, out, _ = command(capsys, "sweep", tmp_path / "lax.toml", "--out", tmp_path / "out")
    assert status == 0 and "already suffices: 100000 ohm" in out and "life years" in out and "median s" not in out
    assert (tmp_path / "out" / "runs.jsonl").read_text() == journal


def test_no_pack_drops_out_of_a_distribution_unsaid():
    table = table_of({"life_years": 3.0}, {}, {}, {}, {"stop_reason": "min_soc", "usable_wh": 99.0}, FAILED)
    (fleet,) = fleets(table, [], Enough())
    assert fleet["life_years"] == [-math.inf, math.inf, math.inf]
    assert fleet["usable_wh"] == [-math.inf, 9, 9]
    assert [fleet[key] for key in ("runs", "failed", "stopped_early", "outlasted", "suffice")] == [6, 1, 1, 3, 4]
    title = draw("fleet", table, {}, 6).get_suptitle()
    assert "1 failed" in title and "1 stopped early" in title and "3 lived beyond the run" in title


@pytest.mark.parametrize(
    "flaw",
    [{"imbalance": 0.02}, {"worst_imbalance": 0.05}, {"stop_reason": "balanced"}, {"warnings": "made_worse"}, FAILED],
)
def test_what_does_not_suffice(flaw):
    assert least(flaw | {CURRENT: 1}, {CURRENT: 2})["value"] == 2
    assert answer(least(flaw | {CURRENT: 1}, flaw | {CURRENT: 2})).startswith("No current that was tried suffices")


def test_the_answer_comes_with_its_doubts():
    found = least({CURRENT: 1, "imbalance": 0.0095}, {CURRENT: 2}, {CURRENT: 4, "imbalance": 0.1})
    assert answer(found) == "The smallest current that was tried already suffices: 1 A (1 of 1 pack)."
    assert doubts(found) == ["More is not enough at 4 A.", "Within the error estimate, it may be from 1 A to 2 A."]


@settings(max_examples=15)
@given(st.lists(st.integers(0, 20), min_size=2, max_size=4), st.sampled_from([5, 50, 95, 100]))
def test_the_least_current_is_the_first_with_enough_good_packs(good, share):
    runs = [{CURRENT: amps, "imbalance": 0.1 * (k >= count)} for amps, count in enumerate(good, 1) for k in range(20)]
    expected = next((amps for amps, count in enumerate(good, 1) if 5 * count >= share), None)
    assert least(*runs[::-1], fleet_share=share / 100)["value"] == expected


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ({"scenario": scenario(), "max_imbalance": 0.02}, "max_imbalance is for studies of a life"),
        ({"scenario": life_scenario(), "fleet_share": 95}, "fleet_share is 95"),
    ],
)
def test_a_limit_that_cannot_act_is_refused(study, words):
    with pytest.raises(pybalance.InputError, match=words):
        pybalance.sweep(study)
