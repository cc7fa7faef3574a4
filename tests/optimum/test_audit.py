"""A user's topology gets a bound only if its plant is what the linear program takes it for."""

from pathlib import Path

import pytest
from support import mine, scenario

import pybalance

UNTIL = {"duration_s": 20000, "until": {"soc_range": 0.01}}


def sinks(**values):
    return pybalance.run(mine("Sinks", "threshold", balancer={"values": values}, run=UNTIL)).summary


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"idle": 0.01}, "draws a current while every setpoint is 0"),
        ({"fading": 1e-4}, "change with time"),
        ({"bySoc": 0.5}, "depend on the cells' SOC"),
        ({"crosstalk": 0.1}, "depends on another's setpoint"),
        ({"sense": -1.0}, "more energy than it takes"),
    ],
)
def test_a_plant_beyond_the_program_has_no_bound(values, reason):
    summary = sinks(**values)
    assert (summary["bound_time_s"], summary["bound_loss_j"]) == (None, None)
    assert reason in summary["bound_reason"]


@pytest.mark.parametrize(
    ("strength", "charge_as"), [([3, 1, 1, 1, 1, 1], 0.13 * 7920), ([1, 3, 1, 1, 1, 1], 0.17 * 7920)]
)
def test_channels_that_are_declared_alike_are_still_measured_apart(strength, charge_as):
    """The fullest cell with a sink of the usual strength sets the time."""
    summary = sinks(strength=strength)
    assert summary["bound_time_s"] == pytest.approx(charge_as / 0.5, rel=0.005)
    assert summary["bound_time_s"] < summary["balance_time_s"]


def test_a_bound_that_the_run_beats_is_withheld():
    summary = sinks(reported=0.0)
    assert summary["bound_loss_j"] is None and "withheld" in summary["bound_reason"]


def resistors(**values):
    pack = {"ambient_c": -10, "activation_j_per_mol": 30_000, "heat_capacity_j_per_k": 50, "cooling_w_per_k": 0.1}
    pack |= {"hysteresis_v": 0.02, "hysteresis_state": 1, "diffusion_lag_s": 100, "diffusion_time_s": 200}
    topology, balancer = f"{Path(__file__).with_name('resistors.py')}:Resistors", {"current_a": 1.0, "values": values}
    return pybalance.run(scenario(topology, "threshold", pack=pack, balancer=balancer, run=UNTIL)).summary


@pytest.mark.slow
def test_a_plant_that_follows_the_cells_effects_has_a_bound():
    summary = resistors()
    assert 0.95 * summary["balance_time_s"] < summary["bound_time_s"] <= summary["balance_time_s"]
    assert 0.9 * summary["loss_j"] < summary["bound_loss_j"] <= summary["loss_j"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"derating": 0.01}, "depend on the cells' temperature"),
        ({"roomR0": 1.0}, "how r0 follows the temperature"),
        ({"noGap": 1.0}, "hysteresis"),
        ({"noLag": 1.0}, "diffusion"),
    ],
)
def test_a_plant_that_misreads_an_effect_has_no_bound(values, reason):
    summary = resistors(**values)
    assert summary["bound_time_s"] is None and reason in summary["bound_reason"]
