"""The papers' controllers, against hand calculations and in closed loop."""

import numpy as np
import pytest
from support import SOC, books_close, scenario

import pybalance
from pybalance import InputError, Observation
from pybalance.runs.controllers import make_controller
from pybalance.runs.prepare import prepare

CHARGE_AS = 2.2 * 3600


def controller(topology, kind, **keys):
    return make_controller(prepare(scenario(topology, {"kind": kind, "period_s": 1.0, **keys})))


def seeing(soc, voltage_v=None, current_a=0.0):
    soc = np.array(soc, dtype=float)
    volts = 3.3 + 0.9 * soc if voltage_v is None else np.array(voltage_v)
    return Observation(0.0, soc, volts, np.zeros(6) + current_a, 0.0, volts.sum(), np.zeros(0))


def test_dispersion_bleeds_as_ohms_law_says():
    """The deviation of one high cell among six is sqrt(5) / 6 of its lead."""
    charge = 10 * (0.1 - 0.02 * 6 / np.sqrt(5))
    assert pybalance.run("ma-passive").summary["balance_time_s"] == pytest.approx(charge * 30.02 / 3.66, rel=1e-3)


def test_dispersion_chatters_unless_latched():
    latched, afresh = (pybalance.run("ma-active", overrides={"controller.latched": on}) for on in (True, False))
    assert latched.summary["losses_j"]["bleed"] == 0 < afresh.summary["losses_j"]["bleed"]
    assert afresh.summary["balance_time_s"] > 5 * latched.summary["balance_time_s"]


def test_latched_dispersion_moves_on_to_the_next_low_cell():
    soc = [0.5, 0.5, 0.5, 0.8, 0.8, 0.8]
    result = pybalance.run("ma-active", overrides={"pack.soc": soc, "run.duration_s": 5})
    assert result.summary["balanced"]
    assert set(result.signals["target"]) == {1, 2, 3}


@pytest.mark.parametrize(
    ("soc", "keys", "channel", "cell"),
    [
        ([0.5, 0.5, 0.6, 0.5, 0.49, 0.5], {}, 0, 2),
        ([0.5, 0.5, 0.51, 0.5, 0.4, 0.5], {}, 1, 4),
        ([0.5, 0.5, 0.6, 0.5, 0.49, 0.5], {"shave_peaks": False}, 1, 4),
    ],
)
def test_peak_valley_serves_the_furthest_cell(soc, keys, channel, cell):
    command = controller("selector-hybrid", "peak-valley", **keys).control(seeing(soc))
    assert (np.flatnonzero(command.setpoint).tolist(), command.target) == ([channel], cell)


def test_peak_valley_rests_within_its_threshold():
    rule = controller("selector-hybrid", "peak-valley")
    assert not rule.control(seeing([0.5019, 0.4981, 0.5, 0.5, 0.5, 0.5])).setpoint.any()
    assert rule.control(seeing([0.5021, 0.4979, 0.5, 0.5, 0.5, 0.5])).setpoint.any()


def test_filling_alone_takes_the_time_of_the_missing_charge():
    """Without loss every cell gives the same to the converter, so each needs its lack to the highest."""
    rule = {"kind": "peak-valley", "shave_peaks": False, "threshold": 1e-4}
    run = {"duration_s": 4000, "until": {"soc_range": 3e-4}}
    summary = pybalance.run(scenario("selector-hybrid", rule, balancer={"efficiency": 1.0}, run=run)).summary
    assert summary["balance_time_s"] == pytest.approx(sum(max(SOC) - soc for soc in SOC) * CHARGE_AS / 2, rel=0.01)
    assert summary["losses_j"]["bleed"] == 0


@pytest.mark.parametrize(("mean", "variable"), [(0.19, "voltage"), (0.21, "soc"), (0.79, "soc"), (0.81, "voltage")])
def test_fuzzy_changes_its_variable_at_20_and_80_percent(mean, variable):
    rule = controller("cuk-selector", "fuzzy")
    command = rule.control(seeing(mean + np.array([0.05, -0.05, 0, 0, 0, 0]), [3.7, 3.7, 3.8, 3.6, 3.7, 3.7]))
    assert rule.signals["variable"] == variable
    assert (command.source, command.target) == ((0, 1) if variable == "soc" else (2, 3))


def test_fuzzy_takes_its_inputs_from_the_pair():
    """The pair differs by 0.3 (M) and its mean lies 0.05 (S) from the pack's: rule L, three quarters of 2 A."""
    command = controller("cuk-selector", "fuzzy").control(seeing([0.7, 0.4, 0.475, 0.475, 0.475, 0.475]))
    assert command.setpoint == pytest.approx([1.5], abs=0.005)
    own = controller("cuk-selector", "fuzzy", soc_rules=["S S S S S"] * 5, output=[0, 0.1, 0.2, 0.5, 1])
    assert own.control(seeing(SOC)).setpoint == pytest.approx([0.2], abs=0.005)


