"""The EKF on cells with temperature, hysteresis and diffusion, against the Modelica plant."""

import numpy as np
import pytest
from support import scenario

import pybalance
from pybalance.estimators.branches import Branches
from pybalance.estimators.options import believed_pack
from pybalance.results.data import per_cell
from pybalance.runs.prepare import prepare

PACK = {
    "r1_ohm": 0.01,
    "c1_f": 2000.0,
    "r2_ohm": 0.005,
    "c2_f": 30_000.0,
    "hysteresis_v": {"soc": [0, 1], "voltage_v": [0.04, 0.01]},
    "hysteresis_width_soc": 0.05,
    "hysteresis_exponent": 4,
    "hysteresis_state": 0.8,
    "resistance_factor": {"temperature_c": [0, 25], "r0": [2.5, 1], "r1": [4, 1], "diffusion": [2, 1]},
    "ambient_c": [0, 5, 10, 15, 20, 40],
    "heat_capacity_j_per_k": 40,
    "cooling_w_per_k": 0.1,
    "diffusion_lag_s": 100,
    "diffusion_time_s": 300,
}


def errors(**estimator):
    load = [{"current_a": 2.0, "duration_s": 600}, {"rest": True, "duration_s": 100}, {"current_a": -2.0}]
    controller, run = {"kind": "none", "period_s": 5}, {"duration_s": 1200}
    plan = scenario("none", controller, pack=PACK, estimator={"kind": "ekf"} | estimator, load=load, run=run)
    signals = pybalance.run(plan).signals
    return np.abs(per_cell(signals, "soc_estimate_{}", 6) - per_cell(signals, "soc_{}", 6))[:-1]


def test_a_filter_that_knows_the_cell_follows_it():
    assert errors().max() < 3e-4


@pytest.mark.parametrize("key", ["hysteresis_v", "activation_j_per_mol", "diffusion_lag_s"])
def test_one_that_ignores_an_effect_does_not(key):
    assert errors(**{key: 0}).max() > 0.005


def test_it_reads_the_temperature_through_its_sensor():
    assert errors(temperature_offset_k=10).max() > 0.005


def test_a_wrong_start_leaves_the_branch_unknown_until_charge_has_moved():
    found = errors(soc_offset=-0.2)
    assert found[0].min() > 0.01 and found[-1].max() < 1e-3


@pytest.mark.parametrize("steps", [1, 1000])
def test_the_hysteresis_state_follows_closed_forms_in_steps_of_any_size(steps):
    """With an exponent of 1 it is an exponential; with 2, on the near side of 0, a tanh."""
    start, widths = np.array([[0.1, -0.3, 0.9]]), np.array([[0.7, -1.5, 0.2]])
    side = np.sign(widths)
    for exponent, exact in (
        (1, side + (start - side) * np.exp(-abs(widths))),
        (2, np.tanh(np.arctanh(start) + widths)),
    ):
        branches, state, derivative = Branches(exponent), start, 1.0
        for _ in range(steps):
            state, keep = branches.move(state, widths / steps)
            derivative *= keep
        assert state == pytest.approx(exact, abs=1e-4)
    assert derivative == pytest.approx(((1 - exact**2) / (1 - start**2))[0], rel=1e-3)


def test_temperature_readings_have_the_stated_errors_and_leave_the_other_noise_alone():
    def readings(**estimator):
        plan = scenario(estimator={"voltage_noise_v": 0.01} | estimator, run={"duration_s": 400})
        with pybalance.Simulation(plan) as simulation:
            seen = [simulation.reset(), *(simulation.step() for _ in range(400))]
        return np.array([one.temperature_c for one in seen]), seen[-1].voltage_v

    celsius, volts = readings(
        temperature_offset_k=[2, 0, 0, 0, 0, -1], temperature_noise_k=0.5, temperature_step_k=0.25
    )
    assert celsius.mean(axis=0) == pytest.approx([27, 25, 25, 25, 25, 24], abs=0.1)
    assert celsius.std(axis=0) == pytest.approx(0.5, rel=0.15) and not (celsius % 0.25).any()
    assert (volts == readings()[1]).all()


@pytest.mark.parametrize("own", ["", "hysteresis_v = 0.01\nactivation_j_per_mol = 20000\n"])
def test_a_believed_cell_inherits_no_effect_even_when_stored(tmp_path, own):
    (tmp_path / "cell.toml").write_text(f"capacity_ah = 2.2\n{own}ocv = {{ polynomial = [0.9, 3.3] }}\n")
    first = prepare(scenario(pack=PACK, estimator={"kind": "ekf", "cell": str(tmp_path / "cell.toml")}))
    again = prepare(first.table())
    assert again.table() == first.table()
    for design in (first, again):
        belief = believed_pack(design.estimator, design.pack)
        assert belief.diffusion is None and belief.pairs == 0
        assert belief.thermal.factor(0)[0] == pytest.approx(2.0927 if own else 1, rel=1e-4)
        if own:
            assert belief.hysteresis.exponent == 1
            assert (belief.hysteresis.width_soc == 0.03).all() and (belief.hysteresis.half_gap_v == 0.01).all()
        else:
            assert belief.hysteresis is None


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        ({"diffusion_lag_s": 50}, "estimator.diffusion_time_s is missing"),
        ({"activation_j_per_mol": 1e4, "resistance_factor": PACK["resistance_factor"]}, "estimator.activation.* both"),
        ({"hysteresis_v": 20}, "estimator.hysteresis_v"),
        ({"temperature_offset_k": [1, 2]}, "estimator.temperature_offset_k has 2 values"),
    ],
)
def test_bad_keys_are_named(estimator, message):
    with pytest.raises(pybalance.InputError, match=message):
        prepare(scenario(estimator={"kind": "ekf"} | estimator))
