"""`compare` by energy, usable energy and life."""

import pandas as pd
import pytest
import tomli_w
from support import command, life_scenario, scenario

import pybalance
from pybalance.comparison import worth
from pybalance.comparison.contenders import Contenders
from pybalance.scenario.source import open_source

YEAR_S = 365 * 86400


def test_a_criterion_that_is_met_does_not_end_a_life():
    given = life_scenario(run={"until": {"soc_range": 0.05}, "duration_years": 0.02})
    table = pybalance.compare(given, topologies="bleed", controllers="bms").table
    assert table["end_time_s"].tolist() == pytest.approx([0.02 * YEAR_S] * 2)


def test_a_life_is_compared_with_the_pack_without_a_balancer():
    given = life_scenario()
    found = pybalance.compare(given, topologies="bleed", controllers=["none", "bms"])
    alone, table = pybalance.run(given).summary, found.table
    assert found.rank_by == "energy" and table["end_time_s"].tolist() == pytest.approx([YEAR_S] * 3)
    assert table.loc[1, ["controller", "discharged_wh"]].tolist() == ["bms", alone["discharged_wh"]]
    assert table.loc[1, "gain_wh"] == pytest.approx(
        alone["discharged_wh"] - alone["no_balancer_discharged_wh"], rel=0.05
    )
    assert sorted(table["topology"].iloc[1:]) == ["bleed", "none"]
    assert table["ties_with"].fillna(0).tolist() == [0, 0, 2]


def test_the_command_skips_what_would_simulate_every_cycle(capsys, tmp_path):
    (tmp_path / "life.toml").write_text(tomli_w.dumps(life_scenario(estimator={"kind": "coulomb"})))
    choice = ["--topologies", "bleed", "--rank-by", "life", "--out", tmp_path]
    status, out, _ = command(capsys, "compare", tmp_path / "life.toml", *choice)
    assert status == 0 and "Life (years)" in out and "no balancer" in out.splitlines()[2]
    assert "optimal on bleed: it would simulate every cycle" in out
    assert pd.read_csv(tmp_path / "comparison.csv")["controller"].tolist() == ["bms", "none"]


def test_a_slow_design_runs_if_it_is_named():
    field = Contenders(open_source(life_scenario()), to_balance=False)
    slow, converters = field.design("bleed", "optimal"), field.design("cell-converters", "soh-consensus")
    assert "--controllers" in field.why_too_slow("bleed", "optimal", slow, chosen=False)
    assert field.why_too_slow("bleed", "optimal", slow, chosen=True) is None
    assert "--topologies" in field.why_too_slow("cell-converters", "soh-consensus", converters, chosen=True)
    assert field.design("flyback-bidirectional", "bms").controller.start_voltage_v == 4.0


def entry(name, energy=100.0, usable=10.0, life=None, years=10, harm=False):
    figures = {"discharged_wh": energy, "usable_wh": usable, "life_years": life, "end_time_s": years * YEAR_S}
    stop, warnings = "duration" if years == 10 else "min_soc", [{"code": "over_voltage"}] * harm
    return figures | {"name": name, "resolution": "life", "stop_reason": stop, "warnings": warnings}


@pytest.mark.parametrize(
    ("rank_by", "names", "ties"),
    [
        ("energy", "close best lasting poor stopped harmful", [None, 1, None, None, None, None]),
        ("usable", "best lasting close poor stopped harmful", [None, None, None, None, None, None]),
        ("life", "best lasting close poor stopped harmful", [None, None, None, 3, None, None]),
    ],
)
def test_each_design_ranks_as_it_deserves(rank_by, names, ties):
    entries = [
        entry("harmful", energy=200, usable=20, harm=True),
        entry("stopped", energy=10, usable=15, years=1),
        entry("poor", energy=50, usable=5, life=6.9),
        entry("close", energy=100.2, usable=7, life=7),
        entry("lasting", energy=90, usable=9),
        entry("best"),
    ]
    ranked = sorted((each | {"error_estimate": 0.003} for each in entries), key=lambda e: worth.order(e, rank_by))
    worth.mark_ties(ranked, rank_by, 0.8)
    assert ([each["name"] for each in ranked], [each["ties_with"] for each in ranked]) == (names.split(), ties)


def test_an_averaged_run_is_ranked_by_energy_without_a_criterion(capsys, tmp_path):
    given = scenario("cuk-selector", {"period_s": 5.0}, load={"current_a": 2.2}, run={"duration_s": 4000})
    found = pybalance.compare(
        given, topologies=["bleed", "cuk-selector"], controllers="mean-difference", rank_by="energy"
    )
    assert found.table["topology"].tolist() == ["cuk-selector", "bleed"]
    assert found.table["discharged_wh"].iloc[0] > 1.05 * found.table["discharged_wh"].iloc[1]
    assert found.plot().axes[0].get_xlabel() == "Energy delivered (Wh)"
    (tmp_path / "rest.toml").write_text(tomli_w.dumps(given | {"load": {}}))
    choice = ["--topologies", "bleed", "--controllers", "threshold", "--rank-by", "energy"]
    status, out, _ = command(capsys, "compare", tmp_path / "rest.toml", *choice)
    assert status == 0 and "Usable (Wh)" in out and "The load drew no energy" in out


@pytest.mark.parametrize(
    ("given", "rank_by", "words"),
    [
        (life_scenario(), "time", "Rank by energy"),
        (life_scenario(), "bound", "once"),
        (scenario(), "life", "only a life"),
    ],
)
def test_a_ranking_of_another_resolution_is_refused(given, rank_by, words):
    with pytest.raises(pybalance.InputError, match=words):
        pybalance.compare(given, rank_by=rank_by)
