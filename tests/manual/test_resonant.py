"""The resonant equaliser of docs/extending.md: a topology of the user's, against ngspice and closed forms."""

import json
import math
import re
import shutil

import numpy as np
import pytest
from support import RESONANT, ROOT, books_close, command, mean_currents, needs_ngspice, ngspice, scenario

import pybalance
from pybalance import Transfer

TOPOLOGY = f"{RESONANT / 'resonant.py'}:Resonant"
RESOLUTIONS = ["averaged", "switching"]
PAGE = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
PERIOD_S = math.pi * math.sqrt(10e-6 * 22e-6) / 0.49
LEG_OHM = math.pi**2 * 0.053 / (4 * 0.49)  # of a lightly damped tank: half sine waves heat the loop's resistance
TWO_CELLS = {"pack": {"soc": [0.8, 0.6]}, "run": {"duration_s": 9000, "until": {"soc_range": 0.02}}}
TWO_CELLS_S = LEG_OHM * 7920 / 0.9 / 2 * math.log(10)


def resonant(controller=None, **sections):
    return scenario(TOPOLOGY, controller, **{"run": {"duration_s": 0.04}} | sections)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """A copy of the example, with its result in the folder `result`."""
    folder = shutil.copytree(RESONANT, tmp_path_factory.mktemp("own") / "my circuit")
    pybalance.run(folder / "resonant.toml").save(folder / "result")
    return folder


def test_the_page_shows_the_files_as_they_are():
    section = PAGE.partition("## A topology of your own")[2].partition("\n## ")[0]
    for language, name in (("python", "resonant.py"), ("toml", "resonant.toml"), ("modelica", "Resonant.mo")):
        lines = {line.strip() for line in (RESONANT / name).read_text().splitlines()}
        shown = re.search(rf"```{language}\n(.*?)```", section, re.S)[1]
        assert {line.strip() for line in shown.splitlines()} - lines <= {"..."}


@needs_ngspice
@pytest.mark.parametrize("duty", [0.49, 0.4])
def test_both_resolutions_agree_with_ngspice(duty, tmp_path):
    """At 0.4 the switches cut the tank's current."""
    spice = ngspice((RESONANT / "resonant.cir").read_text().replace("duty=0.49", f"duty={duty}"), tmp_path)
    expected = [-spice[f"cell{k}"] for k in (1, 2, 3)]
    data = resonant(
        {"kind": "fixed-duty", "duty": duty},
        pack={"soc": [0.8, 0.7, 0.5], "r0_ohm": [0.01, 0.03, 0.02]},
        balancer={"capacitance_f": 22e-6},
        run={"duration_s": 100 * PERIOD_S, "waveform_window_s": [50 * PERIOD_S, 100 * PERIOD_S]},
    )
    averaged, switching = (pybalance.run(data, resolution=each) for each in RESOLUTIONS)
    rows = switching.signals[switching.signals["time_s"] >= 50 * PERIOD_S]
    waveforms = [rows["tank_current_2_a"].max(), np.ptp(rows["capacitor_voltage_2_v"])]
    assert mean_currents(switching) == pytest.approx(expected, rel=0.001)
    assert mean_currents(averaged) == pytest.approx(expected, rel=0.001)
    assert waveforms == pytest.approx([spice["peak_a"], spice["swing_v"]], rel=0.001)
    assert books_close(averaged) and books_close(switching)
    if duty == 0.49:
        assert all(f"| {value:.4f} |" in PAGE for value in (*mean_currents(switching), *waveforms))


@pytest.mark.parametrize("controller", ["threshold", "mean-difference", "fuzzy", "fuzzy-pid", "optimal"])
def test_two_cells_meet_exponentially_under_each_controller(controller):
    summary = pybalance.run(resonant(controller, **TWO_CELLS)).summary
    assert summary["balance_time_s"] == pytest.approx(TWO_CELLS_S, rel=0.005)
    assert summary["loss_j"] == pytest.approx(7920 * 0.9 * (0.1**2 - 0.01**2), rel=0.005)  # all that the cells give up
    assert 0 < summary["bound_time_s"] < summary["balance_time_s"]
    assert 0 < summary["bound_loss_j"] < summary["loss_j"]
    assert summary["notes"] == []


