"""Zoom against closed forms, ngspice's answers and the averaged run."""

import json

import numpy as np
import pytest
from support import CIRCUITS, books_close, command, scenario

import pybalance
from pybalance.topologies import topology_names
from pybalance.zoom import moment, steady

OWN = """
import pybalance

class Mine:
    def control(self, seen):
        return pybalance.Transfer(0, 5, 1.5) if seen.time_s < 20 else None
"""


def cuk(**sections):
    return pybalance.run(scenario("cuk-selector", **sections))


@pytest.fixture(scope="module")
def run():
    return cuk()


def recorded_means(zoomed):
    signals = zoomed.signals
    currents = signals[[f"current_{k + 1}_a" for k in range(len(zoomed.summary["final_soc"]))]]
    return np.trapezoid(currents, signals["time_s"], axis=0) / signals["time_s"].iloc[-1]


@pytest.mark.parametrize("topology", topology_names())
def test_every_topology_agrees_with_its_averaged_currents(topology):
    result = pybalance.run(scenario(topology, load={"current_a": 1.0}))
    zoomed = result.zoom(30)
    row = result.signals[result.signals["time_s"] == zoomed.summary["zoom"]["at_s"]].iloc[0]
    averaged = row[[f"current_{k}_a" for k in range(1, 7)]].to_numpy(float)
    largest = np.abs(averaged - (topology != "cell-converters")).max()
    assert (largest > 0.01) == (topology != "none")
    error = np.abs(recorded_means(zoomed) - averaged).max()
    assert error <= 0.03 * largest + 1e-9
    assert zoomed.summary["zoom"]["averaged_error_a"] == pytest.approx(error, abs=2e-3 * largest + 1e-5)
    assert zoomed.summary["resolution"] == "switching" and not zoomed.summary["partial"] and books_close(zoomed)


def test_ripple_stress_and_loss_of_a_leg_follow_the_closed_forms():
    parts = {"inductance_h": 1e-4, "switch_ohm": 0, "diode_ohm": 0, "diode_drop_v": 0.5, "current_a": 2}
    pack = {"soc": [0.8, 0.4, 0.6, 0.6, 0.6, 0.6], "r0_ohm": 0}
    own = lambda seen: pybalance.Transfer(0, 1)  # noqa: E731
    result = pybalance.run(scenario("buck-boost-chain", pack=pack, balancer=parts), controller=own)
    figures = result.zoom(0).summary["zoom"]
    on, off = 3.3 + 0.9 * 0.8, 3.3 + 0.9 * 0.4 + 0.5
    duty = off / (on + off)
    mean, ripple = 2 / duty, on * duty / (1e-4 * 20e3)
    assert figures["waveforms"]["inductor_current_1_a"]["ripple"] == pytest.approx(ripple, rel=1e-3)
    assert figures["peak_current_a"] == pytest.approx(mean + ripple / 2, rel=1e-3)
    assert figures["current_ripple_a"][0] == pytest.approx(mean + ripple / 2, rel=1e-3)
    assert figures["rms_current_a"] == pytest.approx(np.hypot(mean, ripple / 12**0.5), rel=1e-3)
    assert figures["peak_drain_voltage_v"] == pytest.approx(on + off, rel=1e-3)
    for key in ("balancer_loss_w", "averaged_balancer_loss_w"):
        assert figures[key] == pytest.approx(0.5 * mean * (1 - duty), rel=2e-3)


def test_a_slow_open_loop_transient_is_waited_for():
    """L/R is 1,000 periods, and the current ends at (D V1 - (1 - D) V2) / R."""
    parts = {"inductance_h": 5e-3, "inductor_ohm": 0.1, "switch_ohm": 0, "diode_ohm": 0, "diode_drop_v": 0}
    duty = {"kind": "fixed-duty", "duty": 0.52, "source": 1, "target": 2}
    result = pybalance.run(scenario("buck-boost-chain", duty, pack={"soc": [0.5] * 6, "r0_ohm": 0}, balancer=parts))
    figures = result.zoom(0).summary["zoom"]
    assert figures["waveforms"]["inductor_current_1_a"]["mean"] == pytest.approx(0.04 * 3.75 / 0.1, rel=1e-3)
    assert figures["settling_periods"] > 7000


