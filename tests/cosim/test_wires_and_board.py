"""Tap wires, pauses, duty and the board's heat, against hand calculations."""

from contextlib import closing

import numpy as np
import pytest
from support import books_close, mean_currents, sample, scenario

import pybalance
from pybalance import Transfer
from pybalance.cosim.loop import Loop
from pybalance.cosim.provision import build_plant
from pybalance.errors import InputError
from pybalance.runs.prepare import prepare
from pybalance.topologies import Command

FLAT = {"soc": [0.5] * 4, "r0_ohm": 0.02, "ocv": {"polynomial": [1e-9, 4.0]}}
BLEED = {"bleed_ohm": 10.0, "switch_ohm": 0.08, "wire_ohm": 0.2}
BOARD = {"board_heat_capacity_j_per_k": 20.0, "board_cooling_w_per_k": 0.1}
RESOLUTIONS = pytest.mark.parametrize("resolution", ["averaged", "switching"])


def plan(resolution="averaged", balancer=BLEED, **controller):
    run = {"resolution": resolution, "duration_s": 0.02}
    return scenario("bleed", {"period_s": 0.01} | controller, pack=FLAT, balancer=balancer, run=run)


def seen_bleeding(design, *cells):
    with pybalance.Simulation(design) as simulation:
        simulation.reset()
        return simulation.step([Transfer(cell, "resistor") for cell in cells]), simulation.result()


@RESOLUTIONS
def test_bleeding_lowers_its_own_reading_and_raises_its_neighbours(resolution):
    seen, result = seen_bleeding(plan(resolution), 1)
    amps = 4 / 10.5
    assert seen.voltage_v == pytest.approx([4 + 0.2 * amps, 4 - 0.42 * amps, 4 + 0.2 * amps, 4], abs=1e-5)
    assert result.signals["voltage_2_v"].iloc[-1] == pytest.approx(4 - 0.02 * amps, abs=1e-5)
    assert result.summary["losses_j"]["windings"] == pytest.approx(0.4 * amps**2 * 0.01, rel=1e-4)
    assert books_close(result, 1e-6)


@RESOLUTIONS
def test_two_neighbours_leave_their_shared_wire_without_current(resolution):
    seen, _ = seen_bleeding(plan(resolution), 1, 2)
    amps = 4 / 10.3
    assert seen.voltage_v == pytest.approx(4 + amps * np.array([0.2, -0.22, -0.22, 0.2]), abs=1e-5)


@RESOLUTIONS
def test_a_pause_reads_the_cells_as_they_are(resolution):
    seen, _ = seen_bleeding(plan(resolution, pause_to_measure=True) | {"load": {"current_a": 2.0}}, 1)
    assert seen.voltage_v == pytest.approx([3.96] * 4, abs=1e-6)
    assert seen.current_a == pytest.approx([2] * 4)


@RESOLUTIONS
def test_a_duty_is_that_share_of_the_full_current(resolution):
    design = prepare(plan(resolution))
    loop = Loop(design, build_plant(design))
    command = Command(design.topology.upper, duty=np.array([0.7, 0, 0, 1]))
    loop.step(command)
    loop.step(command)
    assert loop.plant.current == pytest.approx(np.array([0.7, 0, 0, 1]) * 4 / 10.5, rel=1e-3, abs=1e-5)
    assert loop.plant.energies()["windings"] == pytest.approx(1.7 * 0.4 * (4 / 10.5) ** 2 * 0.02, rel=2e-3)
    loop.close()


class Last:
    def start(self, hardware):
        self.transfer = [each for each in hardware.transfers if each.target != "resistor"][-1]

    def control(self, seen):
        return self.transfer


ACTIVE = ["buck-boost-chain", "cuk-chain", "cuk-selector", "dual-layer"]
ACTIVE += ["flyback-bidirectional", "flyback-hybrid", "selector-hybrid"]


