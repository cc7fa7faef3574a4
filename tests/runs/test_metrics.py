"""The papers' measures, against the papers' own tables and against closed forms."""

import numpy as np
import pytest
from support import SOC, scenario

import pybalance
from pybalance.runs.metrics import charge_efficiency, sample_std, seconds_per_percent


@pytest.mark.parametrize(
    ("end", "epsilon", "eta"),
    [
        ([67.83, 67.00, 66.80, 66.78, 66.65, 65.00], 0.93, 82.04),
        ([67.50, 67.20, 67.04, 67.00, 66.66, 66.48], 0.37, 93.11),
    ],
)
def test_epsilon_and_eta_follow_from_qis_table(end, epsilon, eta):
    soc = np.array(end) / 100
    assert 100 * sample_std(soc) == pytest.approx(epsilon, abs=0.01)
    assert 100 * charge_efficiency(np.array(SOC), soc, np.ones(6)) == pytest.approx(eta, abs=0.01)


def test_seconds_per_percent_follows_from_lius_table():
    assert seconds_per_percent(5980, 0.239, 0.004) == pytest.approx(254, abs=0.5)


def test_a_converter_of_known_efficiency_and_current():
    """Two cells of equal, constant voltage: the first gives 2 A, and the second takes 1.6 A."""
    pack = {"soc": [0.6, 0.5], "capacity_ah": [2.0, 4.0], "r0_ohm": 0, "ocv": {"polynomial": [3.7]}}
    run = {"duration_s": 400, "until": {"soc_range": 0.02}, "stop_when_balanced": False}
    given = scenario("buck-boost-chain", pack=pack, balancer={"efficiency": 0.8}, run=run)
    summary = pybalance.run(given).summary
    assert summary["charge_efficiency"] == pytest.approx(0.8, rel=1e-3)
    assert summary["seconds_per_percent"] == pytest.approx(0.01 / (2 / 7200 + 1.6 / 14400), rel=1e-3)
    assert summary["cutoff_time_s"] is None


def test_time_to_cut_off_and_what_has_no_meaning_under_load():
    given = scenario(pack={"min_voltage_v": 3.7}, load={"current_a": 2.2}, run={"duration_s": 3600})
    summary = pybalance.run(given).summary
    assert summary["cutoff_time_s"] == pytest.approx(3600 * (min(SOC) - (0.4 + 2.2 * 0.013) / 0.9), abs=0.1)
    assert summary["charge_efficiency"] is None and summary["seconds_per_percent"] is None


def test_one_cell_has_no_spread():
    assert sample_std(np.array([0.5])) is None
