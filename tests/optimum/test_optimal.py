"""The controller `optimal`: close to the bound, and sensible where its plan is wrong."""

import pytest
from support import books_close, scenario

import pybalance
from pybalance.runs.prepare import prepare
from pybalance.runs.run import run_design

UNTIL = {"duration_s": 4000, "until": {"soc_range": 0.01}}


def optimal(topology, run=UNTIL, controller=None, **sections):
    design = prepare(scenario(topology, {"kind": "optimal"} | (controller or {}), run=run, **sections))
    return run_design(design, bound=False)


@pytest.mark.parametrize("name", ["ma-active", "ma-passive", "ma-bench", "liu-rest", "qi-rest", "wu-dual-layer-rest"])
def test_it_is_near_the_bound_and_beats_the_papers_controller(name):
    design = prepare(name)
    paper = run_design(design, bound=False).summary
    ours = pybalance.run(name, overrides={"controller": {"kind": "optimal", "period_s": design.period_s}})
    assert ours.summary["bound_time_s"] <= ours.summary["balance_time_s"] <= 1.05 * ours.summary["bound_time_s"]
    assert ours.summary["balance_time_s"] < paper["balance_time_s"]
    assert books_close(ours)


def test_the_weight_trades_time_for_loss_within_the_duration():
    runs = [optimal("buck-boost-chain", controller={"loss_weight": w}).summary for w in (0, 0.5, 0.8, 1)]
    times, losses = ([run[key] for run in runs] for key in ("balance_time_s", "loss_j"))
    assert times == sorted(times)
    assert losses == sorted(losses, reverse=True)
    assert 3000 < times[-1] < 4000
    assert losses[-1] < 0.75 * losses[0]


def test_it_goes_on_past_an_estimate_that_flatters_the_pack():
    wrong = [0.758, 0.72, 0.70, 0.65, 0.62, 0.582]  # the outer cells are further apart than this
    assert optimal("cuk-selector", estimator={"kind": "coulomb", "soc": wrong}).summary["balanced"]


def test_it_outruns_a_self_discharge_that_it_does_not_know():
    pack = {"self_discharge_a": [0, 0, 0, 0, 0.02, 0.04]}
    assert optimal("cuk-selector", controller={"loss_weight": 1}, pack=pack).summary["balanced"]


@pytest.mark.parametrize("topology", ["buck-boost-chain", "flyback-bidirectional", "selector-hybrid"])
@pytest.mark.parametrize("soc", [[1, 0.9, 1, 0.95, 1, 0.85], [0.2, 0.001, 0.15, 0.01, 0.2, 0.1]])
def test_it_neither_overfills_nor_empties_a_cell(topology, soc):
    assert optimal(topology, pack={"soc": soc}).summary["stop_reason"] == "balanced"


def test_without_a_criterion_it_reaches_its_own_range_and_rests():
    result = optimal("cuk-selector", run={"duration_s": 900}, controller={"soc_range": 0.03})
    assert 0.029 < result.summary["soc_range"] <= 0.03
    assert result.signals["setpoint_1_a"].iloc[-1] == 0


def test_it_meets_a_deviation_of_almost_nothing():
    assert optimal("dual-layer", run=UNTIL | {"until": {"soc_std": 1e-5}}).summary["balanced"]


def test_it_drives_a_switching_plant():
    pack, run = {"capacity_ah": 2e-4}, {"duration_s": 0.2, "until": {"soc_range": 0.02}}
    averaged, switching = (
        optimal("buck-boost-chain", run | {"resolution": resolution}, {"period_s": 1e-3}, pack=pack).summary
        for resolution in ("averaged", "switching")
    )
    assert switching["balance_time_s"] == pytest.approx(averaged["balance_time_s"], rel=0.1)


def test_it_is_refused_without_paths():
    with pytest.raises(pybalance.InputError, match="optimal cannot drive none"):
        optimal("none")
