"""`compare`: fair, ranked, and frank about what it left out."""

import json

import pandas as pd
import pytest
import tomli_w
from support import command, scenario

import pybalance
from pybalance.comparison.contenders import Contenders
from pybalance.comparison.ranking import compare
from pybalance.scenario.source import open_source

RUN = {"duration_s": 2000, "until": {"soc_range": 0.01}}
BASE = scenario("cuk-selector", {"kind": "mean-difference", "period_s": 5.0}, run=RUN)


@pytest.fixture(scope="module")
def found():
    topologies = ["bleed", "cuk-selector", "flyback-bidirectional"]
    return compare(BASE, topologies=topologies, controllers=["mean-difference", "optimal", "dispersion"])


@pytest.fixture
def file(tmp_path):
    (tmp_path / "pack.toml").write_text(tomli_w.dumps(BASE))
    return tmp_path / "pack.toml"


def test_a_row_is_the_run_of_that_design(found):
    row = found.table.set_index(["topology", "controller"]).loc["cuk-selector", "mean-difference"]
    alone = pybalance.run(BASE).summary
    for key in ("balance_time_s", "loss_j", "bound_time_s"):
        assert row[key] == alone[key]
    assert row["time_over_bound"] == alone["balance_time_s"] / alone["bound_time_s"]
    assert row["capacity_gained_ah"] == pytest.approx(2.2 * (0.18 - alone["soc_range"]))
    assert row["peak_current_a"] == pytest.approx(2.0)
    assert row["part_count"] == 2 + 1 + 1 + 12 + 1


def test_the_fastest_is_first_and_the_unbalanced_are_last(found):
    table = found.table
    assert table["topology"].tolist() == 2 * ["flyback-bidirectional"] + 2 * ["cuk-selector"] + 2 * ["bleed"]
    assert table["balanced"].tolist() == 4 * [True] + 2 * [False]
    assert table["balance_time_s"].dropna().is_monotonic_increasing
    assert (table["bound_time_s"].iloc[4:] > 2000).all()


def test_refused_designs_have_their_reason(found):
    assert [(each["controller"], each["status"]) for each in found.left_out] == 3 * [("dispersion", "refused")]
    assert all("needs both a bleed resistor" in each["reason"] for each in found.left_out)


def test_the_plot_shows_each_balanced_run(found):
    points = {tuple(line.get_xydata()[0]) for line in found.plot().axes[0].lines if len(line.get_xdata()) == 1}
    assert points == {(s["balance_time_s"], s["loss_j"]) for s in found.summaries if s["balanced"]}


def test_another_ranking():
    table = compare(BASE, topologies=["flyback-bidirectional", "cuk-selector"], controllers="optimal", rank_by="parts")
    assert table.table["part_count"].tolist() == [17, 18]


def test_keys_go_to_the_designs_for_which_they_mean_the_same():
    balancer = {"turns_ratio": 4, "inductance_h": 1e-3, "switch_ohm": 0.005, "current_a": 3.0, "module_size": 3}
    controller = {"kind": "dispersion", "epsilon": 0.01, "loss_weight": 0.5, "period_s": 2.0}
    field = Contenders(open_source(scenario("flyback-hybrid", controller, balancer=balancer, run=RUN)))
    own, other = field.design("flyback-hybrid", "dispersion"), field.design("dual-layer", "optimal")
    assert (own.topology.options.turns_ratio, own.controller.epsilon) == (4, 0.01)
    options = other.topology.options
    assert (options.turns_ratio, options.module_size, options.switch_ohm, options.current_a) == (0.5, 3, 0.005, 3)
    assert options.inductance_h < 1e-3
    assert (other.controller.loss_weight, other.period_s) == (0.5, 2)
    assert field.design("bleed", "threshold").topology.options.bleed_ohm == own.topology.options.bleed_ohm == 33
    assert "Only flyback-hybrid gets inductance_h, turns_ratio" in field.notes({"flyback-hybrid": own})[1]


def test_a_design_that_fails_is_listed_and_the_rest_are_kept(tmp_path):
    (tmp_path / "own.py").write_text("class Own:\n    def control(self, seen):\n        raise ValueError('no idea')\n")
    found = compare(BASE, topologies=["cuk-selector"], controllers=[f"{tmp_path}/own.py:Own", "mean-difference"])
    assert [summary["controller"] for summary in found.summaries] == ["mean-difference"]
    assert found.left_out[0]["status"] == "failed"
    assert "no idea" in found.left_out[0]["reason"]


def test_the_command_prints_json_alone_and_writes_files(capsys, file, tmp_path):
    choice = ["--topologies", "bleed", "cuk-selector", "--controllers", "threshold,dispersion"]
    status, out, err = command(capsys, "compare", file, *choice, "--json", "--out", tmp_path / "out")
    assert status == 0
    assert [(s["topology"], s["controller"]) for s in json.loads(out)] == [
        ("cuk-selector", "threshold"),
        ("bleed", "threshold"),
    ]
    assert "dispersion on bleed, cuk-selector: it needs" in err
    assert pd.read_csv(tmp_path / "out" / "comparison.csv")["balanced"].tolist() == [True, False]
    assert (tmp_path / "out" / "comparison.png").read_bytes().startswith(b"\x89PNG")


def test_the_table_says_which_design_did_not_balance(capsys, file):
    status, out, _ = command(capsys, "compare", file, "--topologies", "bleed", "--controllers", "threshold")
    assert status == 0
    assert "not met (duration)" in out.splitlines()[1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--topologies", "blead"], "Did you mean 'bleed'"),
        (["--controllers", "optimum"], "Did you mean 'optimal'"),
        (["--rank-by", "speed"], "cannot be ranked"),
        (["--set", "run.until="], "run.until is missing"),
        (["--set", "balancer.curent_a=1"], "Did you mean 'current_a'"),
        (["--set", "balancer.current_a=-1"], "balancer.current_a is -1"),
        (["--set", "pack.capacity_ah=0"], "pack.capacity_ah"),
        (["--set", "run=3"], "run"),
        (["--set", "controller=3"], "not a table"),
        (["--topologies", "bleed", "--controllers", "dispersion"], "no design could be run"),
        (["bleed"], "takes one scenario"),
    ],
)
def test_bad_input_is_one_paragraph(capsys, file, arguments, words):
    status, out, err = command(capsys, "compare", file, *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
