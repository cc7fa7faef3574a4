"""Hysteresis, diffusion and heat, against a made-up cell that a plain loop simulates."""

import json
import math
import re
import runpy
import tomllib

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import ROOT
from typer.testing import CliRunner

import pybalance
from pybalance.cli import make_app
from pybalance.errors import InputError
from pybalance.fitting import fit
from pybalance.fitting.drives import Drive
from pybalance.fitting.hysteresis import hysteresis_state
from pybalance.fitting.surroundings import named_temperature, surroundings
from pybalance.tables import TableOptions

AH, HALF_GAP_V, WIDTH, LAG_S, DIFFUSION_S = 2.0, 0.015, 0.05, 150.0, 80.0
R0, R1, C1, R2, C2 = 0.02, 0.008, 1000.0, 0.012, 10_000.0
ACTIVATION_K, J_PER_K, W_PER_K = 3000.0, 50.0, 0.1


def true_ocv(soc):
    return 3.25 + 0.1 * soc - 0.8 * math.exp(-20 * soc) + 0.235 * math.exp(40 * (soc - 1))


def factor(celsius):
    return math.exp(ACTIVATION_K * (1 / (celsius + 273.15) - 1 / 298.15))


def measure(path, steps, soc=1.0, state=1.0, ambient_c=25.0, columns=("case_c", "air_c"), efficiency=1.0):
    """Steps are (seconds, amperes, interval). A charge is held to 3.6 V, and the case's sensor reads 0.5 K high."""
    time, v1, v2, behind, celsius = 0.0, 0.0, 0.0, 0.0, ambient_c
    lines = [",".join(["time_s", "current_a", "voltage_v", *columns])]
    for seconds, wanted, step in steps:
        for _ in range(round(seconds / step)):
            f = factor(celsius)
            inner = true_ocv(min(max(soc - behind, 0), 1)) + HALF_GAP_V * state - v1 - v2
            current = max(wanted, min((inner - 3.6) / (R0 * f), 0))
            voltage = inner - R0 * f * current
            read = {"case_c": celsius + 0.5, "air_c": ambient_c}
            counted = current / efficiency if current < 0 else current
            lines.append(",".join(f"{each:.7g}" for each in (time, counted, voltage, *map(read.get, columns))))
            moved = current * step / 3600 / AH
            celsius -= (ambient_c + current * (true_ocv(soc) - voltage) / W_PER_K - celsius) * math.expm1(
                -step * W_PER_K / J_PER_K
            )
            v1 -= (R1 * f * current - v1) * math.expm1(-step / (R1 * f * C1))
            v2 -= (R2 * f * current - v2) * math.expm1(-step / (R2 * f * C2))
            behind -= (LAG_S * f * current / 3600 / AH - behind) * math.expm1(-step / (DIFFUSION_S * f))
            state += (np.sign(moved) + state) * math.expm1(-abs(moved) / WIDTH)
            soc, time = soc - moved, time + step
    path.write_text("\n".join(lines))
    return path


REST = [(120, 0, 60)]
PULSES = [(20, 0, 4), (20, 8, 2), (40, 0, 4), (60, -4, 4), (220, 3.2, 5), (200, 0, 10)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tests")
    charge = [*REST, (5400, -2, 4), (600, 0, 60)]
    return {
        "down": measure(folder / "down.csv", [*REST, (70_800, 0.1, 120), (1200, 0.1, 10), *REST]),
        "up": measure(folder / "up.csv", [*REST, (70_800, -0.1, 120), (1200, -0.1, 10), *REST], 0, -1, efficiency=0.97),
        "warm": measure(folder / "warm.csv", PULSES * 11),
        "cold": measure(folder / "cold.csv", PULSES * 9, ambient_c=5),
        "bare": measure(folder / "bare.csv", PULSES * 9, ambient_c=5, columns=()),
        "charge": measure(folder / "charge.csv", charge, 0.03, -1, ambient_c=15),
        "steady": measure(folder / "steady.csv", [*REST, (3300, 2, 10), *REST], ambient_c=15),
    }


@pytest.fixture(scope="module")
def fitted(files):
    return fit([files["up"], files["down"]], [files["warm"], files["cold"]], check=[files["charge"], files["steady"]])


def test_each_effect_is_recovered(fitted):
    cell = fitted.cell
    assert cell["capacity_ah"] == pytest.approx(AH, rel=2e-3)
    assert np.interp([0.3, 0.5, 0.7], *cell["hysteresis_v"].values()) == pytest.approx(HALF_GAP_V, abs=1e-3)
    assert cell.get("hysteresis_exponent", 1) < 1.5
    true = {"r0_ohm": R0, "hysteresis_width_soc": WIDTH, "diffusion_lag_s": LAG_S, "diffusion_time_s": DIFFUSION_S}
    true |= {"heat_capacity_j_per_k": J_PER_K, "cooling_w_per_k": W_PER_K}
    assert {key: cell[key] for key in true} == pytest.approx(true, rel=0.15)
    table = cell["resistance_factor"]
    assert table["r0"] == pytest.approx([factor(each) for each in table["temperature_c"]], rel=0.03)
    assert any("% more than the discharge" in note for note in fitted.notes)


def test_unseen_tests_at_a_third_temperature_are_predicted(fitted, files):
    charge, steady = fitted.checks
    assert [charge.file, steady.file] == [str(files["charge"]), str(files["steady"])]
    assert (charge.soc[0], charge.soc[-1]) == pytest.approx((0.03, 1), abs=0.01)
    assert steady.soc[-1] < 0.1 and charge.time_s[-1] == 6000  # nothing was left unscored
    for run in fitted.checks:
        assert run.rms_error_v < 0.01 and run.rms_error_k < 0.1


def test_a_check_does_not_follow_the_measured_case(fitted, files, tmp_path):
    rows = np.loadtxt(files["steady"], delimiter=",", skiprows=1)
    rows[10:, 3] += 10
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="time_s,current_a,voltage_v,case_c,air_c")
    run = fitted.check(tmp_path / "a.csv")
    assert run.simulated_v == pytest.approx(fitted.checks[1].simulated_v) and run.rms_error_k > 9