@pytest.mark.parametrize("resolution", RESOLUTIONS)
def test_the_setpoint_limits_the_current_and_nothing_flows_uphill(resolution):
    def ask(seen):
        return [Transfer(0, 1, 0.05), Transfer(3, 2), Transfer(5, 4, 0.02)]

    data = resonant(pack={"soc": [0.76, 0.72, 0.70, 0.65, 0.58, 0.62]}, load={"current_a": 1})
    result = pybalance.run(data, resolution=resolution, controller=ask)
    assert mean_currents(result) - 1 == pytest.approx([0.05, -0.05, 0, 0, -0.02, 0.02], rel=0.005, abs=2e-5)


def test_a_fixed_duty_beyond_the_limit_keeps_the_dead_time():
    data = resonant({"kind": "fixed-duty", "duty": 0.8}, run={"duration_s": 0.001})
    rows = pybalance.run(data, resolution="switching").signals
    on_s = np.diff(rows["time_s"]) @ rows["gate_upper_1"][:-1]
    assert on_s / rows["time_s"].iloc[-1] == pytest.approx(0.49, abs=0.002)
    assert not (rows["gate_upper_1"] * rows["gate_lower_1"]).any()


def test_its_outputs_are_recorded_and_plotted(example):
    result = pybalance.load_result(example / "result")
    assert result.summary["plant"] == "Resonant.Averaged"
    assert result.summary["plant_outputs"]["legCurrent"]["columns"] == [f"leg_current_{k}_a" for k in (1, 2, 3)]
    assert result.signals["leg_current_1_a"].to_numpy() == pytest.approx(result.signals["current_1_a"].to_numpy())
    assert "legCurrent (A)" in [axes.get_ylabel() for axes in result.plot().axes]
    assert "legCurrent (A)" in (example / "result" / "report.html").read_text(encoding="utf-8")
    assert f"{result.summary['balance_time_s']:,.0f} s" in PAGE


def test_zoom_shows_half_sine_waves(example, capsys):
    status, out, _ = command(capsys, "zoom", example / "result", "--at", 300, "--json")
    assert (status, json.loads(out)["plant"]) == (0, "Resonant.Switching")
    zoomed = pybalance.load_result(example / "result" / "zoom-300s")
    assert zoomed.summary["zoom"]["averaged_error"] < 1e-3
    mean_a = np.trapezoid(zoomed.signals["current_1_a"], zoomed.signals["time_s"]) / zoomed.signals["time_s"].max()
    assert zoomed.signals["tank_current_1_a"].max() == pytest.approx(math.pi / 0.98 * mean_a, rel=0.005)
    assert {"tankCurrent (A)", "capacitorVoltage (V)"} <= {axes.get_ylabel() for axes in zoomed.plot("waveforms").axes}


def test_compare_ranks_it_among_the_library(example, capsys, monkeypatch):
    monkeypatch.chdir(example.parent)
    names = ["--topologies", "resonant.py:Resonant", "bleed", "--controllers", "threshold"]
    status, out, _ = command(capsys, "compare", example / "resonant.toml", *names, "--rank-by", "loss", "--json")
    own, bleed = json.loads(out)
    assert (status, own["topology"], bleed["topology"]) == (0, "resonant.py:Resonant", "bleed")
    alone = pybalance.load_result(example / "result").summary
    assert own["balance_time_s"] == pytest.approx(alone["balance_time_s"], rel=1e-3)
    assert (own["part_count"], own["bound_time_s"]) == (18, pytest.approx(alone["bound_time_s"]))


def test_a_sweep_varies_its_keys_and_is_not_resumed_after_an_edit(tmp_path):
    folder = shutil.copytree(RESONANT, tmp_path / "circuit")
    data = resonant(**TWO_CELLS, balancer={"topology": f"{folder / 'resonant.py'}:Resonant"})
    study = {"scenario": data, "grid": {"balancer.switch_ohm": [0.01, 0.02]}}
    table = pybalance.sweep(study, tmp_path / "out", workers=1)
    assert table["balance_time_s"].tolist() == pytest.approx([TWO_CELLS_S * 33 / 53, TWO_CELLS_S], rel=0.005)
    with (folder / "Resonant.mo").open("a") as file:
        file.write("// edited\n")
    with pytest.raises(pybalance.InputError, match="study"):
        pybalance.sweep(study, tmp_path / "out", workers=1)


def test_it_is_stepped_and_exported(tmp_path):
    with pybalance.Simulation(resonant(pack={"soc": [0.8, 0.6]}, run={"duration_s": 1})) as simulation:
        simulation.reset()
        while not simulation.done:
            simulation.step([Transfer(0, 1, 0.1)])
        assert mean_currents(simulation.result()) == pytest.approx([0.1, -0.1])
    assert pybalance.build(resonant(pack={"soc": [0.8, 0.6]}), tmp_path, resolution="switching")[0].is_file()
