"""`bms` on a plant: closed forms, every topology, and what it says of a run that fell short."""

import numpy as np
import pytest
from support import mean_currents, mine, sample, scenario

from pybalance.errors import InputError
from pybalance.runs.prepare import prepare
from pybalance.runs.run import run_design

PACK = {"soc": [0.60, 0.5, 0.53, 0.5, 0.5, 0.5], "capacity_ah": 0.2}
TAU_S = 33.033 * 720 / 0.9  # of a cell's OCV, 3.3 + 0.9 SOC, through the resistor, its switch and the cell's own


def run(keys, topology="bleed", **sections):
    sections["pack"] = PACK | sections.get("pack", {})
    sections["run"] = {"duration_s": 1500} | sections.get("run", {})
    return run_design(prepare(scenario(topology, {"kind": "bms"} | keys, **sections)), bound=False)


def said(result):
    return " ".join(result.summary["notes"])


@pytest.mark.parametrize(("latch", "third"), [("cell", 0.53), ("pack", 0.51)])
def test_the_two_latches_end_differently(latch, third):
    result = run({"start_delta_v": 0.045, "stop_delta_v": 0.009, "latch": latch})
    assert result.summary["final_soc"] == pytest.approx([0.51, 0.5, third, 0.5, 0.5, 0.5], abs=2e-4)
    assert result.summary["notes"] == result.summary["warnings"] == []


@pytest.mark.parametrize("period_s", [0.5, 10.0])
def test_the_rest_timer_and_the_duty_set_the_time(period_s):
    keys = {"when": ["rest"], "rest_time_s": 100.0, "duty": 0.7, "period_s": period_s}
    load = [{"current_a": 0.1, "duration_s": 30}, {"current_a": -0.1, "duration_s": 30}]
    result = run(keys, load=load, run={"until": {"soc_range": 0.02}})
    assert result.summary["balance_time_s"] == pytest.approx(160 + TAU_S / 0.7 * np.log(3.84 / 3.768), rel=1e-3)


def test_one_channel_takes_the_sum_of_the_cells_times():
    result = run({"max_channels": 1, "stop_delta_v": 0.001}, run={"until": {"soc_range": 0.01}})
    assert result.summary["balance_time_s"] == pytest.approx(TAU_S * np.log(3.84 * 3.777 / 3.759**2), abs=2)


@pytest.mark.parametrize("period_s", [2.0, 100.0])
@pytest.mark.parametrize("topology", ["bleed", "selector-hybrid", "flyback-hybrid"])
def test_a_countdown_plans_at_rest_and_bleeds_that_charge_under_load(topology, period_s):
    keys = {"rule": "countdown", "when": ["discharge"], "rest_time_s": 100.0, "stop_delta_v": 0.0, "period_s": period_s}
    pack = {"r0_ohm": [0.013, 0.013, 0.013, 0.3, 0.013, 0.013]}  # under load, cell 4 reads 14 mV low
    result = run(keys, topology, pack=pack, load=[{"rest": True, "duration_s": 200}, {"current_a": 0.05}])
    signals = result.signals.set_index("time_s")
    assert signals.loc[100, [f"planned_{k}_ah" for k in (1, 2, 3)]].tolist() == pytest.approx([0.02, 0, 0.006])
    assert signals.loc[200, "soc_1"] == pytest.approx(0.6, abs=1e-4)
    assert result.summary["final_soc"] == pytest.approx([0.5 - 0.05 * 1300 / 720] * 6, abs=4e-4)
    assert "bms" not in said(result)


def test_a_countdown_rests_again_before_its_next_plan():
    keys = {"rule": "countdown", "rest_time_s": 100.0, "stop_delta_v": 0.0}
    signals = run(keys, balancer={"wire_ohm": 5.0}).signals  # the wires leave a quarter of each plan undone
    spans = signals.groupby((signals["bms_status"] != signals["bms_status"].shift()).cumsum())["bms_status"]
    assert spans.first().tolist() == ["rest timer", "balancing"] * 2 + ["rest timer", "level"]
    assert spans.size().tolist()[:5:2] == [100] * 3


ACTIVE = ["buck-boost-chain", "cuk-chain", "cuk-selector", "dual-layer", "flyback-bidirectional", "flyback-hybrid"]


@pytest.mark.parametrize("topology", [*ACTIVE, "selector-hybrid", "switched-capacitor"])
def test_active_hardware_ends_within_the_start_delta(topology):
    soc = np.random.default_rng(3).uniform(0.4, 0.6, 6).tolist()
    result = run({"period_s": 1.0}, topology, pack={"soc": soc}, balancer={"current_a": 0.5})
    assert 0.9 * result.summary["soc_range"] <= 0.015 and result.signals["bms_status"].iloc[-1] == "level"
    assert min(result.summary["final_soc"]) > min(soc) + 0.01
    assert result.summary["warnings"] == [] and "bms" not in said(result)


