"""Each kind of fault against a hand calculation, and what the run says of it."""

import re

import numpy as np
import pytest
from support import books_close, mean_currents, scenario

import pybalance
from pybalance import Transfer
from pybalance.errors import InputError
from pybalance.results.warnings import codes
from pybalance.runs.prepare import prepare
from pybalance.views.verdict import verdict

FLAT = {"soc": [0.5] * 4, "capacity_ah": 2.0, "r0_ohm": 0.02, "ocv": {"polynomial": [1e-9, 4.0]}}
FULL_A = 4 / 10.04


def plan(*faults, topology="bleed", duration_s=1000.0, **sections):
    balancer = {"bleed_ohm": 10.0} if "bleed" in topology or "hybrid" in topology else {}
    sections = {"pack": FLAT, "balancer": balancer, "run": {"duration_s": duration_s}} | sections
    return scenario(topology, sections.pop("controller", "none"), **sections) | {"faults": list(faults)}


def bleeding(*cells):
    return lambda seen: [Transfer(cell, "resistor") for cell in cells]


@pytest.mark.parametrize(("resolution", "scale"), [("averaged", 1.0), ("switching", 1e-5)])
def test_a_short_drains_its_cell_from_its_time_on(resolution, scale):
    short = {"kind": "short", "cell": 3, "at_s": 200 * scale, "ohm": 20}
    design = plan(short, duration_s=1000 * scale, controller={"kind": "none", "period_s": 70 * scale})
    result, amps = pybalance.run(design, resolution=resolution), 4 / 20.02
    assert mean_currents(result, 0) == pytest.approx([0, 0, 0.8 * amps, 0], abs=1e-5)
    assert result.summary["losses_j"]["faults"] == pytest.approx(20 * amps**2 * 800 * scale, rel=1e-6)
    assert result.signals["voltage_3_v"].iloc[-1] == pytest.approx(20 * amps, abs=1e-6)
    assert result.signals["current_3_a"].abs().max() < 1e-5  # no sensor outside the cell sees it
    assert books_close(result, 1e-6)
    assert codes(result.summary) == ["fault"]


def test_the_verdict_says_what_followed_and_the_folder_keeps_the_fault(tmp_path):
    result = pybalance.run(plan({"kind": "short", "cell": 3, "at_s": 200, "ohm": 20}))
    said = "After a short in cell 3 at 200 s, the SOC range went from 0 % to 2.22 %, and 0.177 Wh became heat"
    assert verdict(result.summary).startswith(said)
    message = result.summary["warnings"][0]["message"]
    assert "lost 0.0444 Ah" in message
    assert "-2.22 points" in message
    result.save(tmp_path)
    assert pybalance.run(tmp_path, overrides={"faults.1.ohm": 10}).summary["final_soc"][2] == pytest.approx(
        0.5 - 800 * 4 / 10.02 / 7200
    )
    before, after = (result.zoom(at_s).summary["zoom"]["losses_w"]["faults"] for at_s in (100, 500))
    assert (before, after) == pytest.approx((0, 20 * (4 / 20.02) ** 2), rel=1e-3)


def test_a_short_heats_its_cell():
    pack = FLAT | {"heat_capacity_j_per_k": 50, "cooling_w_per_k": 0}
    result = pybalance.run(plan({"kind": "short", "cell": 1, "ohm": 8}, pack=pack))
    assert result.summary["max_cell_temperature_c"] == pytest.approx(25 + 16 / 8.02 * 1000 / 50)


def test_a_cut_off_is_met_with_a_short_and_a_long_period():
    design = plan({"kind": "short", "cell": 1, "at_s": 10, "ohm": 2}, duration_s=9000, load={"current_a": 0.05})
    design |= {"pack": {"cell": "lfp", "soc": [0.5, 0.5], "min_voltage_v": 2.9}, "controller": {"period_s": 600}}
    summary = pybalance.run(design).summary
    assert (summary["stop_reason"], summary["min_cell_voltage_v"]) == ("min_voltage", pytest.approx(2.9, abs=2e-3))


