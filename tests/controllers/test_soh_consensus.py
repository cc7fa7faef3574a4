"""The consensus iteration, the controller soh-consensus, and the cases of Wu Q. et al."""

import numpy as np
import pytest
from support import books_close, scenario

import pybalance
from pybalance.controllers._consensus import Consensus, links_of, most_gain
from pybalance.errors import InputError
from pybalance.papers import reproduce
from pybalance.results.data import per_cell
from pybalance.runs.prepare import prepare

CASES = ["no-control", "control", "heavy-load", "outage", "joining", "dod-error"]
SOH = [1.0, 0.97, 0.93, 0.9, 0.85, 0.8]


def agents(soh=SOH, duration_s=6, **options):
    return scenario(
        "cell-converters",
        {"kind": "soh-consensus", "period_s": 0.005, **options},
        pack={"soh": soh},
        balancer={"cycles_per_s": 100},
        load={"power_w": 30},
        run={"duration_s": duration_s, "until": {"soh_range": 0.002}, "stop_when_balanced": False},
    )


def iterate(links, gain, values, count):
    consensus = Consensus(links, gain, values)
    return np.array([consensus.step(values, np.ones(len(links), dtype=bool)) for _ in range(count)])


def test_two_agents_close_in_geometrically():
    steps = iterate(links_of("ring", 2), 0.1, np.array([0.2, 0.8]), 30)
    assert steps == pytest.approx(0.5 + np.outer(0.8 ** np.arange(1, 31), [-0.3, 0.3]))


def test_news_travels_one_link_in_an_iteration():
    steps = iterate(links_of("line", 8), 0.3, np.eye(8)[0], 7)
    assert np.array_equal(steps > 0, np.tri(7, 8, 1, dtype=bool))


@pytest.mark.parametrize(("graph", "eigenvalue"), [("ring", 4), ("line", 2 + 3**0.5), ("complete", 6)])
def test_the_limit_on_omega_is_where_the_iteration_turns_unstable(graph, eigenvalue):
    links, values = links_of(graph, 6), np.array(SOH)
    assert most_gain(links, 6) == pytest.approx(2 / eigenvalue)
    assert iterate(links, 1.96 / eigenvalue, values, 500)[-1] == pytest.approx(np.full(6, values.mean()))
    assert np.ptp(iterate(links, 2.04 / eigenvalue, values, 500)[-1]) > 1
    prepare(agents(graph=graph, omega=1.96 / eigenvalue))
    with pytest.raises(InputError, match=f"omega.*below {2 / eigenvalue:.4g}"):
        prepare(agents(graph=graph, omega=2 / eigenvalue))


def test_estimates_add_up_to_the_values_while_links_come_and_go():
    random, links = np.random.default_rng(1), links_of("complete", 7)
    consensus = Consensus(links, 0.1, np.zeros(7))
    for values in random.random((100, 7)):
        assert consensus.step(values, random.random(len(links)) < 0.7).sum() == pytest.approx(values.sum())


@pytest.mark.parametrize("seed", range(6))
def test_random_packs_balance_on_random_graphs_at_a_steady_load_voltage(seed):
    random = np.random.default_rng(seed)
    tree = [[int(random.integers(1, cell)), cell] for cell in range(2, 7)]
    result = pybalance.run(agents(random.uniform(0.85, 1, 6).tolist(), graph=tree, iterations=3))
    assert result.summary["balanced"] and books_close(result)
    assert np.ptp(per_cell(result.signals, "soh_{}", 6)[-1]) < 0.002
    assert result.signals["pack_voltage_v"].to_numpy() == pytest.approx(6 * 3.9)


def test_a_split_graph_balances_each_part_alone():
    cut = [{"start_s": 0, "links": [[4, 3], [1, 6]]}]
    end = per_cell(pybalance.run(agents(outages=cut)).signals, "soh_{}", 6)[-1]
    assert max(np.ptp(end[:3]), np.ptp(end[3:])) < 0.002
    assert end[0] - end[5] > 0.05


@pytest.mark.parametrize("case", CASES)
def test_the_powers_always_add_up_to_the_load(case):
    result = pybalance.run(f"wu-soh-{case}")
    power = result.signals.filter(regex=r"^power_\d_w").sum(axis=1).to_numpy()
    assert power == pytest.approx(result.scenario["load"]["power_w"], rel=1e-6)
    assert books_close(result)


def test_a_battery_neither_gives_nor_ages_before_it_joins():
    signals = pybalance.run("wu-soh-joining").signals
    before, after = signals[signals["time_s"] < 0.799], signals[signals["time_s"] > 0.801]
    assert (before["current_4_a"] == 0).all() and (before["soh_4"] == 0.8).all()
    assert (after["power_4_w"] > 4000).all()


def test_the_published_behaviour_is_shown():
    rows = reproduce("wu-soh")
    differing = [row["figure"] for row in rows if row["status"] == "differs"]
    assert differing == ["consensus: iterations to agree", "case 3: sooner at 36 kW"]
    assert {row["scenario"] for row in rows} >= {f"wu-soh-{case}" for case in CASES}


def test_real_cycles_take_as_many_as_compressed_ones():
    real = pybalance.run("wu-soh-real-cycles").summary["balance_time_s"] / 43200
    compressed = pybalance.run("wu-soh-control", overrides={"balancer.half_cycle_s": 21600})
    assert real == pytest.approx(100 * compressed.summary["balance_time_s"], rel=0.02)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"graph": "rung"}, "controller.graph cannot be 'rung'.*ring"),
        ({"graph": [[1, 2], [3, 4], [4, 5], [5, 6]]}, "from cell 1 to cell 3"),
        ({"graph": []}, "from cell 1 to cell 2"),
        ({"graph": [[1, 7]]}, "links cells 1 and 7"),
        ({"graph": [[2, 2]]}, "links cells 2 and 2"),
        ({"outages": [{"start_s": 2, "end_s": 1}]}, r"outages\[1\] has an end_s"),
        ({"outages": [{"start_s": 1, "links": [[1, 3]]}]}, "cells 1 and 3"),
        ({"joins": [{"cell": 7, "at_s": 1}]}, "from 1 to 6"),
        ({"joins": [{"cell": k, "at_s": 1} for k in range(1, 7)]}, "no cell to carry"),
        ({"dod_error": [0.1]}, "Give 6"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        prepare(agents(**options))


def test_only_cell_converters_and_soh_consensus_go_together():
    with pytest.raises(InputError, match="converter on each cell"):
        prepare(scenario("bleed", "soh-consensus"))
    with pytest.raises(InputError, match="soh-consensus"):
        prepare(scenario("cell-converters", "mean-difference"))


@pytest.mark.parametrize("power", [30, -30])
def test_a_switched_converter_leaves_and_joins_without_a_surge(power):
    data = agents(joins=[{"cell": 6, "at_s": 0.03}], duration_s=0.06, period_s=0.002)
    run = {"run.waveform_window_s": [0, 0.06], "run.samples_per_period": 2, "balancer.cycles_per_s": 0}
    signals = pybalance.run(data, resolution="switching", overrides=run | {"load.power_w": power}).signals
    volts = np.interp([0.029, 0.06], signals["time_s"], signals["output_voltage_6_v"])
    assert volts == pytest.approx([0, signals["setpoint_6_v"].iloc[-1]], abs=0.05)
    assert signals["inductor_current_6_a"].abs().max() < 2 * 4.4  # its mean at the rating