def test_a_lightly_damped_cuk_at_light_load_comes_to_rest():
    table = scenario("cuk-selector", pack={"r0_ohm": 0.003}, balancer={"switch_ohm": 0.003}, run={"duration_s": 1})
    figures = pybalance.run(table, controller=lambda seen: pybalance.Transfer(0, 1, 0.22)).zoom(0).summary["zoom"]
    assert figures["mean_current_a"][0] == pytest.approx(0.22, rel=1e-3)


def test_the_error_of_converters_that_share_cells_comes_from_the_cells_resistance():
    results = (pybalance.run(scenario("dual-layer", pack={"r0_ohm": ohm}, run={"duration_s": 1})) for ohm in (0.013, 0))
    with_ohm, without = (result.zoom(0).summary["zoom"]["averaged_error"] for result in results)
    assert without < 1e-3 and with_ohm < 0.03


def test_ageing_cells_keep_their_health_and_show_their_output_ripple():
    """While the gate is on, the output capacitor alone carries the load."""
    table = scenario("cell-converters", pack={"soh": 0.9}, load={"current_a": 2}, balancer={"cycles_per_s": 1})
    result = pybalance.run(table)
    row, zoomed = result.signals.set_index("time_s").loc[30], result.zoom(30)
    assert (zoomed.signals["soh_1"] == row["soh_1"]).all() and row["soh_1"] < 0.89
    duty = 1 - 2 / zoomed.summary["zoom"]["waveforms"]["inductor_current_1_a"]["mean"]
    ripple = 2 * duty / (20e3 * result.scenario["balancer"]["capacitance_f"])
    assert zoomed.summary["zoom"]["waveforms"]["output_voltage_1_v"]["ripple"] == pytest.approx(ripple, rel=0.02)


def test_a_users_averaged_plant_is_not_taken_for_a_switching_one(run):
    own = run.scenario | {"plant": {"model": "Mine.Averaged", "file": ["gone.mo"], "parameters": {"mine": 1.0}}}
    summary = pybalance.Result(run.summary, run.signals, own).zoom(1).summary
    assert "library's circuit" in summary["notes"][0] and summary["zoom"] == run.zoom(1).summary["zoom"]
    own["plant"] = {"model": {"averaged": "Mine.Averaged", "switching": "Mine.Switching"}, "file": ["gone.mo"]}
    with pytest.raises(pybalance.InputError, match=r"gone\.mo"):
        pybalance.Result(run.summary, run.signals, own).zoom(1)


def test_an_unsettled_circuit_is_an_error(monkeypatch):
    for module in (steady, moment):
        monkeypatch.setattr(module, "most_periods", lambda topology: 2000)
    duty = {"kind": "fixed-duty", "duty": 0.58, "source": 1, "target": 2}
    result = pybalance.run(scenario("buck-boost-chain", duty, balancer={"inductance_h": 0.1}, run={"duration_s": 1}))
    with pytest.raises(pybalance.SimulationError, match="no periodic steady state"):
        result.zoom(0)


@pytest.mark.parametrize("circuit", ["cuk-ccm", "flyback-dcm"])
def test_zoom_gives_the_currents_of_ngspice(circuit):
    expected = json.loads((CIRCUITS / "expected.json").read_text())[circuit]
    result = pybalance.run(CIRCUITS / f"{circuit}.toml", resolution="averaged")
    currents = expected["mean_current_a"]
    assert result.zoom(0).summary["zoom"]["mean_current_a"] == pytest.approx(currents, abs=0.01 * max(currents))


def test_tiny_cells_stand_still_and_zoom_as_large_ones_do(run):
    zoomed = cuk(pack={"capacity_ah": 10 / 3600}, run={"duration_s": 0.1}).zoom(0)
    assert zoomed.summary["final_soc"] == pytest.approx(run.scenario["pack"]["soc"], abs=1e-5)
    assert recorded_means(zoomed) == pytest.approx(recorded_means(run.zoom(0)), abs=1e-4)