@pytest.mark.parametrize(("resolution", "scale"), [("averaged", 1.0), ("switching", 1e-5)])
def test_stuck_switches_ignore_the_controller_and_its_current_limit(resolution, scale):
    faults = [{"kind": kind, "cell": cell, "at_s": 250 * scale} for kind, cell in (("stuck-on", 1), ("stuck-off", 2))]
    design = plan(*faults, duration_s=1000 * scale, balancer={"bleed_ohm": 10.0, "current_a": 0.1})
    result = pybalance.run(design, resolution=resolution, controller=bleeding(1, 2))
    assert mean_currents(result, 0) == pytest.approx([0.75 * FULL_A, 0.025, 0.1, 0], rel=5e-3, abs=1e-5)
    assert books_close(result)


def test_a_switch_stuck_on_empties_its_cell():
    summary = pybalance.run(plan({"kind": "stuck-on", "cell": 2}, duration_s=20_000)).summary
    assert summary["end_time_s"] == pytest.approx(3600 / FULL_A, rel=1e-4)
    assert verdict(summary).startswith("Harmful")


def test_a_converter_takes_nothing_through_a_switch_stuck_off():
    design = plan({"kind": "stuck-off", "cell": 2}, topology="buck-boost-chain", duration_s=10)
    moved = mean_currents(pybalance.run(design, controller=lambda seen: [Transfer(1, 2), Transfer(0, 1)]))
    assert moved[0] == pytest.approx(2)
    assert moved[2] == 0


@pytest.mark.parametrize(
    ("cells", "reading", "currents"),
    [((), [4, 8, 0, 4], [0, 0, 0, 0]), ((1,), [4, 0, 8, 4], [0, 0, 0, 0]), ((1, 2), [4, 4, 4, 4], [0, 1, 1, 0])],
)
def test_an_open_wire_joins_two_readings_and_two_resistors(cells, reading, currents):
    with pybalance.Simulation(plan({"kind": "open-wire", "cell": 3, "at_s": 1})) as simulation:
        assert simulation.reset().voltage_v == pytest.approx([4] * 4)
        simulation.step()
        seen = simulation.step(bleeding(*cells)(None))
    assert seen.voltage_v == pytest.approx(reading, abs=0.01)
    assert seen.current_a == pytest.approx(FULL_A * np.array(currents), abs=1e-6)


def test_a_sensor_offset_makes_a_voltage_rule_bleed_the_other_cells():
    fault = {"kind": "sensor-offset", "cell": 1, "at_s": 100, "offset_v": -0.05}
    result = pybalance.run(plan(fault, controller={"kind": "threshold", "on": "voltage"}))
    assert mean_currents(result, 0) == pytest.approx(0.9 * FULL_A * np.array([0, 1, 1, 1]), abs=1e-6)
    assert codes(result.summary)[:2] == ["fault", "made_worse"]


def test_a_current_offset_is_counted_and_a_short_is_not():
    faults = {"kind": "sensor-offset", "offset_a": 0.072}, {"kind": "short", "cell": 1, "ohm": 20}
    signals = pybalance.run(plan(*faults, estimator={"kind": "coulomb"})).signals
    assert signals.filter(like="soc_estimate").iloc[-1].to_numpy() == pytest.approx([0.49] * 4, abs=2e-5)


def test_a_fault_after_the_end_is_a_warning():
    design = plan({"kind": "short", "cell": 1, "at_s": 5, "ohm": 1}, run={"until": {"soc_range": 0.01}})
    (warning,) = pybalance.run(design).summary["warnings"]
    assert re.match(r"faults\[1\] has no effect.*stop_when_balanced", warning["message"])


@pytest.mark.parametrize(
    ("fault", "topology", "message"),
    [
        ({"kind": "short", "cell": 1}, "bleed", "faults[1] is short, and has no ohm"),
        ({"kind": "shrot", "cell": 1}, "bleed", "faults[1].kind cannot be 'shrot'"),
        ({"kind": "open-wire", "cell": 5}, "bleed", "faults[1].cell is 5, and the pack has 4"),
        ({"kind": "open-wire", "cell": 1, "ohm": 3}, "bleed", "has ohm, which open-wire does not take"),
        ({"kind": "stuck-on", "cell": 1}, "cuk-chain", 'is kind = "short"'),
    ],
)
def test_a_bad_fault_is_refused(fault, topology, message):
    with pytest.raises(InputError, match=re.escape(message)):
        prepare(plan(fault, topology=topology))


