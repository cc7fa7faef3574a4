"""What `command` means on each topology, and over the ticks of a period."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import mean_currents, sample, scenario

from pybalance import SimulationError, Transfer
from pybalance.firmware.channels import Channels
from pybalance.runs.controllers import make_controller
from pybalance.runs.prepare import prepare
from pybalance.runs.run import run_design

# The commands that are set, and the same as a source, a target and a share of the rating.
CASES = {
    "bleed": ({0: 1, 3: 0.25}, [(0, "resistor", 1), (3, "resistor", 0.25)]),
    "buck-boost-chain": ({0: 0.5, 4: -0.25}, [(0, 1, 0.5), (5, 4, 0.25)]),
    "cuk-chain": ({2: -1}, [(3, 2, 1)]),
    "switched-capacitor": ({1: 0.5}, [(1, 2, 0.5)]),
    "flyback-bidirectional": ({0: 0.5, 5: -1}, [(0, "string", 0.5), ("string", 5, 1)]),
    "dual-layer": ({2: 0.5, 5: -0.5}, [(3, 4, 0.5), ("string", range(3, 6), 0.5)]),
    "cuk-selector": ({1: -1, 4: 0.5}, [(4, 1, 0.5)]),
    "flyback-hybrid": ({1: 1, 6 + 4: 0.5}, [(1, "resistor", 1), ("string", 4, 0.5)]),
    "selector-hybrid": ({6 + 2: 0.5}, [("string", 2, 0.5)]),
}
# It sets what the environment lists, so that one library serves all cases.
SET = """
int k, used; double share;
if (seen->time_s >= atof(getenv("FROM")))
    for (const char *next = getenv("SET"); sscanf(next, "%d %lf%n", &k, &share, &used) == 2; next += used)
        command[k] = share;
