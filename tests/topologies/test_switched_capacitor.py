"""The topology switched-capacitor, and the two ready scenarios that the how-to page is written from."""

import math

import numpy as np
import pytest
from support import SOC, books_close, mean_currents, needs_ngspice, ngspice, scenario

import pybalance
from pybalance import Transfer

RESOLUTIONS = ["averaged", "switching"]
SHORT = {"duration_s": 0.02}

NETLIST = """* a flying capacitor between cells of unequal resistance: 30 % of a period on one, 68 % on the other
V1 c1 t2 3.984
R1 c1 t1 0.01
V2 c2 0 3.948
R2 c2 t2 0.05
Vupper upper 0 PULSE(0 1 0 5n 5n 14.995u 50u)
Vlower lower 0 PULSE(0 1 15.5u 5n 5n 33.995u 50u)
.model switch SW(Ron=0.02 Roff=1e6 Vt=0.5 Vh=0.01)
S1 t1 p upper 0 switch
S2 t2 n upper 0 switch
S3 t2 p lower 0 switch
S4 0 n lower 0 switch
C1 p n 220u ic=3.966
.options method=gear
.tran 5e-8 2m 0 5e-8 uic
.meas tran cell1 avg i(V1) from=1m to=2m
.meas tran cell2 avg i(V2) from=1m to=2m
.end
"""


def capacitors(controller=None, **sections):
    return scenario("switched-capacitor", controller, **{"run": SHORT} | sections)


@needs_ngspice
@pytest.mark.parametrize("resolution", RESOLUTIONS)
def test_one_leg_agrees_with_ngspice(resolution, tmp_path):
    expected = ngspice(NETLIST, tmp_path)
    duty = {"kind": "fixed-duty", "duty": 0.3, "source": 1, "target": 2}
    result = pybalance.run(capacitors(duty, pack={"r0_ohm": [0.01, 0.05] * 3}), resolution=resolution)
    assert mean_currents(result)[:2] == pytest.approx([-expected["cell1"], -expected["cell2"]], rel=0.005)


@pytest.mark.parametrize("resolution", RESOLUTIONS)
@pytest.mark.parametrize("farad", [10e-6, 220e-6, 4.7e-3])
def test_each_leg_is_its_equivalent_resistance(resolution, farad):
    ohm = 1 / (20e3 * farad * math.tanh(0.49 / (2 * 20e3 * 0.053 * farad)))
    legs = -0.9 * np.diff(SOC) / ohm
    result = pybalance.run(capacitors(balancer={"capacitance_f": farad}), resolution=resolution)
    assert mean_currents(result) == pytest.approx(np.diff([0, *legs, 0]), rel=0.005, abs=2e-5)
    assert books_close(result)


def test_the_heat_is_split_as_the_resistances_are():
    averaged, switching = (pybalance.run(capacitors(), resolution=r).summary["losses_j"] for r in RESOLUTIONS)
    assert averaged["cells"] / averaged["switches"] == pytest.approx(0.013 / 0.04)
    assert switching == pytest.approx(averaged, rel=0.02)


@pytest.mark.parametrize("resolution", RESOLUTIONS)
def test_the_setpoint_limits_the_current_and_nothing_flows_uphill(resolution):
    def ask(seen):
        return [Transfer(0, 1, 0.05), Transfer(3, 2), Transfer(4, 5, 0.01)]

    result = pybalance.run(capacitors(), resolution=resolution, controller=ask)
    assert mean_currents(result) == pytest.approx([0.05, -0.05, 0, 0, 0.01, -0.01], rel=0.005, abs=2e-5)


@pytest.mark.parametrize("seed", range(4))
def test_random_packs_move_the_same_charge_at_both_resolutions(seed):
    random = np.random.default_rng(seed)
    pack = {"soc": random.uniform(0.2, 0.9, 6).tolist(), "r0_ohm": random.uniform(0.005, 0.05, 6).tolist()}
    load = float(random.uniform(-2, 2))
    data = capacitors(pack=pack, balancer={"current_a": 0.4}, load={"current_a": load})
    averaged, switching = (pybalance.run(data, resolution=r) for r in RESOLUTIONS)
    assert np.abs(mean_currents(averaged) - load).max() > 0.1
    assert mean_currents(switching) - load == pytest.approx(mean_currents(averaged) - load, rel=0.03, abs=2e-3)
    assert books_close(averaged) and books_close(switching)


def test_two_cells_approach_each_other_exponentially():
    ohm, farad = 1 / (4.4 * math.tanh(0.49 / (2 * 4.4 * 0.053))), 7920 / 0.9
    run = {"duration_s": 9000, "until": {"soc_range": 0.02}}
    result = pybalance.run(capacitors(pack={"soc": [0.8, 0.6]}, run=run))
    assert result.summary["balance_time_s"] == pytest.approx(ohm * farad / 2 * math.log(10), rel=1e-3)
    assert result.summary["final_soc"] == pytest.approx([0.71, 0.69], abs=1e-4)


def test_capacitors_are_slower_than_flybacks_and_lose_less():
    slow, fast = (pybalance.run(name).summary for name in ("switched-capacitor", "flyback-bidirectional"))
    assert slow["balance_time_s"] > 10 * fast["balance_time_s"]
    assert slow["loss_j"] < fast["loss_j"]


def test_a_cut_off_at_the_start_shows_in_the_last_row():
    pack = {"soc": [0.5, 0.98, 0.5, 0.5, 0.5, 0.5], "max_voltage_v": 4.19}
    result = pybalance.run(capacitors(pack=pack, load={"current_a": -1}))
    assert result.summary["stop_reason"] == "max_voltage"
    assert result.signals["voltage_2_v"].iloc[-1] == pytest.approx(3.3 + 0.9 * 0.98 + 0.013)
