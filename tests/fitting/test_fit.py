"""The fit against a cell whose values are known, and against public measurements."""

import json
import tomllib

import numpy as np
import pytest
import typer
from support import ROOT
from typer.testing import CliRunner

import pybalance
from pybalance.cli.fit import command
from pybalance.errors import InputError
from pybalance.fitting import fit
from pybalance.fitting.circuit import Circuit
from pybalance.fitting.drives import Drive

CAPACITY_AH = 2.5
TRUE = {"r0_ohm": 0.03, "r1_ohm": 0.012, "c1_f": 1000, "r2_ohm": 0.02, "c2_f": 10_000}


def true_ocv(soc):
    return 3.4 + 0.5 * soc + 0.3 * soc**3 - 0.5 * np.exp(-25 * soc)


def measure(path, steps, soc=1.0, r0_rise=0.0, noise_v=0.0):
    """Log a test of (seconds, amperes, interval) steps as a cycler would, with discharge negative."""
    random, pairs, time, lines = (
        np.random.default_rng(0),
        np.zeros(2),
        0.0,
        ["Time (s),Current (mA),Voltage (V)"],
    )
    ohm, farad = np.array([TRUE["r1_ohm"], TRUE["r2_ohm"]]), np.array([TRUE["c1_f"], TRUE["c2_f"]])
    for seconds, current, interval in steps:
        for _ in range(round(seconds / interval)):
            r0 = TRUE["r0_ohm"] * (1 + r0_rise * (1 - soc) ** 2)
            voltage = true_ocv(soc) - r0 * current - pairs.sum() + noise_v * random.normal()
            lines.append(f"{time},{-1e3 * current},{voltage:.6f}")
            pairs += (ohm * current - pairs) * -np.expm1(-interval / (ohm * farad))
            soc, time = soc - current * interval / 3600 / CAPACITY_AH, time + interval
    path.write_text("\n".join(lines))
    return path


REST = [(120, 0, 60)]
DISCHARGE, CHARGE = [(72_000, 0.125, 60)], [(72_000, -0.125, 60)]
PULSES = [(20, 0, 2), (20, 5, 2), (40, 0, 2), (20, -2.5, 2), (300, 2.5, 4), (400, 0, 4)]


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    return measure(tmp_path_factory.mktemp("slow") / "slow.csv", REST + DISCHARGE + REST)


@pytest.fixture(scope="module")
def pulses(tmp_path_factory):
    return measure(tmp_path_factory.mktemp("pulses") / "pulses.csv", PULSES * 10, noise_v=1e-3)


@pytest.fixture(scope="module")
def fitted(slow, pulses):
    return fit(slow, pulses)


def test_a_known_cell_is_recovered_with_constant_resistances(fitted):
    assert fitted.capacity_ah == pytest.approx(CAPACITY_AH, rel=2e-3)
    assert {key: fitted.cell[key] for key in TRUE} == pytest.approx(TRUE, rel=0.08)
    soc = np.linspace(0.1, 1, 50)
    assert np.interp(soc, *fitted.cell["ocv"].values()) == pytest.approx(true_ocv(soc), abs=2e-3)
    assert fitted.rms_error_v == pytest.approx(1e-3, rel=0.2)  # the noise


def test_resistance_varies_where_the_data_show_it(slow, tmp_path):
    r0 = fit(slow, measure(tmp_path / "a.csv", PULSES * 10, r0_rise=1)).cell["r0_ohm"]
    soc = np.linspace(0.2, 1, 9)
    assert np.interp(soc, r0["soc"], r0["ohm"]) == pytest.approx(0.03 * (1 + (1 - soc) ** 2), rel=0.03)


@pytest.mark.parametrize("skipped", [0, 1], ids=["at rest", "under load"])
def test_a_dynamic_test_may_start_part_way(slow, tmp_path, skipped):
    found = fit(slow, measure(tmp_path / "a.csv", (PULSES * 4)[skipped:], soc=0.6))
    assert found.replay.soc[0] == pytest.approx(0.6, abs=0.01)
    assert found.rms_error_v < 1e-3
    assert any("covers only" in note for note in found.notes)


@pytest.mark.parametrize(
    ("steps", "soc"),
    [(REST + CHARGE + REST, 0), ([(1800, -2.5, 60), (3600, 0, 60), *DISCHARGE, *REST, *CHARGE], 0.5)],
    ids=["a charge", "a whole cycle"],
)
def test_the_sweep_is_found_in_a_slow_test(pulses, tmp_path, steps, soc):
    found = fit(measure(tmp_path / "a.csv", steps, soc=soc), pulses)
    assert found.capacity_ah == pytest.approx(CAPACITY_AH, rel=2e-3)
    assert found.rms_error_v < 1.5e-3