"""
PULSES = """
const int tick = (int)round(seen->time_s / seen->tick_s);
command[0] = tick % 10 < 7;
command[1] = 1;
command[2] = tick % 2 ? 1 : 0.2;
seen->record("last_s", seen->time_s);
static int calls; seen->record("calls", ++calls);
"""


def run(plan, **options):
    return run_design(prepare(plan, **options), bound=False)


@pytest.fixture
def setting(rule, monkeypatch):
    def make(shares, from_s=0):
        monkeypatch.setenv("SET", " ".join(f"{k} {share}" for k, share in shares.items()))
        monkeypatch.setenv("FROM", str(from_s))
        return rule(SET)

    return make


@pytest.mark.parametrize("case", [*CASES, *sample([f"{name} switching" for name in CASES], "bleed switching")])
def test_a_constant_share_acts_as_that_of_the_rating_does_from_python(setting, case):
    topology, resolution = f"{case} averaged".split()[:2]

    class Twin:
        def start(self, hardware):
            rating = {(each.source, each.target): each.current_a for each in hardware.transfers}
            self.answer = [Transfer(a, b, share * rating[a, b]) for a, b, share in CASES[topology][1]]

        def control(self, seen):
            return self.answer

    span = {"duration_s": 5 if resolution == "averaged" else 2e-3, "resolution": resolution}
    plan = scenario(topology, setting(CASES[topology][0]), run=span)
    if topology == "dual-layer":
        plan["balancer"]["module_size"] = 3
    ours = run(plan)
    pd.testing.assert_frame_equal(ours.signals, run(plan, controller=Twin).signals, check_exact=True)
    assert np.abs(mean_currents(ours)).max() > 0.01


def test_firmware_may_watch_a_pack_without_a_balancer(rule):
    assert set(run(scenario("none", rule('seen->record("channels", seen->channels);'))).signals["channels"]) == {0}


def test_converters_that_carry_the_load_take_weights(setting):
    plan = scenario("cell-converters", setting({k: 0.3 + k / 10 for k in range(6)}), load={"power_w": 20})
    twin = run(plan, controller=lambda seen: [3, 4, 5, 6, 7, 8])
    assert run(plan).summary["final_soc"] == pytest.approx(twin.summary["final_soc"], abs=1e-12)


@pytest.mark.parametrize(
    ("topology", "shares", "said"),
    [
        ("bleed", {2: "nan"}, r"command\[2\] is not a number"),
        ("bleed", {2: "inf"}, r"command\[2\] is inf"),
        ("bleed", {2: -1}, r"command\[2\] is -1.* from 0 to 1"),
        ("buck-boost-chain", {2: 1.5}, "from -1 to 1"),
        ("buck-boost-chain", {5: 1}, r"command\[5\], and this hardware has 5 channels"),
        ("cuk-selector", {2: 1}, "one negative"),
        ("flyback-hybrid", {6: 1, 7: 1}, "share a selector"),
        ("selector-hybrid", {0: 1, 6: 1}, "bleed and transfer at once"),
        ("selector-hybrid", {0: 1, 7: 1}, "one cell at a time"),
    ],
)
def test_an_impossible_command_is_an_error_with_its_ticks_time(setting, topology, shares, said):
    with pytest.raises(SimulationError, match=rf"At t = 2\.3 s.*{said}") as caught:
        run(scenario(topology, {"kind": setting(shares, 2.3), "tick_s": 0.1, "period_s": 1}))
    assert caught.value.partial.summary["end_time_s"] == 2


def test_quick_ticks_act_as_they_do_with_a_period_each(rule):
    plans = [
        scenario("bleed", {"kind": rule(PULSES), "tick_s": 0.1, "period_s": period}, run={"duration_s": 20})
        for period in (1, 0.1)
    ]
    combined, each = map(run, plans)
    assert combined.signals["calls"].tolist()[:3] == [10, 20, 30] and combined.signals["last_s"][2] == 2.9
    assert mean_currents(combined)[:3] == pytest.approx(mean_currents(each)[:3], rel=2e-3)
    assert mean_currents(combined)[0] == pytest.approx(0.7 * (3.3 + 0.9 * 0.76) / 33, rel=5e-3)


def test_a_slow_ticks_answer_holds_until_the_next_and_none_comes_after_the_end(rule):
    source = rule('static int calls; seen->record("calls", ++calls); if (calls < 3) command[0] = calls - 1;')
    result = run(scenario("bleed", {"kind": source, "tick_s": 2.5, "period_s": 1}, run={"duration_s": 7.4}))
    assert result.signals["calls"].tolist() == [1, 1, 2, 2, 2, 3, 3, 3, 3]
    assert mean_currents(result, 0)[0] == pytest.approx((7.4 - 2.5) / 7.4 * (3.3 + 0.9 * 0.76) / 33, rel=5e-3)


@pytest.mark.parametrize(
    ("topology", "body"),
    [
        ("buck-boost-chain", "command[0] = seen->time_s < 1.5 ? 1 : -1;"),
        ("flyback-hybrid", "command[6] = seen->time_s < 1.5; command[7] = !command[6];"),
    ],
)
def test_two_directions_or_selections_in_a_period_are_refused(rule, topology, body):
    controller = {"kind": rule(body), "tick_s": 0.5}
    with pytest.raises(SimulationError, match=r"At t = 1 s.*period_s to its tick_s"):
        run(scenario(topology, controller | {"period_s": 1}))
    assert run(scenario(topology, controller | {"period_s": 0.5})).summary["stop_reason"] == "duration"


@pytest.mark.parametrize("seed", range(4))
def test_any_tick_and_period_give_each_tick_once_and_the_same_time_on(rule, seed):
    period_s, tick_s = np.random.default_rng(seed).uniform(0.05, 2, 2).tolist()
    source = rule('static int calls; command[0] = calls % 3 == 1; seen->record("calls", ++calls);')
    design = prepare(scenario("bleed", {"kind": source, "tick_s": tick_s, "period_s": period_s}))
    seen, firmware, on_s = [], make_controller(design), 0.0
    run(scenario("bleed", {"period_s": period_s}), controller=seen.append)
    for each in seen:
        answer = firmware.control(each)
        duty = 1 if answer.duty is None else answer.duty[0]
        on_s += bool(answer.setpoint[0]) * duty * min(period_s, 60 - each.time_s)
    firmware.close()
    starts_s = np.arange(0, 60, tick_s)
    assert firmware.signals["calls"] == len(starts_s)
    assert on_s == pytest.approx(np.minimum(60 - starts_s[1::3], tick_s).sum())


CHAIN = Channels(prepare(scenario("buck-boost-chain")).topology)
TICK = st.tuples(st.floats(0.01, 1), st.lists(st.sampled_from([0, 0.25, 0.5, 1]), min_size=5, max_size=5))


@settings(max_examples=40)
@given(st.lists(TICK, min_size=2, max_size=6))
def test_combined_ticks_move_the_charge_of_the_single_ones(ticks):
    spans_s, shares = (np.array(each, dtype=float) for each in zip(*ticks, strict=True))
    shares *= [1, -1, 1, -1, 1]
    whole = CHAIN.combined([CHAIN.command(each) for each in shares], spans_s, np.full(6, 4.0))
    moved = whole.setpoint * (1 if whole.duty is None else whole.duty) * spans_s.sum()
    assert moved == pytest.approx(2.0 * spans_s @ shares)