@pytest.mark.parametrize("topology", sample(ACTIVE, "buck-boost-chain"))
def test_converters_lose_the_same_in_their_wires_at_both_resolutions(topology):
    design = scenario(topology, pack=FLAT, balancer={"wire_ohm": 0.04, "current_a": 1.0}, run={"duration_s": 0.2})
    averaged, switching = (
        pybalance.run(design, resolution=each, controller=Last()) for each in ("averaged", "switching")
    )
    assert mean_currents(averaged) == pytest.approx(mean_currents(switching), abs=0.01)
    assert averaged.summary["losses_j"]["windings"] == pytest.approx(
        switching.summary["losses_j"]["windings"], rel=0.03
    )
    assert books_close(averaged, 1e-4)


def test_wires_that_the_averaged_model_lacks_are_refused():
    with pytest.raises(InputError, match="wire_ohm is not in the averaged model"):
        prepare(scenario("switched-capacitor", balancer={"wire_ohm": 0.01}))


def test_the_board_warms_by_its_own_heat_and_not_by_the_wires():
    design = scenario(
        "bleed", pack=FLAT | {"ambient_c": [28, 30, 30, 32]}, balancer=BLEED | BOARD, run={"duration_s": 300}
    )
    seen = []
    result = pybalance.run(
        design, controller=lambda now: seen.append(now.board_temperature_c) or Transfer(0, "resistor")
    )
    expected = 30 + 10.08 * (4 / 10.5) ** 2 / 0.1 * (1 - np.exp(-np.arange(301) / 200))
    assert seen == pytest.approx(expected[:-1], abs=1e-4)
    assert result.signals["board_temperature_c"].to_numpy() == pytest.approx(expected, abs=1e-4)
    assert result.summary["max_board_temperature_c"] == pytest.approx(expected[-1], abs=1e-4)
    assert result.zoom(100).summary["zoom"]["balancer_loss_w"] == pytest.approx(10.48 * (4 / 10.5) ** 2, rel=1e-3)


def test_the_board_warms_when_switching():
    board = {"board_heat_capacity_j_per_k": 0.01, "board_cooling_w_per_k": 1.0, "board_ambient_c": 40}
    _, result = seen_bleeding(plan("switching", BLEED | board), 0)
    rise_k = 10.08 * (4 / 10.5) ** 2 * (1 - np.exp(-1))
    assert result.summary["max_board_temperature_c"] == pytest.approx(40 + rise_k, abs=0.01)


def test_half_a_board_is_refused():
    with pytest.raises(InputError, match="no board_cooling_w_per_k"):
        prepare(plan(balancer={"board_heat_capacity_j_per_k": 1.0}))


def under(plan, command):
    """The books after ten periods of one command."""
    design = prepare(plan | {"controller": {"period_s": 0.01}})
    with closing(Loop(design, build_plant(design))) as loop:
        for _ in range(10):
            loop.step(command(design.topology.upper))
        return loop.plant.energies(), loop.plant.recorder.frame(None)


@pytest.mark.parametrize("topology", ["buck-boost-chain", "switched-capacitor"])
def test_a_converter_with_a_duty_loses_that_share_of_its_full_loss(topology):
    design = scenario(topology, pack={"soc": [0.8, 0.7, 0.6, 0.5]})
    whole, _ = under(design, Command)
    pulsed, rows = under(design, lambda upper: Command(upper, duty=0.3))
    assert pulsed["switches"] == pytest.approx(0.3 * whole["switches"], rel=1e-3)
    assert rows["time_s"].to_numpy() == pytest.approx(0.01 * np.arange(10))


def test_neighbours_with_one_duty_are_on_together():
    books, _ = under(
        scenario("bleed", pack=FLAT, balancer=BLEED), lambda upper: Command(upper * [0, 1, 1, 0], duty=0.5)
    )
    assert books["windings"] == pytest.approx(0.5 * 0.4 * (4 / 10.3) ** 2 * 0.1, rel=1e-6)


def test_a_board_that_would_burn_is_a_warning():
    design = scenario(
        "bleed", pack=FLAT, balancer=BLEED | {"board_heat_capacity_j_per_k": 0.1, "board_cooling_w_per_k": 0}
    )
    (warning,) = pybalance.run(design, controller=lambda seen: Transfer(0, "resistor")).summary["warnings"][-1:]
    assert warning["code"] == "board_overheated"
