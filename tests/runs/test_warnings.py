"""Runs whose figures alone would mislead, against hand calculations; and sound runs, which have no warning."""

from pathlib import Path

import numpy as np
import pytest
from support import command, scenario

import pybalance
from pybalance.errors import SimulationError
from pybalance.optimum.linear_program import LinearProgram
from pybalance.scenario.source import ready_scenarios
from pybalance.topologies import topology_names

VERDICTS = Path(__file__).with_name("verdicts")


def run(name, **overrides):
    return pybalance.run(VERDICTS / f"{name}.toml", overrides=overrides)


def said(result):
    return {each["code"]: each["message"] for each in result.summary["warnings"]}


def test_a_balance_that_is_lost_and_a_pack_left_worse():
    result = run("balanced-but-not")
    summary = result.summary
    assert list(said(result)) == ["made_worse", "balance_lost"]
    assert (summary["balanced"], summary["balanced_at_end"]) == (True, False)
    assert summary["initial_usable_ah"] == pytest.approx(22 * 0.97)
    assert summary["usable_ah"] == pytest.approx(22 * (1 - summary["soc_range"]))
    assert "Harmful" in repr(result)
    assert "Balanced" not in repr(result)


def test_harm_is_told_without_a_criterion():
    assert "3 % to 11.7 %" in said(run("harm-unreported"))["made_worse"]


def test_self_discharge_is_not_blamed_on_the_balancer():
    plan = scenario("bleed", "none", pack={"self_discharge_a": [0, 0, 0, 0, 0, 0.1]}, run={"duration_s": 7200})
    summary = pybalance.run(plan).summary
    assert summary["initial_usable_ah"] - summary["usable_ah"] == pytest.approx(0.2)
    assert summary["warnings"] == []


def test_socs_that_cross_under_load_are_no_balance():
    result = run("balanced-by-load")
    assert list(said(result)) == ["balanced_by_load"]
    assert result.summary["usable_ah"] == pytest.approx(result.summary["initial_usable_ah"])
    assert "Not balanced" in repr(result)


@pytest.mark.parametrize("max_rows", [2, 4000])
def test_an_overvoltage_from_the_balancer_is_told_however_the_rows_are_thinned(max_rows):
    result = run(
        "overvoltage-silent", **{"run.max_rows": max_rows, "run.stop_when_balanced": False, "run.duration_s": 900}
    )
    assert result.summary["max_cell_voltage_v"] == pytest.approx(4.308, abs=2e-3)
    assert said(result)["over_voltage"].startswith("Cell 12 rose to 4.30")


def test_a_resistor_that_empties_a_cell():
    plan = scenario("bleed", {"kind": "fixed-duty", "duty": 1.0, "source": 6}, balancer={"bleed_ohm": 3.0})
    plan["pack"]["min_voltage_v"], plan["run"]["duration_s"] = 3.4, 7200
    result = pybalance.run(plan)
    assert list(said(result)) == ["under_voltage", "made_worse", "emptied"]
    assert result.summary["min_cell_voltage_v"] == pytest.approx(3.3 * 3.02 / 3.033, abs=1e-3)
    assert result.summary["peak_balancer_heat_w"] == pytest.approx((3.822 / 3.033) ** 2 * 3.02, rel=1e-3)
    assert result.summary["energy_efficiency"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("resolution", "duration_s"), [("averaged", 10), ("switching", 0.01)])
def test_a_converter_that_cannot_reach_its_rating(resolution, duration_s):
    result = run("current-not-reached", **{"run.resolution": resolution, "run.duration_s": duration_s})
    assert list(said(result)) == ["current_not_reached"]
    assert float(said(result)["current_not_reached"].split()[3]) == pytest.approx(0.35, abs=0.02)


def test_charge_that_goes_round_through_the_string_is_wasteful():
    assert "where 4.5" in said(run("default-controller-circulates"))["wasteful"]
    assert said(run("default-controller-circulates", **{"controller.kind": "threshold"})) == {}


def test_the_energy_efficiency_is_what_the_accounts_leave():
    summary = run("efficiency-over-100").summary
    taken_j = 4.1 * (2.5 - 2.5 * 4.1 / 40.9) * 10  # the full cell's net current, less its share of the return
    heat_j = summary["loss_j"] - summary["losses_j"]["cells"]
    assert summary["charge_efficiency"] > 1
    assert summary["energy_efficiency"] == pytest.approx(1 - heat_j / taken_j, abs=2e-3)


def test_a_large_cell_with_a_small_cells_resistance():
    assert "100 Ah and 60 mohm" in said(run("large-cell-resistance"))["implausible_cell"]
    assert said(run("large-cell-resistance", **{"pack.capacity_ah": None, "pack.parallel": 91})) == {}


def test_soh_on_cells_that_do_not_age():
    assert "pack.soh" in said(run("soh-ignored"))["unused_key"]


def test_optimal_outlasts_its_solver(monkeypatch):
    assert run("optimal-crashes").summary["discharged_wh"] > 1.08 * 1515

    def fail(*terms):
        raise SimulationError("The linear program was not solved: Unknown.")

    monkeypatch.setattr(LinearProgram, "minimise", fail)
    plan = scenario("buck-boost-chain", "optimal", run={"duration_s": 3600, "until": {"soc_range": 0.01}})
    assert pybalance.run(plan).summary["balanced"]


