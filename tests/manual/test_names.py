import re

from support import ROOT, scenario

import pybalance
from pybalance.estimators import EstimatorOptions
from pybalance.runs.prepare import prepare
from pybalance.topologies import topology_names


def named_in(page):
    return set(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text(encoding="utf-8")))


def test_the_manual_names_every_summary_key_and_signal():
    pack = {"r1_ohm": 0.01, "c1_f": 100}
    result = pybalance.run(scenario("selector-hybrid", pack=pack, estimator={"kind": "coulomb"}))
    names = {*result.summary, *result.summary["losses_j"], *result.signals}
    for name in topology_names():
        topology = prepare(scenario(name)).topology
        names |= {*topology.parts(), *topology.states(), *topology.waveforms()}
    known = {name.replace("_K", "") for name in named_in("results.md")}
    assert {re.sub(r"_\d+", "", name) for name in names} - known == set()


def test_the_manual_names_every_estimator_key():
    assert set(EstimatorOptions.model_fields) - named_in("estimation.md") == set()