def test_a_check_follows_an_ambient_that_changes(fitted, files, tmp_path):
    rows = np.loadtxt(files["steady"], delimiter=",", skiprows=1)
    rows[100:, 4] += 10
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="time_s,current_a,voltage_v,case_c,air_c")
    rise = fitted.check(tmp_path / "a.csv").simulated_c - fitted.checks[1].simulated_c
    assert abs(rise[90]) < 0.01 and rise[-1] == pytest.approx(9.3, abs=0.7)  # a warmer cell loses less


def check_that_it_behaves(cell):
    """Both branches rise, and a CC-CV charge tapers off near full."""
    values = tomllib.loads(cell.read_text(encoding="utf-8"))
    soc = np.linspace(0, 1, 2001)
    ocv, half = (np.interp(soc, *values[key].values()) for key in ("ocv", "hysteresis_v"))
    assert (np.diff(ocv - half) > 0).all() and (np.diff(ocv + half) > 0).all()
    top_v = values["max_voltage_v"]
    steps = [
        {"c_rate": -0.5, "voltage_v": top_v, "until": {"current_a": values["capacity_ah"] / 10}},
    ]
    scenario = {"pack": {"cell": str(cell), "soc": [0.5]}, "load": {"steps": steps}, "run": {"duration_s": 8000}}
    signals = pybalance.run(scenario).signals
    assert 0.98 < signals["soc_1"].iloc[-1] < 1
    assert signals["voltage_1_v"].max() == pytest.approx(top_v, abs=0.005)


def test_the_cell_behaves_in_a_scenario(fitted, tmp_path):
    check_that_it_behaves(fitted.save(tmp_path / "cell.toml"))


@pytest.mark.parametrize("name", ["samsung-30t", "a123-26650", "lfp-280"])
def test_the_measured_cells_behave_and_carry_their_credit(name):
    path = pybalance.resources.CELLS / f"{name}.toml"
    check_that_it_behaves(path)
    values = tomllib.loads(path.read_text(encoding="utf-8"))
    assert "CC BY 4.0" in values["description"] and " mV" in values["description"] and values["tested_range_c"]


def test_a_test_without_a_temperature_is_not_given_one(fitted, files):
    with pytest.raises(InputError, match=r"bare\.csv gives no temperature.*ambient_c"):
        fitted.check(files["bare"])
    assert fitted.check(files["bare"], TableOptions(ambient_c=5)).rms_error_v < 5e-3

    found = fit(files["down"], [files["warm"], files["bare"]], check=files["warm"])
    assert len(found.replays) == 1
    assert not {"resistance_factor", "hysteresis_v"} & set(found.cell)
    for words in ("bare.csv was left out", "A slow charge as well", "second temperature", "also given to the fit"):
        assert any(words in note for note in found.notes)