def counted(design, controller):
    """The change of each cell's estimated SOC, and of its true one, in A s."""
    last = pybalance.run(design, controller=controller).signals.iloc[-1]
    return (7200 * (last.filter(regex=pattern).to_numpy() - 0.5) for pattern in ("soc_estimate", r"soc_\d"))


def test_one_sensor_infers_the_resistors_and_misses_a_stuck_one():
    estimator = {"kind": "coulomb", "current_sensors": "pack", "current_offset_a": 0.01}
    load = {"steps": [{"current_a": 1.0, "duration_s": 0.3}, {"rest": True, "duration_s": 0.7}], "repeat": True}
    design = plan({"kind": "stuck-on", "cell": 4}, duration_s=100, estimator=estimator, load=load)
    estimated, true = counted(design, bleeding(1))
    assert (estimated - true) / 99 == pytest.approx([-0.01, -0.01, -0.01, FULL_A - 0.01], abs=0.012)
    assert estimated[0] == pytest.approx(-99 * 0.31)
    assert estimated[1] - estimated[0] == pytest.approx(-99 * FULL_A, rel=3e-3)


@pytest.mark.parametrize(
    ("topology", "transfer"),
    [
        ("buck-boost-chain", Transfer(2, 1)),
        ("flyback-bidirectional", Transfer("string", 1)),
        ("flyback-hybrid", Transfer("string", 1)),
    ],
)
def test_one_sensor_infers_a_converter_whose_efficiency_it_knows(topology, transfer):
    design = plan(
        topology=topology, balancer={"efficiency": 0.8}, estimator={"kind": "coulomb", "current_sensors": "pack"}
    )
    estimated, true = counted(design, lambda seen: transfer)
    assert true[1] > 1000
    assert estimated == pytest.approx(true, rel=2e-3, abs=1e-6)


@pytest.mark.parametrize("fault", [{"kind": "stuck-on", "cell": 1}, {"kind": "short", "cell": 1, "ohm": 20}])
def test_a_fault_that_drains_the_highest_cell_has_not_balanced_the_pack(fault):
    design = plan(
        fault, pack=FLAT | {"soc": [0.53, 0.5, 0.5, 0.5]}, run={"duration_s": 2000, "until": {"soc_range": 0.01}}
    )
    summary = pybalance.run(design).summary
    assert "Not balanced: the SOCs only crossed" in verdict(summary)
    assert "cell 1 and no balancing" in summary["warnings"][-1]["message"]


def test_the_later_of_two_stuck_faults_holds():
    faults = {"kind": "stuck-off", "cell": 1}, {"kind": "stuck-on", "cell": 1, "at_s": 500}
    assert mean_currents(pybalance.run(plan(*faults)), 0)[0] == pytest.approx(FULL_A / 2)


def test_resistors_that_take_turns_pass_nothing_through_an_open_wire(tmp_path):
    (tmp_path / "turns.c").write_text(
        '#include "pybalance.h"\n'
        "void pybalance_step(const pybalance_readings *seen, double *command) {\n"
        "    static int n;\n"
        "    for (int k = 0; k < seen->cells; k++) command[k] = k % 2 == n % 2;\n"
        "    n++;\n"
        "}\n"
    )
    controller = {"kind": str(tmp_path / "turns.c"), "tick_s": 0.1, "defines": {"MISSPELT": 1}}
    result = pybalance.run(plan({"kind": "open-wire", "cell": 2}, duration_s=20, controller=controller))
    assert mean_currents(result, 0) == pytest.approx([0, 0, FULL_A / 2, FULL_A / 2], abs=1e-9)
    assert "has MISSPELT, which no source" in result.summary["warnings"][-1]["message"]
