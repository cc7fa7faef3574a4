"""A life result in words, plots and files."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tomli_w
from support import command, life_scenario

import pybalance
from pybalance.views.verdict import verdict

YEAR_S = 365 * 86400


@pytest.fixture(scope="module")
def result():
    return pybalance.run(life_scenario())


@pytest.fixture
def said(result):
    figures = {"end_time_s": 10 * YEAR_S, "discharged_wh": 44e6, "usable_wh": 12e3, "life_years": 8.0}
    figures |= {"no_balancer_end_time_s": 10 * YEAR_S, "no_balancer_discharged_wh": 40e6}
    figures |= {"no_balancer_usable_wh": 8e3, "no_balancer_life_years": 2.0}
    figures |= {"balancer_loss_wh": 17e3, "error_estimate": 0.003, "warnings": []}
    return lambda **changes: verdict(result.summary | figures | changes, result.scenario)


def test_the_verdict_says_what_the_balancer_is_worth(said):
    assert said() == (
        "Over 10 years the pack delivered 44 MWh with this balancer against 40 MWh without it (10 % more), and the "
        "balancer consumed about 17 kWh. At the end 12 kWh were usable against 8 kWh without it (50 % more), and "
        "the pack's life was 8 years against 2 years."
    )
    assert said(controller="none").startswith("Over 10 years the pack delivered 44 MWh with no balancing. At the end")
    assert "(1 % less)" in said(discharged_wh=39.6e6)
    assert "life was over 10 years against 2 years" in said(life_years=None)
    assert "over 10 years either way" in said(life_years=None, no_balancer_life_years=None)


@pytest.mark.parametrize("change", [{"discharged_wh": 40.1e6}, {"usable_wh": 7.99e3}, {"life_years": 2.02}])
def test_a_difference_within_the_error_is_too_small_to_tell(said, change):
    assert said(**change).count("too small to tell") == 1
    assert "too small" not in said(**change, error_estimate=1e-4)


def test_runs_of_unequal_length_are_not_compared(said):
    reference = said(no_balancer_end_time_s=5 * YEAR_S)
    own = said(end_time_s=4 * YEAR_S, stop_reason="min_soc", stop_cell=2, life_years=None)
    assert "the run stopped early, after 5 years" in reference
    assert "stopped early after 4 years (cell 2 was empty)" in own and "life had not ended" in own
    assert "%" not in reference + own


def test_harm_comes_first(said):
    assert said(warnings=[{"code": "made_worse", "message": ""}]).startswith("Harmful: the pack is worse than without")


def test_the_plot_draws_the_references_and_losses_that_add_up(result):
    usable, lost, cells, consumed = result.plot().axes
    summary, ends = result.summary, {line.get_label(): line.get_ydata()[-1] for line in usable.lines}
    keys = {
        "this balancer": "usable_wh",
        "no balancer": "no_balancer_usable_wh",
        "perfect balancer": "perfect_usable_wh",
    }
    assert {label: ends[label] for label in keys} == pytest.approx({k: summary[v] for k, v in keys.items()}, rel=1e-4)
    assert ends["end of life"] == pytest.approx(0.8 * summary["initial_usable_wh"])
    corners = lost.collections[-1].get_paths()[0].vertices
    top = corners[corners[:, 0] == corners[:, 0].max(), 1].max()
    assert top == pytest.approx(summary["initial_perfect_wh"] - summary["usable_wh"], abs=0.01)
    assert [line.get_ydata()[-1] for line in cells.lines] == pytest.approx(summary["final_capacity_ah"])
    assert consumed.lines[0].get_ydata()[-1] == pytest.approx(summary["balancer_loss_wh"])


def test_it_is_saved_twice_and_read_back(result, tmp_path):
    result.save(tmp_path)
    again = pybalance.load_result(result.save(tmp_path))
    pd.testing.assert_frame_equal(again.signals, result.signals)
    assert again.summary == result.summary and repr(again) == repr(result)
    for text in ((tmp_path / "report.html").read_text(encoding="utf-8"), again._repr_html_()):
        assert "Lost to spread" in text and "do not forecast" in text and "stepped over" in text
    (tmp_path / "summary.json").write_text(json.dumps(result.summary | {"lost_to_spread_wh": "much"}))
    with pytest.raises(pybalance.InputError, match="damaged"):
        pybalance.load_result(tmp_path)


def test_a_partial_result_has_no_reference(tmp_path):
    rule = "class Own:\n    def control(self, seen):\n        assert seen.time_s < 3 * 86400\n"
    (tmp_path / "own.py").write_text(rule)
    given = life_scenario(run={"step_over": False}) | {
        "controller": {"kind": f"{tmp_path}/own.py:Own", "period_s": 600}
    }
    with pytest.raises(pybalance.SimulationError) as failure:
        pybalance.run(given)
    partial = pybalance.load_result(failure.value.partial.save(tmp_path / "out"))
    assert "Partial result, with no run without a balancer to compare: the run failed. Over its first" in repr(partial)
    assert "no balancer" not in [line.get_label() for line in partial.plot().axes[0].lines]


def test_the_command_speaks_of_years_and_watt_hours(capsys, tmp_path):
    (tmp_path / "life.toml").write_text(tomli_w.dumps(life_scenario()))
    status, out, _ = command(capsys, "run", tmp_path / "life.toml")
    assert status == 0 and "Over 1 year the pack delivered" in out and "Lost to imbalance" in out
    assert not {"J", "s"} & set(out.split())


def test_a_day_says_where_in_the_life_it_lies(result):
    day = result.zoom(100.5 * 86400)
    assert "Day 101 of year 1 of a life run" in repr(day)
    later = replace(day, summary=day.summary | {"day": {"at_s": 6.5 * YEAR_S, "start_s": np.floor(6.5 * YEAR_S)}})
    assert "Day 183 of year 7" in repr(later)