def test_the_command_takes_several_files_and_an_option_for_one(files, tmp_path):
    roles = {"down": "ocv", "up": "ocv", "warm": "dynamic", "bare": "dynamic", "steady": "check", "charge": "check"}
    arguments = [word for name, role in roles.items() for word in (f"--{role}", str(files[name]))]
    arguments = ["fit", *arguments, "--out", str(tmp_path / "a.toml"), "--json", "--set"]
    with pytest.raises(InputError, match="given 2 time"):
        CliRunner().invoke(make_app("fit"), [*arguments, "dynamic3.ambient_c=5"], catch_exceptions=False)
    report = json.loads(
        CliRunner().invoke(make_app("fit"), [*arguments, "dynamic2.ambient_c=5"], catch_exceptions=False).stdout
    )
    assert [each["ambient_c"] for each in report["dynamic"]] == [25.5, 5]
    assert [each["file"] for each in report["checks"]] == [str(files["steady"]), str(files["charge"])]
    assert all(each["rms_error_v"] < 0.01 and each["rms_error_k"] < 0.1 for each in report["checks"])


def test_options_and_files_must_pair_up(files):
    with pytest.raises(InputError, match="2 entries for 1 file"):
        fit(files["down"], files["warm"], dynamic_options=[None, None])
    with pytest.raises(InputError, match="names no file"):
        fit([], files["warm"])


def drive(name="a.csv", case=None, air=None):
    arrays = [None if each is None else np.array(each, float) for each in (case, air)]
    return Drive(np.arange(3.0), np.array([0, 8.0, 0]), np.full(3, 3.3), name, *arrays)


@pytest.mark.parametrize(
    ("name", "celsius"),
    [
        *[("LFP_25degC_1C", 25), ("charge-1c-25c", 25), ("us06-m10c", -10), ("us06_-20C", -20), ("us06-0c", 0)],
        *[("pulses 5°C", 5), ("dyn-15c", 15), ("n10degC", -10), ("discharge-1c", None), ("discharge-5c", None)],
        *[("rate_0.5C", None), ("rate_05C", None), ("rate_0p25C", None), ("rate_1.25C", None), ("rate_0_25C", None)],
        *[("cell_a-10degC", None), ("25C_to_45C", None), ("C20", None), ("INR21700-30T", None), ("P28C", None)],
    ],
)
def test_a_name_gives_a_temperature_only_where_it_is_clear(name, celsius):
    assert named_temperature(drive(f"45degC/{name}.csv"), capacity_ah=2) == celsius  # a peak of 4C


@pytest.mark.parametrize(
    ("test", "ambient_c", "start_c"),
    [
        (drive(case=[24, 30, 26], air=[25] * 3), 24, 24),
        (drive(case=[33, 30, 26], air=[25] * 3), 25, 33),
        (drive(case=[24, 30, 26]), 24, 24),
        (drive("a_25degC.csv", case=[33, 34, 32]), 25, 33),
        (drive("a_25degC.csv", case=[24, 34, 32]), 24.5, 24),
    ],
    ids=["an offset", "a warm start", "no air", "a warm start and a name", "an offset and a name"],
)
def test_a_sensors_offset_is_told_from_a_warm_start(test, ambient_c, start_c):
    around = surroundings(test, 2, [])
    assert (around.mean_c, around.start_c) == (ambient_c, start_c)


@pytest.mark.parametrize("seed", range(5))
def test_the_hysteresis_state_solves_its_equation(seed):
    random = np.random.default_rng(seed)
    moves = random.normal(size=30) * random.choice([0, 0.1, 1, 10], 30)
    exponent, states = random.uniform(1, 9), [random.uniform(-1, 1)]
    for move in moves:

        def slope(_, h, move=move):
            return move - abs(move) * h * abs(h) ** (exponent - 1)

        states.append(solve_ivp(slope, (0, 1), states[-1:], "LSODA", rtol=1e-8, atol=1e-9).y[0, -1])
    assert hysteresis_state(np.r_[0, np.cumsum(moves)], exponent, states[0]) == pytest.approx(states, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["samsung-30t", "a123-26650", "lfp-280"])
def test_the_measured_cells_are_what_their_tool_writes(measured_data, name):
    build = runpy.run_path(str(ROOT / "tools" / "measured_cells.py"))[name.replace("-", "_")]
    description, values = build(measured_data / "cells")
    shipped = tomllib.loads((pybalance.resources.CELLS / f"{name}.toml").read_text(encoding="utf-8"))
    figures = [list(map(float, re.findall(r"([\d.]+) mV", text))) for text in (description, shipped["description"])]
    assert figures[0] == pytest.approx(figures[1], abs=1.5)
    assert values["capacity_ah"] == pytest.approx(shipped["capacity_ah"])
    assert values["r0_ohm"]["ohm"] == pytest.approx(shipped["r0_ohm"]["ohm"], rel=0.05)
