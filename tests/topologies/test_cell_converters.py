"""The topology cell-converters: its circuit, its voltage loops and its cycle-life model."""

import numpy as np
import pytest
from support import SOC, books_close, mean_currents, needs_ngspice, ngspice, scenario

import pybalance
from pybalance.errors import InputError
from pybalance.results.data import per_cell

RESOLUTIONS = ["averaged", "switching"]
OCV = 3.3 + 0.9 * np.array(SOC)
SOH = [1.0, 0.97, 0.93, 0.9, 0.85, 0.8]

NETLIST = """* the first cell's converter at a duty ratio of 0.55, giving {load} A
V1 c 0 3.984
R1 c t 0.013
Vmain main 0 PULSE(0 1 0 5n 5n 27.495u 50u)
.model on SW(Ron=0.02 Roff=1e6 Vt=0.5 Vh=0.01)
.model off SW(Ron=1e6 Roff=0.02 Vt=0.5 Vh=0.01)
S1 t x main 0 on
S2 out x main 0 off
L1 x l 22u
RL l 0 0.01
C1 0 out 470u ic=3.9
Iload 0 out {load}
.options method=gear
.tran 5e-7 20m 0 5e-7 uic
.meas tran cell avg i(V1) from=10m to=20m
.meas tran out avg v(out) from=19m to=20m
.end
"""


def converters(controller=None, **sections):
    return scenario("cell-converters", controller, **{"run": {"duration_s": 0.05}} | sections)


@needs_ngspice
@pytest.mark.parametrize("load", [2.0, -1.0])
def test_a_converter_agrees_with_ngspice(load, tmp_path):
    expected = ngspice(NETLIST.format(load=load), tmp_path)
    parts = {"inductance_h": 22e-6, "inductor_ohm": 0.01, "capacitance_f": 470e-6}
    duty = {"kind": "fixed-duty", "duty": 0.55}
    data = converters(duty, balancer=parts, load={"current_a": load}, run={"duration_s": 0.02})
    for resolution, tolerance in (("switching", 0.005), ("averaged", 0.02)):
        result = pybalance.run(data, resolution=resolution)
        rows = result.signals[result.signals["time_s"] >= 0.019]
        rows = result.signals if resolution == "averaged" else rows
        volts = np.average(rows["output_voltage_1_v"][:-1], weights=np.diff(rows["time_s"]))
        assert mean_currents(result)[0] == pytest.approx(-expected["cell"], rel=tolerance)
        assert volts == pytest.approx(-expected["out"], rel=tolerance)


@pytest.mark.parametrize("load", [{}, {"current_a": 3}, {"current_a": -3}, {"power_w": 60}])
def test_both_resolutions_move_the_same_charge_under_consensus(load):
    control = {"kind": "soh-consensus", "period_s": 0.002, "iterations": 50}
    data = converters(control, pack={"soh": SOH}, load=load)
    averaged, switching = (pybalance.run(data, resolution=r) for r in RESOLUTIONS)
    assert mean_currents(averaged)[0] / mean_currents(averaged)[-1] > 1.4
    assert mean_currents(switching) == pytest.approx(mean_currents(averaged), rel=0.03 if not load else 0.005)
    assert books_close(averaged) and books_close(switching)


@pytest.mark.parametrize("resolution", RESOLUTIONS)
@pytest.mark.parametrize("load", [2.0, -2.0])
def test_ideal_converters_draw_their_power_from_each_cell(resolution, load):
    ideal = {"switch_ohm": 0, "output_v": 5}
    data = converters(pack={"r0_ohm": 0}, balancer=ideal, load={"current_a": load})
    result = pybalance.run(data, resolution=resolution)
    assert result.summary["controller"] == "none"
    assert mean_currents(result) == pytest.approx(5 * load / OCV, rel=0.003)


@pytest.mark.parametrize(("power", "gain"), [(48, 1 / 0.9), (-48, 0.9)])
def test_a_constant_efficiency_holds_both_ways(power, gain):
    result = pybalance.run(converters(balancer={"efficiency": 0.9}, load={"power_w": power}))
    drawn = per_cell(result.signals, "voltage_{}_v", 6) * per_cell(result.signals, "current_{}_a", 6)
    assert drawn == pytest.approx(np.full_like(drawn, gain * power / 6), rel=1e-5)
    assert books_close(result)


@pytest.mark.parametrize("resolution", RESOLUTIONS)
def test_every_cell_ages_by_the_cycle_life_law(resolution):
    life = {"cycles_per_s": 500, "life_cycles": 900, "life_exponent": 1.3, "half_cycle_s": 1800}
    pack = {"soh": SOH, "capacity_ah": [2.2, 1.5, 3, 2, 4, 1.2]}
    data = converters(pack=pack, balancer=life, load={"current_a": 2}, run={"duration_s": 0.08})
    result = pybalance.run(data, resolution=resolution)
    depth = mean_currents(result) * 0.5 / pack["capacity_ah"]
    soh = per_cell(result.signals, "soh_{}", 6)
    lost = [np.interp(0.04, result.signals["time_s"], cell) - cell[-1] for cell in soh.T]
    assert soh[0] == pytest.approx(SOH)
    assert lost == pytest.approx(0.04 * 500 * depth**1.3 / 900, rel=0.01)


def test_a_real_cycle_wears_as_its_swing_of_soc_says():
    steps = [{"current_a": current, "duration_s": 3600} for current in (1, -1)]
    pack = {"r0_ohm": 0, "ocv": {"polynomial": [3.7]}}
    data = converters(pack=pack, balancer={"efficiency": 1}, load=steps, run={"duration_s": 7200})
    signals = pybalance.run(data, overrides={"controller.period_s": 60}).signals
    assert np.ptp(signals["soc_6"]) == pytest.approx(1 / 2.2)
    assert 1 - signals["soh_6"].iloc[-1] == pytest.approx((1 / 2.2) ** 0.795 / 694)


def test_a_load_beyond_the_converters_ends_the_run():
    assert pybalance.run(converters(load={"power_w": 2000})).summary["stop_reason"] == "power_limit"


def test_transfers_are_refused():
    with pybalance.Simulation(converters(run={"duration_s": 5})) as simulation:
        simulation.reset()
        assert not simulation.hardware.transfers
        assert simulation.step([]).pack_voltage_v == pytest.approx(6 * 3.9)
        with pytest.raises(InputError, match="makes no transfers"):
            simulation.step(pybalance.Transfer(0, "resistor"))