def test_fuzzy_is_not_misled_by_its_own_current():
    current = np.array([2.0, -2, 0, 0, 0, 0])
    seen = seeing([0.9] * 6, 4.1 - 0.013 * current, current)
    assert not controller("cuk-selector", "fuzzy").control(seen).setpoint.any()
    assert controller("cuk-selector", "fuzzy", resistance_ohm=0).control(seen).setpoint.any()


def test_fuzzy_pid_follows_the_pid_law():
    rule = controller("buck-boost-chain", "fuzzy-pid", kp=10, ki_per_s=0.5, kd_s=4, adaptation=0)
    shares = [rule.control(seeing([0.5 + e, 0.5 - e, 0.5, 0.5, 0.5, 0.5])).setpoint[0] / 2 for e in (0.04, 0.03, -0.02)]
    assert shares == pytest.approx([10 * 0.04, 10 * 0.03 + 0.5 * 0.04 + 4 * (0.03 - 0.04), 10 * -0.02])


def test_fuzzy_pid_adapts_its_gain_and_does_not_wind_up():
    near = seeing([0.751, 0.749, 0.75, 0.75, 0.75, 0.75])  # mean B and difference SS: all three changes are B
    rule = controller("buck-boost-chain", "fuzzy-pid", kp=10, ki_per_s=1.0, kd_s=0)
    assert rule.control(near).setpoint[0] == pytest.approx(2 * 10 * 1.5 * 0.001, rel=0.005)
    rule = controller("buck-boost-chain", "fuzzy-pid", kp=10, ki_per_s=1.0, kd_s=0, adaptation=0)
    for _ in range(100):
        rule.control(seeing([0.9, 0.6, 0.75, 0.75, 0.75, 0.75]))
    assert rule.control(near).setpoint[0] == pytest.approx(2 * 10 * 0.001)


def test_fuzzy_pid_drives_both_layers_at_once():
    first = pybalance.run("wu-dual-layer-rest", overrides={"run.duration_s": 2}).signals.filter(like="setpoint").iloc[0]
    assert np.sign(first).tolist() == [1] * 7 + [-1]


@pytest.mark.parametrize(
    ("topology", "kind", "lowest"),
    [
        *((name, "peak-valley", 0.4) for name in ("selector-hybrid", "flyback-hybrid", "flyback-bidirectional")),
        *((name, "fuzzy", lowest) for name in ("cuk-selector", "dual-layer") for lowest in (0.05, 0.4, 0.78)),
        *((name, "fuzzy-pid", 0.4) for name in ("bleed", "buck-boost-chain", "dual-layer", "cuk-selector")),
        ("dual-layer", "mean-difference", 0.4),
    ],
)
def test_a_random_pack_balances_and_then_the_converters_rest(topology, kind, lowest):
    random = np.random.default_rng(len(topology + kind))
    pack = {"soc": lowest + random.uniform(0, 0.1, 6), "capacity_ah": random.uniform(1.8, 2.6, 6)}
    run = {"duration_s": 30_000, "until": {"soc_range": 0.004}, "stop_when_balanced": False}
    result = pybalance.run(scenario(topology, {"kind": kind, "period_s": 10.0}, pack=pack, run=run))
    assert result.summary["balanced"] and result.summary["soc_range"] <= 0.004
    assert books_close(result)
    assert not result.signals.filter(like="setpoint").tail(20).to_numpy().any()


@pytest.mark.parametrize(
    ("topology", "keys", "words"),
    [
        ("cuk-selector", {"kind": "peak-valley"}, "needs a converter from the string to each cell"),
        ("bleed", {"kind": "peak-valley"}, "needs a converter from the string to each cell"),
        ("cuk-chain", {"kind": "dispersion"}, "needs both a bleed resistor and a converter"),
        ("none", {"kind": "fuzzy-pid"}, "cannot drive none"),
        ("bleed", {"kind": "fuzzy", "soc_offset": [0, 0.1, 0.1, 0.2, 0.3]}, "soc_offset needs 5 rising numbers"),
        ("bleed", {"kind": "fuzzy", "soc_difference": [0, 15, 30, 45, 60]}, "For 15 %, write 0.15"),
        ("bleed", {"kind": "fuzzy", "soc_rules": ["S S S S S"] * 4}, "soc_rules has 4 rows"),
        ("bleed", {"kind": "fuzzy", "soc_low": 0.9}, "soc_low is above"),
        ("bleed", {"kind": "fuzzy-pid", "kp_rules": ["S S S S BB"] * 5}, "row 1.*SS, S, M, B"),
        ("bleed", {"kind": "fuzzy-pid", "output": [-3, 0, 3]}, "output needs 4 rising numbers"),
    ],
)
def test_refusals_say_why(topology, keys, words):
    with pytest.raises(InputError, match=words):
        prepare(scenario(topology, keys))


@pytest.mark.parametrize("name", ["liu-rest", "qi-rest", "wu-dual-layer-rest"])
def test_a_result_holds_the_scenario_that_gives_it_again(name):
    first = pybalance.run(name, overrides={"run.duration_s": 50})
    assert pybalance.run(first.scenario).summary["final_soc"] == first.summary["final_soc"]