def test_the_state_of_rc_pairs_and_the_load_of_the_moment_are_restored():
    pack = {"r1_ohm": 0.05, "c1_f": 200, "parallel": 2}
    load = {"steps": [{"current_a": 8, "duration_s": 30}, {"power_w": -50}]}
    result = pybalance.run(scenario("bleed", pack=pack, load=load))
    row, signals = result.signals.set_index("time_s").loc[32], result.zoom(32).signals
    assert row["rc1_1_v"] > 0.1 and row["pack_current_a"] < -2
    for name in ("rc1_1_v", "soc_1", "pack_current_a", "voltage_1_v"):
        assert signals[name].to_numpy() == pytest.approx(row[name], abs=1e-5)


def test_a_full_cell_on_charge_does_not_stop_a_zoom():
    result = cuk(pack={"soc": [0.999, 0.9, 0.9, 0.9, 0.9, 0.8]}, load={"current_a": -5})
    assert result.summary["stop_reason"] == "max_soc"
    assert result.zoom(result.summary["end_time_s"]).summary["zoom"]["averaged_error"] < 0.01


def test_thinned_rows_give_the_row_before_and_say_so():
    result = cuk(run={"duration_s": 200, "max_rows": 10})
    before = result.signals["time_s"][result.signals["time_s"] <= 101].max()
    summary = result.zoom(101).summary
    assert summary["zoom"]["at_s"] == before < 100 and "no row at 101 s" in summary["notes"][0]
    assert summary["zoom"]["averaged_error"] < 0.01


def test_the_pause_between_two_selections_is_not_taken_for_rest():
    result = pybalance.run(
        scenario("selector-hybrid"), controller=lambda s: pybalance.Transfer("string", int(s.time_s) % 2)
    )
    figures = result.zoom(3).summary["zoom"]
    assert np.argmin(figures["mean_current_a"]) == 1 and figures["averaged_error"] < 0.01


def test_a_constant_efficiency_is_named_and_shows_as_error():
    summary = cuk(balancer={"efficiency": 1.0}).zoom(5).summary
    assert "constant efficiency of 1" in summary["notes"][0]
    assert summary["zoom"]["averaged_error"] > 0.1 and summary["zoom"]["balancer_loss_w"] > 0.5
    assert summary["zoom"]["averaged_balancer_loss_w"] == pytest.approx(0, abs=1e-4)


def test_a_folder_is_zoomed_without_its_controller_at_work_and_at_rest(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(OWN)
    folder = pybalance.run(scenario("cuk-selector", f"{tmp_path / 'mine.py'}:Mine")).save(tmp_path / "run")
    (tmp_path / "mine.py").write_text("raise SystemExit('this must not run')")
    status, out, _ = command(capsys, "zoom", folder, "--at", 10, "--json")
    assert status == 0 and json.loads(out)["zoom"]["mean_current_a"][0] == pytest.approx(1.5, rel=1e-3)
    assert pybalance.load_result(folder / "zoom-10s").summary == json.loads(out)
    assert (folder / "zoom-10s" / "waveforms.png").exists()

    (tmp_path / "mine.py").unlink()
    status, out, _ = command(capsys, "zoom", folder, "--at", 40, "--out", tmp_path / "rest")
    figures = pybalance.load_result(tmp_path / "rest").summary["zoom"]
    assert status == 0 and "rests at this moment; it works at 19 s" in out
    assert figures["averaged_error"] is None and figures["peak_current_a"] < 1e-3

    for arguments, words in [
        ((folder, "--at", 61), "from 0 to 60"),
        ((folder, "--at", "nan"), "no moment nan"),
        ((folder, "--at", 1, "--out", folder), "would replace the run"),
        ((tmp_path / "rest", "--at", 0), "Zoom in on an averaged run"),
        ((tmp_path, "--at", 0), "no result"),
    ]:
        status, _, error = command(capsys, "zoom", *arguments)
        assert status == 2 and words in error


def test_signals_that_lack_the_command_are_refused(run):
    cut = pybalance.Result(run.summary, run.signals.drop(columns="source"), run.scenario)
    with pytest.raises(pybalance.InputError, match="do not fit"):
        cut.zoom(1)


def test_eight_interleaved_converters_agree_with_their_means():
    assert pybalance.run("wu-dual-layer-rest").zoom(5).summary["zoom"]["averaged_error"] < 0.02


def test_strongly_bent_ramps_agree_with_their_means():
    plan = scenario("flyback-hybrid", balancer={"current_a": 1.0, "inductance_h": 1e-5})
    assert pybalance.run(plan).zoom(30).summary["zoom"]["averaged_error"] < 0.005