def test_the_drop_in_a_faster_slow_test_is_taken_out_of_the_ocv(pulses, tmp_path):
    found = fit(measure(tmp_path / "a.csv", [*REST, (7200, 1.25, 5), *REST]), pulses)
    soc = np.linspace(0.1, 1, 50)
    assert np.interp(soc, *found.cell["ocv"].values()) == pytest.approx(true_ocv(soc), abs=3e-3)  # of 78 mV
    assert any("C/2" in note for note in found.notes)


def test_files_that_cannot_give_a_cell_are_refused(slow, pulses, tmp_path):
    half = measure(tmp_path / "half.csv", [*REST, (36_000, 0.125, 60), *REST])
    fast = measure(tmp_path / "fast.csv", [*REST, (3600, 2.5, 10), *REST])
    idle = measure(tmp_path / "idle.csv", REST * 20)
    (tmp_path / "ocv.csv").write_text("soc,ocv\n0,3\n1,4.2\n")
    for ocv, dynamic, cause in [
        (tmp_path / "ocv.csv", pulses, "is an OCV table"),
        (pulses, slow, "swapped"),
        (slow, slow, "too little to show the resistances"),
        (half, pulses, "from full to empty"),
        (fast, pulses, "too fast"),
        (slow, measure(tmp_path / "month.csv", [(3e6, 1e-3, 1e5)]), "Export one discharge"),
        (slow, idle, "zero throughout"),
    ]:
        with pytest.raises(InputError, match=cause):
            fit(ocv, dynamic)


def test_the_derivatives_match_differences():
    random = np.random.default_rng(1)
    drive = Drive(np.cumsum(random.uniform(0.5, 20, 60)), random.normal(size=60), np.zeros(60))
    soc, knots = np.linspace(1, 0, 60), np.array([0.2, 0.5, 0.9])
    logs = np.log(np.r_[random.uniform(0.01, 0.05, 9), 500, 5000, random.uniform(0.5, 2, 6)])

    def circuit(x):
        factor = np.exp(np.r_[x[11:], 0, 0]).reshape(4, 2)
        return Circuit(knots, np.exp(x[:9]).reshape(3, 3), np.exp(x[9:11]), np.array([0.0, 30.0]), factor)

    course = circuit(logs).course(drive, soc, random.uniform(-10, 40, 60))
    steps = [circuit(logs + h).drop(course) - circuit(logs - h).drop(course) for h in 1e-5 * np.eye(17)]
    assert circuit(logs).derivatives(course, slice(None)) == pytest.approx(np.array(steps) / 2e-5, abs=1e-8)


def invoke(*arguments):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_the_command_reports_the_error_of_a_scenario_that_names_its_file(slow, pulses, tmp_path):
    out = tmp_path / "new" / "my 'cell'.toml"
    arguments = ["--ocv", slow, "--dynamic", pulses, "--out", out, "--set", "ocv.sign=discharge-negative"]
    report = json.loads(invoke(*arguments, "--json"))
    assert out.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    assert tomllib.loads(out.read_text())["capacity_ah"] == report["capacity_ah"]

    time, _, measured = np.loadtxt(pulses, delimiter=",", skiprows=1)[:-1].T
    signals = pybalance.run(
        {
            "format": 1,
            "pack": {"cell": str(out), "soc": [report["initial_soc"]], "max_voltage_v": 4.5},
            "balancer": {"topology": "none"},
            "controller": {"kind": "none"},
            "load": {"profile": str(pulses)},
            "run": {"duration_s": time[-1] + 1, "max_rows": 20_000},
        }
    ).signals
    soc, simulated = (np.interp(time, signals["time_s"], signals[key]) for key in ("soc_1", "voltage_1_v"))
    assert report["rms_error_v"] == pytest.approx(np.sqrt(np.mean((simulated - measured)[soc > 0.1] ** 2)), rel=1e-3)


