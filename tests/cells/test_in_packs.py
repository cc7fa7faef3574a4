"""A cell with every effect, in every plant, at both resolutions and on every toolchain."""

import numpy as np
import pytest
from support import OWN, books_close, mean_currents, sample, scenario

import pybalance
from pybalance.results.data import per_cell
from pybalance.topologies import topology_names

EFFECTS = {
    "ambient_c": {"time_s": [0, 0.01, 600], "temperature_c": [5, 5, 15]},
    "ambient_offset_k": [0, 6, 12],
    "heat_capacity_j_per_k": 20,
    "cooling_w_per_k": 0.1,
    "activation_j_per_mol": 25e3,
    "self_discharge_a": 1e-4,
    "hysteresis_v": {"soc": [0, 1], "voltage_v": [0.03, 0.01]},
    "hysteresis_exponent": 3,
    "hysteresis_state": [0.5, 0, -0.5],
    "diffusion_lag_s": 200,
    "diffusion_time_s": 80,
}
PACK = {"soc": [0.76, 0.7, 0.58], "r0_ohm": 0.03} | EFFECTS
CONTROLLERS = {"none": "none", "cell-converters": "soh-consensus"}


def plan(topology, duration_s, **sections):
    controller = CONTROLLERS.get(topology, "mean-difference")
    sections = {"load": {"current_a": 0.2}, "pack": PACK} | sections
    return scenario(topology, controller, run={"duration_s": duration_s}, **sections)


class OneTransfer:
    def start(self, hardware):
        downhill = [each for each in hardware.transfers if each.source not in (2, 3) and each.target != 0]
        self.transfer = downhill[-1]

    def control(self, seen):
        return [self.transfer]


def changes(result, pattern):
    values = per_cell(result.signals, pattern, len(result.summary["final_soc"]))
    return values[-1] - values[0]


@pytest.mark.parametrize("topology", sample(topology_names(), "flyback-hybrid", "dual-layer"))
def test_each_cell_warms_alike_at_both_resolutions(topology):
    """The load is light, so most of the heat is that of one converter's pulses."""
    pack = PACK | {"soc": [0.76, 0.7, 0.58, 0.66], "ambient_c": 5, "ambient_offset_k": [0, 6, 12, 3]}
    pack |= {"hysteresis_state": 0, "hysteresis_width_soc": 1, "self_discharge_a": 0, "diffusion_lag_s": 1}
    design = plan(topology, 0.4, pack=pack, balancer={"current_a": 1.0} if topology == "bleed" else {})
    averaged, switching = (
        pybalance.run(design, resolution=each, controller=None if topology in CONTROLLERS else OneTransfer())
        for each in ("averaged", "switching")
    )
    assert books_close(averaged)
    assert books_close(switching)
    warmed = changes(switching, "temperature_{}_c")
    assert changes(averaged, "temperature_{}_c") == pytest.approx(warmed, abs=0.03 * warmed.max())
    assert 20 * changes(averaged, "temperature_{}_c").sum() == pytest.approx(
        averaged.summary["losses_j"]["cells"], rel=0.01
    )


def test_switching_ripple_does_not_move_hysteresis():
    """The middle cell passes charge on: it has 4 A of ripple, and hardly a mean."""
    pack = PACK | {"soc": [0.8, 0.7, 0.6], "capacity_ah": 0.02, "hysteresis_state": 1, "diffusion_lag_s": 1}
    design = plan("buck-boost-chain", 1.0, pack=pack, load={})
    averaged, switching = (pybalance.run(design, resolution=each) for each in ("averaged", "switching"))
    moved = changes(averaged, "hysteresis_{}")
    assert moved[0] < -0.8
    assert changes(switching, "hysteresis_{}") == pytest.approx(moved, abs=0.02)
    assert changes(switching, "diffusion_{}") == pytest.approx(changes(averaged, "diffusion_{}"), abs=1e-5)


def test_a_switched_cell_warms_as_its_closed_form_says():
    pack = {"soc": [0.9] * 3, "r0_ohm": 0.1, "heat_capacity_j_per_k": 0.01, "cooling_w_per_k": 0.1}
    design = scenario("buck-boost-chain", "none", pack=pack, load={"current_a": 4.0}, run={"duration_s": 0.2})
    result = pybalance.run(design, resolution="switching")
    assert result.summary["max_cell_temperature_c"] == pytest.approx(25 + 16 * (1 - np.exp(-2)), abs=0.01)


@pytest.mark.parametrize(
    ("toolchain", "resolution"),
    [
        ("hybrid", "averaged"),
        ("hybrid", "switching"),
        *(pytest.param("openmodelica", each, marks=pytest.mark.slow) for each in ("averaged", "switching")),
    ],
)
def test_the_toolchains_agree(toolchain, resolution, omc):
    design = plan("buck-boost-chain", 0.02 if resolution == "switching" else 300, load={"current_a": 2.0})
    theirs, ours = (pybalance.run(design, resolution=resolution, toolchain=each) for each in (toolchain, "builtin"))
    assert theirs.summary["toolchain"] == toolchain
    assert mean_currents(theirs, 0) == pytest.approx(mean_currents(ours, 0), rel=1e-3)
    for pattern in ("temperature_{}_c", "hysteresis_{}", "diffusion_{}"):
        assert changes(theirs, pattern) == pytest.approx(changes(ours, pattern), rel=0.01, abs=1e-6)


def test_a_zoom_starts_from_the_cells_as_they_were():
    result = pybalance.run(plan("buck-boost-chain", 300, load={"current_a": 3.0}, pack=PACK | {"scale": 1.5}))
    then, zoomed = result.signals.set_index("time_s").loc[200.0], result.zoom(200.0)
    for pattern in ("temperature_{}_c", "hysteresis_{}", "diffusion_{}"):
        columns = [pattern.format(k) for k in (1, 2, 3)]
        assert zoomed.signals[columns].iloc[-1].to_numpy() == pytest.approx(then[columns].to_numpy(), abs=5e-3)
    for k in (1, 2, 3):
        mean_v = np.trapezoid(zoomed.signals[f"voltage_{k}_v"], zoomed.signals["time_s"]) / np.ptp(
            zoomed.signals["time_s"]
        )
        assert mean_v == pytest.approx(then[f"voltage_{k}_v"], abs=1.5e-3)


def test_a_users_cell_gets_the_effects_too(omc):
    pack = {"soc": [0.7, 0.7], "r0_ohm": 0.05, "heat_capacity_j_per_k": 10, "cooling_w_per_k": 0}
    plant = {"model": "Cells.Averaged", "file": str(OWN / "Cells.mo")}
    result = pybalance.run(scenario("bleed", "none", pack=pack, plant=plant, load={"current_a": 2.0}))
    assert result.summary["max_cell_temperature_c"] == pytest.approx(25 + (0.2 + 0.01 * 2**4) * 60 / 10)


def test_a_controller_sees_the_temperatures():
    with pybalance.Simulation(plan("bleed", 60)) as simulation:
        first, second = simulation.reset(), simulation.step()
    assert first.temperature_c == pytest.approx([5, 11, 17])
    assert (second.temperature_c > first.temperature_c).all()
    with pybalance.Simulation(scenario("bleed")) as simulation:
        assert simulation.reset().temperature_c.tolist() == [25] * 6