def test_usable_energy_and_the_loads_energy_have_closed_forms():
    load = [{"current_a": 1.0, "duration_s": 1800}, {"current_a": -2.0, "duration_s": 600}]
    pack = {"soc": [0.8, 0.6], "capacity_ah": [2.0, 4.0], "r0_ohm": 0.0}
    summary = pybalance.run(scenario(pack=pack, load=load, run={"duration_s": 2400})).summary

    def watt_hours(first_ah, last_ah):
        middle_ah = (first_ah + last_ah) / 2
        return (last_ah - first_ah) * (6.6 + 0.9 * (0.8 - middle_ah / 2 + 0.6 - middle_ah / 4))

    assert summary["initial_usable_ah"] == pytest.approx(2.0)
    assert [summary["initial_usable_wh"], summary["usable_wh"]] == pytest.approx([watt_hours(-0.4, 1.6)] * 2)
    assert summary["discharged_wh"] == pytest.approx(watt_hours(0, 0.5), rel=1e-6)
    assert summary["charged_wh"] == pytest.approx(watt_hours(1 / 6, 0.5), rel=1e-6)
    assert summary["energy_efficiency"] is None


@pytest.mark.parametrize("topology", [name for name in topology_names() if name not in ("none", "cell-converters")])
def test_both_resolutions_tell_the_same_and_warn_of_nothing(topology):
    averaged, switching = (
        pybalance.run(scenario(topology, "mean-difference", run={"duration_s": 0.1}), resolution=each).summary
        for each in ("averaged", "switching")
    )
    assert averaged["warnings"] == switching["warnings"] == []
    assert switching["energy_efficiency"] == pytest.approx(averaged["energy_efficiency"], abs=0.02)
    assert switching["peak_balancer_heat_w"] >= 0.95 * averaged["peak_balancer_heat_w"]


# Those of a life are in life/test_ready.py.
@pytest.mark.parametrize(
    "name", [name for name in ready_scenarios() if "real-cycles" not in name and not name.startswith("life-")]
)
def test_no_ready_scenario_has_a_warning(name):
    result = pybalance.run(name)
    volts = result.signals.filter(regex=r"^voltage_\d+_v").to_numpy()
    assert result.summary["warnings"] == []
    assert (
        result.summary["min_cell_voltage_v"] <= np.min(volts) <= np.max(volts) <= result.summary["max_cell_voltage_v"]
    )


def test_the_first_lines_say_what_the_pack_was_and_became(capsys, tmp_path):
    _, out, _ = command(capsys, "run", VERDICTS / "overvoltage-silent.toml", "--out", tmp_path)
    assert [line.split()[0] for line in out.splitlines()[1:5]] == ["Result", "Before", "After", "Warning"]
    result = pybalance.load_result(tmp_path)
    for view in (out, (tmp_path / "report.html").read_text(), result._repr_html_()):
        assert view.index("Harmful") < view.index("SOC range 19.00 %") < view.index("Cell 12 rose to 4.307 V")


def test_compare_puts_what_harms_or_only_seems_balanced_last():
    found = pybalance.compare(
        VERDICTS / "balanced-but-not.toml",
        topologies=["flyback-bidirectional"],
        controllers=["mean-difference", "none"],
    )
    assert found.table[["controller", "warnings"]].to_numpy().tolist() == [
        ["none", ""],
        ["mean-difference", "made_worse balance_lost"],
    ]
    found = pybalance.compare(
        VERDICTS / "balanced-by-load.toml",
        topologies=["bleed", "cuk-selector"],
        controllers=["none", "mean-difference"],
        rank_by="loss",
        overrides={"balancer.current_a": 40.0, "balancer.switch_ohm": 0.001, "balancer.diode_ohm": 0.001},
    )
    assert found.table.iloc[0][["topology", "controller", "warnings"]].tolist() == [
        "cuk-selector",
        "mean-difference",
        "",
    ]
    assert set(found.table.query("controller == 'none'")["warnings"]) == {"balanced_by_load"}


def test_a_sweep_carries_the_warnings_and_counts_only_sound_balances(capsys, tmp_path):
    study = tmp_path / "study.toml"
    base = (VERDICTS / "overvoltage-silent.toml").as_posix()
    study.write_text(
        f'scenario = "{base}"\n[grid]\n"balancer.current_a" = [0.3, 4.0]\n"controller.kind" = ["threshold"]\n'
    )
    _, out, _ = command(capsys, "sweep", study, "--out", tmp_path / "out", "--workers", 1)
    sound, harmful = (line.split()[3:] for line in out.splitlines()[1:3])
    assert (sound[2], harmful[2:4]) == ("1", ["0", "-"])
    assert "over_voltage" in harmful


CYCLES = {"repeat": True, "steps": [{"current_a": 2.0, "duration_s": 900}, {"current_a": -2.0, "duration_s": 900}]}


def test_chatter_on_noise_is_wasteful_under_cycles_too_and_following_unequal_cells_is_not():
    plan = scenario("buck-boost-chain", {"kind": "threshold", "on": "voltage"}, load=CYCLES, run={"duration_s": 7200})
    assert "wasteful" in said(pybalance.run(plan | {"estimator": {"voltage_noise_v": 0.02}}))
    pack = {"soc": [0.7] * 6, "capacity_ah": [2.0, 2.4, 2.2, 1.8, 2.3, 2.1]}
    assert said(pybalance.run(scenario("buck-boost-chain", pack=pack, load=CYCLES, run={"duration_s": 7200}))) == {}


def test_a_balance_that_holds_only_at_the_ends_of_cycles_has_a_note():
    run = {"duration_s": 3600, "until": {"soc_range": 0.0125}}
    plan = scenario(pack={"soc": [0.7, 0.7], "capacity_ah": [2.0, 2.5]}, load=CYCLES, run=run)
    assert "the load never ran" in pybalance.run(plan).summary["notes"][0]
    (note,) = pybalance.run(plan, overrides={"run.stop_when_balanced": False}).summary["notes"]
    assert "failed 75 % of the time. The SOC range reached 5 %" in note