def test_saving_replaces_only_an_earlier_fit(fitted, tmp_path):
    fitted.save(tmp_path / "cell.toml")
    assert tomllib.loads(fitted.save(tmp_path / "cell.toml").read_text())["name"] == "cell"
    for kept, out in [
        ("scenario.toml", "scenario.toml"),
        ("data.csv", "data.csv"),
        ("photo.png", "photo.toml"),
    ]:
        (tmp_path / kept).write_text("format = 1\n")
        with pytest.raises(InputError, match=kept):
            fitted.save(tmp_path / out)
        assert (tmp_path / kept).read_text() == "format = 1\n"


def test_an_option_must_name_its_file(slow, pulses, tmp_path):
    with pytest.raises(InputError, match=r"ocv\.KEY=VALUE"):
        invoke("--ocv", slow, "--dynamic", pulses, "--out", tmp_path / "a.toml", "--set", "sheet=2")


@pytest.mark.parametrize(
    ("ocv", "dynamic", "capacity_ah", "limit_v", "unseen"),
    [
        ("aboutenergy/NMC_25degC_Co20", "NMC_25degC_DriveCycle", 13.1, 0.008, {"NMC_25degC_1C": 0.013}),
        ("aboutenergy/LFP_25degC_Co20", "LFP_25degC_DriveCycle", 2.074, 0.025, {"LFP_25degC_1C": 0.035}),
        ("plett-a123/A123_OCV_P25_S1", "A123_DYN_50_P25_s1", 2.06, 0.011, {}),
    ],
    ids=["NMC", "LFP", "A123"],
)
def test_measured_cells_are_fitted_within_their_limits(measured_data, ocv, dynamic, capacity_ah, limit_v, unseen):
    slow = measured_data / f"{ocv}.csv"
    found = fit(slow, slow.with_stem(dynamic))
    assert found.capacity_ah == pytest.approx(capacity_ah, rel=2e-3)
    assert found.replay.soc[0] > 0.99 and found.replay.soc[-1] < 0.1  # nothing was left unscored
    assert found.rms_error_v <= limit_v
    for name, limit in unseen.items():
        run = found.check(slow.with_stem(name))
        assert run.soc[-1] < 0.1
        assert run.rms_error_v <= limit


RECHARGE = [(7200, -1.25, 30), (3600, 0, 60)]


@pytest.mark.parametrize(
    ("steps", "soc"),
    [
        (RECHARGE + PULSES * 10, 0),
        (RECHARGE + PULSES * 10 + [(6000, -1.25, 30)], 0),
        ([*REST, (3600, 2.5, 10), (600, 0, 60), *RECHARGE] * 8 + DISCHARGE + REST + RECHARGE + PULSES * 10, 1),
    ],
    ids=["after a charge", "between charges", "after many cycles"],
)
def test_the_pulses_are_found_in_a_longer_test(slow, tmp_path, steps, soc):
    path = measure(tmp_path / "a.csv", steps, soc=soc)
    found = fit(path if soc else slow, path)
    assert found.capacity_ah == pytest.approx(CAPACITY_AH, rel=2e-3)
    assert {key: found.cell[key] for key in TRUE} == pytest.approx(TRUE, rel=0.08)
    assert found.replay.time_s[-1] == pytest.approx(8000, rel=0.03)
    assert any("was used, of" in note for note in found.notes)


def test_one_file_may_hold_both_tests():
    path = ROOT / "tests" / "tables" / "samples" / "fit-starts-with-charge.csv"
    found = fit(path, path)
    assert found.capacity_ah == pytest.approx(10, rel=1e-3)
    assert found.rms_error_v < 1e-3 and found.check(path).rms_error_v < 1e-3


def test_a_counter_keeps_the_soc_through_discharges_that_were_not_logged(slow, tmp_path):
    cycle = [(20, 0, 2), (20, 5, 2), (100, 0, 2), (300, 2.5, 300), (900, 0, 900)]
    time, milliamps, volts = np.loadtxt(measure(tmp_path / "a.csv", cycle * 9), delimiter=",", skiprows=1).T
    counter = np.r_[0, np.cumsum(milliamps[:-1] * np.diff(time))] / 3600
    logged = np.c_[time, milliamps, volts, counter][np.diff(time, append=np.inf) < 10]
    np.savetxt(tmp_path / "a.csv", logged, delimiter=",", header="t_s,i_ma,u_v,mAh")
    found = fit(slow, tmp_path / "a.csv")
    assert found.replay.soc[-1] == pytest.approx(1 + logged[-1, 3] / 2500, abs=0.005)
    assert found.cell["r0_ohm"] == pytest.approx(TRUE["r0_ohm"], rel=0.05) and found.rms_error_v < 1e-3
