"""Limits are met whatever the control period is."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pybalance.runs.prepare import prepare
from pybalance.runs.run import run_design

CLIFF = {"soc": [0, 0.03, 0.05, 0.95, 0.96, 1], "voltage_v": [2.0, 2.4, 3.2, 3.3, 3.7, 3.9]}
PACKS = [
    {"cell": "lfp"},
    {"cell": "nmc"},
    {"cell": "lfp", "ocv": CLIFF},
    {"cell": "lfp", "r0_ohm": {"soc": [0, 0.1, 0.9, 1], "ohm": [0.1, 0.02, 0.02, 0.1]}},
    {
        "cell": "lfp",
        "hysteresis_v": 0.03,
        "hysteresis_width_soc": 0.005,
        "diffusion_lag_s": 300,
        "diffusion_time_s": 40,
    },
    {
        "cell": "nmc",
        "ambient_c": {"time_s": [0, 1500, 3000], "temperature_c": [30, -5, 30], "repeat": True},
        "heat_capacity_j_per_k": 30,
        "cooling_w_per_k": 0.2,
        "activation_j_per_mol": 25e3,
    },
]


def run(pack, load, period_s, topology="none", duration_s=200_000):
    plan = {"pack": {"soc": [0.5, 0.52, 0.47]} | pack, "load": load, "balancer": {"topology": topology}}
    return run_design(
        prepare(plan | {"controller": {"period_s": period_s}, "run": {"duration_s": duration_s}}), bound=False
    )


@settings(max_examples=80)
@given(
    pack=st.sampled_from(PACKS),
    period_s=st.sampled_from([10.0, 60.0, 900.0, 3600.0]),
    c_rate=st.floats(0.05, 2),
    depth=st.floats(0, 1),
    charging=st.booleans(),
    form=st.sampled_from(["cut-off", "until", "power"]),
    topology=st.sampled_from(["none", "bleed"]),
)
def test_a_voltage_limit_is_met_within_two_millivolts(pack, period_s, c_rate, depth, charging, form, topology):
    is_lfp = pack["cell"] == "lfp"
    low_v, high_v = ((3.4, 3.58) if is_lfp else (3.95, 4.15)) if charging else (2.6, 3.15) if is_lfp else (3.0, 3.5)
    key, limit_v, sign = (
        "max_voltage_v" if charging else "min_voltage_v",
        low_v + depth * (high_v - low_v),
        1 - 2 * charging,
    )
    load = {"power_w": sign * c_rate * 10} if form == "power" else {"c_rate": sign * c_rate}
    if form == "until":
        result = run(pack, [load | {"until": {key: limit_v}}, {"rest": True}], period_s, topology, 60_000 / c_rate**0.5)
    else:
        result = run(pack | {key: limit_v}, load, period_s, topology)
        assert result.summary["stop_reason"] == key.removesuffix("_v")
    assert result.summary[key.replace("voltage", "cell_voltage")] == pytest.approx(limit_v, abs=2e-3)


def test_the_time_of_a_cut_off_is_that_of_a_short_period():
    pack = {"cell": "lfp", "min_voltage_v": 2.8}
    short, long = (run(pack, {"c_rate": 0.2}, period_s).summary for period_s in (1.0, 900.0))
    assert long["end_time_s"] == pytest.approx(short["end_time_s"], abs=0.1)
    assert long["warnings"] == []


@pytest.mark.parametrize("period_s", [1.0, 900.0, 86_400.0])
def test_a_step_ends_at_its_soc(period_s):
    steps = [{"c_rate": 1.0, "until": {"min_soc": 0.4}}, {"c_rate": -2.0, "until": {"max_soc": 0.6}}, {"rest": True}]
    result = run({"cell": "nmc"}, steps, period_s, duration_s=3600)
    assert result.signals["soc_3"].min() == pytest.approx(0.4, abs=1e-5)
    assert max(result.summary["final_soc"]) == pytest.approx(0.6, abs=1e-5)


@pytest.mark.parametrize("topology", ["bleed", "buck-boost-chain"])
@pytest.mark.parametrize("period_s", [10.0, 900.0])
@pytest.mark.parametrize(("cell", "held_v"), [("lfp", 3.55), ("nmc", 4.15)])
def test_a_charge_holds_its_voltage(cell, held_v, period_s, topology):
    charge = {"c_rate": -0.5, "voltage_v": held_v, "until": {"current_a": 2.0}}
    pack = {"cell": cell, "parallel": 40, "max_voltage_v": held_v}
    result = run(pack, [charge, {"c_rate": 0.2}], period_s, topology, duration_s=9000)
    charging = result.signals.query("pack_current_a < 0").filter(regex=r"^voltage_")
    assert held_v - 2e-3 < charging.max().max() <= result.summary["max_cell_voltage_v"] < held_v + 2e-3
