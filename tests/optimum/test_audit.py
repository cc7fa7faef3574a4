"""A user's topology gets a bound only if its plant is what the linear program takes it for."""

import pytest
from support import mine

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
