"""Which runs a study stands for, and what is refused."""

import itertools
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import scenario

from pybalance import InputError
from pybalance.sweeps.journal import fingerprint
from pybalance.sweeps.study import open_study, ready_studies

SPREAD = {"cells": 6, "soc": {"low": 0.4, "high": 0.6}}


def study(text="", **keys):
    return open_study({"scenario": scenario("bleed"), **keys, **tomllib.loads(text)})


@settings(max_examples=15)
@given(st.integers(1, 3), st.integers(1, 3), st.integers(1, 3), st.integers(0, 2**40))
def test_each_design_meets_each_pack_once(ohms, spans, samples, seed):
    grid = {"balancer.bleed_ohm": [10, 20, 30][:ohms], "run.duration_s": [1, 2, 3][:spans]}
    cases = {"a": {"balancer.switch_ohm": 0.1}, "b": {"balancer.switch_ohm": 0.2}}
    found = study(scenario=scenario("bleed", pack=SPREAD), grid=grid, cases=cases, samples=samples, seed=seed)
    designs = [found.design(found.inputs(run)) for run in range(found.runs)]
    runs = [(d.topology.options.switch_ohm, d.topology.options.bleed_ohm, d.duration_s, d.pack.soc[0]) for d in designs]
    packs = {run[-1] for run in runs}
    assert len(packs) == samples and sorted(runs) == sorted(itertools.product([0.1, 0.2], *grid.values(), packs))


def test_draws_follow_their_distributions_and_are_independent():
    found = study("""
        samples = 1000
        [random]
        balancer.bleed_ohm = { mean = 30, std = 2 }
        balancer.switch_ohm = { low = 0.01, high = 0.03 }
        run.duration_s = [1, 2]""")
    normal, uniform, choice = np.array([[found.inputs(run)[key] for run in range(1000)] for key in found.random])
    assert stats.kstest(normal, stats.truncnorm(-3, 3, 30, 2).cdf).pvalue > 0.01
    assert stats.kstest(uniform, stats.uniform(0.01, 0.02).cdf).pvalue > 0.01
    assert set(choice) == {1, 2} and abs(choice.mean() - 1.5) < 0.05
    assert np.abs(np.corrcoef([normal, uniform, choice]) - np.eye(3)).max() < 0.1


def test_a_sample_depends_on_the_seed_alone():
    ohm = {"balancer.bleed_ohm": {"low": 10, "high": 20}}
    few, more = study(random=ohm, samples=3), study(random={"run.duration_s": [1, 2]} | ohm, samples=9)
    other = study(random=ohm, samples=3, seed=1)
    first, second, third = (each.inputs(2)["balancer.bleed_ohm"] for each in (few, more, other))
    assert first == second != third


def test_sensor_noise_gets_a_seed_for_each_sample():
    found = study(samples=2, set={"estimator.voltage_noise_v": 0.001})
    assert len({found.design(found.inputs(run)).estimator.seed for run in (0, 1)}) == 2


def test_another_topology_or_controller_leaves_only_the_keys_behind_that_it_lacks():
    table = scenario("cuk-chain", {"kind": "fixed-duty", "duty": 0.5, "period_s": 2}, balancer={"capacitance_f": 1e-3})
    grid = {"balancer.topology": ["cuk-selector", "bleed"], "controller.kind": ["threshold"]}
    found = study(scenario=table, grid=grid)
    cuk, bleed = (found.design(found.inputs(run)) for run in (0, 1))
    assert cuk.topology.options.capacitance_f == 1e-3 and bleed.topology.name == "bleed" and bleed.period_s == 2
    with pytest.raises(InputError, match="no key 'capacitance_ff'"):
        study(scenario=table, grid=grid, set={"balancer.capacitance_ff": 1})


def test_keys_mean_the_same_with_and_without_quotes():
    text = "[set]\nQpack.capacity_ahQ = {low = 2, high = 3}\n[grid]\nQrun.until.soc_rangeQ = [0.1, 0.2]"
    quoted, bare = study(text.replace("Q", '"')), study(text.replace("Q", ""))
    assert fingerprint(quoted) == fingerprint(bare) and bare.design(bare.inputs(1)).run.until.soc_range == 0.2


@pytest.mark.parametrize("name", ready_studies())
def test_ready_studies_are_valid_throughout(name):
    found = open_study(name)
    assert len({str(found.design(found.inputs(run)).table()) for run in range(found.designs)}) == found.designs > 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format = 2", "reads format 1"),
        ("sample = 3", "Did you mean 'samples'"),
        ("samples = 0", "samples is 0"),
        ("samples = 5", "nothing is drawn"),
        ("scenario = 'absent.toml'", "no file or ready scenario"),
        ("scenario = 3", "scenario is 3"),
        ("[grid]\nbalancer.bleed_om = [1, 2]", "Did you mean 'bleed_ohm'"),
        ("[grid]\nbalancer.bleed_ohm = 3", "List its values"),
        ("[grid]\nbalancer.bleed_ohm = []", "List its values"),
        ("[grid]\nbalancer.bleed_ohm = [1, nan]", "not a finite number"),
        ("[grid]\nbalancer.bleed_ohm = {low = 1, high = 2}", "List its values"),
        ("[grid]\nbleed_ohm = [1]", "keys start with a section"),
        ("[grid]\nbalancer.bleed_ohm = [1]\nsamples = 4", "above its first table"),
        ("[grid]\nbalancer.bleed_ohm = [1]\n'balancer.bleed_ohm' = [2]", "twice"),
        ("[grid]\nbalancer.bleed_ohm = [1]\n[random]\nbalancer.bleed_ohm = [2]", "Keep one"),
        ("[grid]\nbalancer.bleed_ohm = [1]\n[cases.a]\nbalancer.bleed_ohm = 2", "Keep one"),
        ("[random]\nbalancer.bleed_ohm = {mean = 3}", "either mean and std"),
        ("[random]\nbalancer.bleed_ohm = {mean = 3, sd = 1}", "Did you mean 'std'"),
        ("[random]\nbalancer.bleed_ohm = {min = 3, max = 4}", "low and high"),
        ("samples = 2_000_000\n[random]\nbalancer.bleed_ohm = [1, 2]", "the limit is 1,000,000"),
    ],
)
def test_bad_studies_are_refused_with_the_reason(text, words):
    with pytest.raises(InputError, match=words):
        study(text)


def test_a_scenario_is_not_taken_for_a_study():
    with pytest.raises(InputError, match="this is a scenario"):
        open_study(scenario())