@pytest.mark.parametrize("topology", sample(["bleed", "cuk-chain", "selector-hybrid"], "bleed", "cuk-chain"))
def test_the_duty_scales_the_current_at_both_resolutions(topology):
    pack = {"soc": [0.6, 0.55, 0.53, 0.5, 0.55, 0.55]}
    whole = mean_currents(run({"period_s": 0.02}, topology, pack=pack, run={"duration_s": 0.1}))
    for resolution in ("averaged", "switching"):
        part = run(
            {"period_s": 0.02, "duty": 0.6}, topology, pack=pack, run={"duration_s": 0.1, "resolution": resolution}
        )
        assert mean_currents(part) == pytest.approx(0.6 * whole, abs=0.04 * np.abs(whole).max())
        assert part.summary["warnings"] == []


def test_a_flying_capacitor_keeps_its_duty_by_skipping_periods():
    pack, span = {"capacity_ah": 200}, {"duration_s": 100}
    whole, part = (mean_currents(run({"duty": d}, "switched-capacitor", pack=pack, run=span), 0) for d in (1.0, 0.3))
    assert whole[0] > 0.01 and part == pytest.approx(0.3 * whole, abs=0.01 * whole[0])


def test_a_derated_board_settles_where_heat_and_cooling_meet():
    board = {"bleed_ohm": 4, "board_heat_capacity_j_per_k": 2.0, "board_cooling_w_per_k": 0.05}
    keys, pack = {"derate_start_c": 60.0, "derate_stop_c": 75.0}, {"soc": [0.6, *[0.5] * 5], "capacity_ah": 200}
    full_w = (3.84 / 4.033) ** 2 * 4.02
    result = run(keys, balancer=board, pack=pack | {"r0_ohm": 0.013}, run={"duration_s": 400})
    settled_c = (75 * full_w / 15 + 0.05 * 25) / (full_w / 15 + 0.05)
    assert result.summary["max_board_temperature_c"] == pytest.approx(settled_c, abs=0.1)
    assert "The board reached" not in said(result)
    assert "The board reached" in said(run(keys | {"period_s": 60.0}, balancer=board, pack=pack))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start_voltage_v": 4.0}, "start voltage of 4 V was not reached: the highest cell read at most 3.839 V"),
        ({"start_voltage_v": 3.8, "start_voltage_of": "lowest"}, "the lowest cell read at most 3.749 V"),
        ({"when": ["charge"]}, "the state did not allow it: controller.when is charge"),
        ({"start_delta_v": 0.1}, "start delta of 100 mV was not exceeded: the readings were at most 90 mV apart"),
        ({"rest_time_s": 600.0, "rest_current_a": 0.1}, "it waited for a rest of 600 s"),
        ({"rule": "countdown"}, "it waited for a rest"),
        ({"max_current_a": 0.02}, "the current was above max_current_a"),
        ({"max_cell_temperature_c": 20.0}, "a cell was outside"),
    ],
)
def test_a_rule_that_never_started_says_why(keys, words):
    result = run(keys, load={"current_a": 0.05}, run={"duration_s": 20})
    assert said(result).startswith("bms never balanced. For 100 % of the run") and words in said(result)


def test_a_rule_that_stopped_short_says_why():
    assert "did not finish: when it last balanced, the readings were 50" in said(run({"start_voltage_v": 3.8}))
    assert "The run ended first" in said(run({}, run={"duration_s": 20}))
    assert "finished by its own deltas" in said(run({}, run={"until": {"soc_range": 0.001}}))
    assert said(run({}, run={"until": {"soc_range": 0.02}})) == ""
    assert "The readings oscillate" in said(run({"period_s": 300.0}))


def test_an_ambient_that_only_the_rule_reads_is_not_called_unused():
    result = run({"max_cell_temperature_c": 40.0}, pack={"ambient_c": 45}, run={"duration_s": 5})
    assert result.summary["warnings"] == [] and "a cell was outside" in said(result)


@pytest.mark.parametrize("name", ["Ring", "Shuttle", "Sinks", "Shared", "Flybacks"])
def test_a_users_hardware_ends_within_the_start_delta(name):
    result = run_design(prepare(mine(name, "bms", pack=PACK, run={"duration_s": 600})), bound=False)
    assert 0.9 * result.summary["soc_range"] <= 0.015 and min(result.summary["final_soc"]) > 0.495


@pytest.mark.parametrize(
    "channels",
    [
        "Channel(k, k + 1) for k in range(5)",
        "Channel(k, k + 1, two_way=True) for k in (0, 1, 3, 4)",
        "Channel(k, 'resistor') for k in range(5)",
    ],
)
def test_hardware_without_a_way_from_every_cell_is_refused(channels, tmp_path):
    (tmp_path / "own.py").write_text(
        "from pybalance import Channel\nclass Own:\n    averaged = 'PyBalance.Plants.Bleed.Averaged'\n"
        f"    def __init__(self, cells):\n        self.channels = [{channels}]\n"
    )
    with pytest.raises(InputError, match=r"bms cannot drive .*neither a resistor nor a way"):
        prepare(scenario(f"{tmp_path / 'own.py'}:Own", "bms"))
