"""The Modelica cell against NREL's `thevenin` package, an independent solver of the same circuit."""

import numpy as np
import pytest

import pybalance

thevenin = pytest.importorskip("thevenin")

CAPACITY_AH, C1_F, C2_F = 1.0, 600.0, 5000.0
OCV = {"soc": [0, 0.1, 0.4, 0.7, 0.8, 1], "voltage_v": [3.0, 3.45, 3.65, 3.9, 4.0, 4.2]}
CONSTANT = {"r0_ohm": 0.03, "r1_ohm": 0.015, "r2_ohm": 0.02}
VARYING = {key: {"soc": [0.6, 0.7, 0.78], "ohm": [2 * ohm, 1.2 * ohm, ohm]} for key, ohm in CONSTANT.items()}


def reference_v(resistances, time_s, current_a):
    """The voltage just after each current is applied."""
    parameters = {"num_RC_pairs": 2, "soc0": 0.8, "capacity": CAPACITY_AH, "ce": 1.0, "gamma": 0.0}
    parameters |= {"isothermal": True, "mass": 1.0, "Cp": 1.0, "T_inf": 300.0, "h_therm": 1.0, "A_therm": 1.0}
    parameters |= {"ocv": lambda soc: np.interp(soc, *OCV.values()), "M_hyst": lambda soc: 0.0}
    parameters |= {"C1": lambda soc, _: C1_F, "C2": lambda soc, _: C2_F}
    for key, value in resistances.items():
        table = value.values() if isinstance(value, dict) else ([0], [value])
        parameters[key[:2].upper()] = lambda soc, _, table=table: np.interp(soc, *table)
    experiment = thevenin.Experiment(rtol=1e-8, atol=1e-9)
    for seconds, current in zip(np.diff(time_s), current_a, strict=False):
        experiment.add_step("current_A", float(current), (float(seconds), 2))
    solution = thevenin.Simulation(parameters).run(experiment)
    return np.array([solution.get_steps(k).vars["voltage_V"][0] for k in range(len(time_s) - 1)])


def largest_difference_v(resistances, profile):
    time_s, current_a = np.loadtxt(profile, delimiter=",").T
    signals = pybalance.run(
        {
            "format": 1,
            "pack": {"soc": [0.8], "capacity_ah": CAPACITY_AH, "ocv": OCV, "c1_f": C1_F, "c2_f": C2_F}
            | {"min_voltage_v": 2.0, "max_voltage_v": 5.0}
            | resistances,
            "balancer": {"topology": "none"},
            "controller": {"kind": "none"},
            "load": {"profile": str(profile)},
            "run": {"duration_s": time_s[-1], "max_rows": 10_000},
        }
    ).signals
    assert signals["time_s"].iloc[-1] == pytest.approx(time_s[-1])
    ours = np.interp(time_s[:-1], signals["time_s"], signals["voltage_1_v"])
    return np.abs(ours - reference_v(resistances, time_s, current_a)).max()


def test_us06_within_a_millivolt(measured_data):
    assert largest_difference_v(CONSTANT, measured_data / "pybamm" / "US06.csv") < 1e-3


@pytest.mark.parametrize("resistances", [CONSTANT, VARYING], ids=["constant", "over SOC"])
def test_a_random_profile_within_a_millivolt(tmp_path, resistances):
    random = np.random.default_rng(0)
    time_s = np.r_[0, np.cumsum(random.choice([0.25, 1.5, 7, 30], 80))]
    np.savetxt(tmp_path / "load.csv", np.c_[time_s, random.uniform(-3, 5, 81)], delimiter=",", header="t_s,i_a")
    assert largest_difference_v(resistances, tmp_path / "load.csv") < 1e-3


@pytest.mark.parametrize(("has_node", "half_gap_v"), [(True, 0.0), (False, 0.025)], ids=["heat", "hysteresis"])
def test_within_a_tenth_of_a_millivolt_and_a_hundredth_of_a_kelvin(has_node, half_gap_v):
    """One at a time, since thevenin's cell is not warmed by the loss in its hysteresis."""
    random = np.random.default_rng(1)
    time_s, current_a = np.r_[0, np.cumsum(random.choice([1.5, 7, 30], 80))], random.uniform(-4, 7, 81)
    parameters = {"num_RC_pairs": 2, "soc0": 0.8, "capacity": CAPACITY_AH, "ce": 1.0, "gamma": 1 / 0.04}
    parameters |= {
        "isothermal": not has_node,
        "mass": 0.02,
        "Cp": 1000.0,
        "T_inf": 278.15,
        "h_therm": 10.0,
        "A_therm": 0.005,
    }
    parameters |= {"ocv": lambda soc: np.interp(soc, *OCV.values()), "M_hyst": lambda soc: half_gap_v}
    parameters |= {"C1": lambda soc, _: C1_F, "C2": lambda soc, _: C2_F}
    for key, ohm in CONSTANT.items():
        parameters[key[:2].upper()] = lambda _, T, ohm=ohm: ohm * np.exp(30e3 / 8.314462618 * (1 / T - 1 / 298.15))
    experiment = thevenin.Experiment(rtol=1e-9, atol=1e-10)
    for seconds, current in zip(np.diff(time_s), current_a, strict=False):
        experiment.add_step("current_A", float(current), (float(seconds), 2))
    solution = thevenin.Simulation(parameters).run(experiment)
    steps = [solution.get_steps(k).vars for k in range(len(time_s) - 1)]

    pack = {"soc": [0.8], "capacity_ah": CAPACITY_AH, "ocv": OCV, "c1_f": C1_F, "c2_f": C2_F, **CONSTANT}
    pack |= {
        "ambient_c": 5,
        "heat_capacity_j_per_k": 20 * has_node,
        "cooling_w_per_k": 0.05,
        "activation_j_per_mol": 30e3,
    }
    pack |= {"hysteresis_v": half_gap_v, "hysteresis_width_soc": 0.04}
    load = {"profile": {"time_s": time_s.tolist(), "current_a": current_a.tolist()}}
    ours = pybalance.run({"pack": pack, "load": load}).signals.set_index("time_s").loc[time_s[:-1]]
    assert (ours["temperature_1_c"].max() > 15) == has_node
    assert ours["voltage_1_v"].to_numpy() == pytest.approx([step["voltage_V"][0] for step in steps], abs=1e-4)
    kelvin = ours["temperature_1_c"].to_numpy() + 273.15
    assert kelvin == pytest.approx([step["temperature_K"][0] for step in steps], abs=0.01)
