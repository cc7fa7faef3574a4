"""A topology of the user's: networks that the library lacks, and what can be wrong with the class."""

import json
import shutil

import numpy as np
import pytest
import tomli_w
from support import OWN, RESONANT, SOC, books_close, command, mean_currents, mine, scenario

import pybalance
from pybalance.sweeps.cluster import _job, _remote
from pybalance.sweeps.study import open_study

UNTIL = {"duration_s": 20000, "until": {"soc_range": 0.01}}
ABOVE_LOWEST_AS = 7920 * (np.array(SOC) - min(SOC) - 0.01).clip(0)


@pytest.mark.parametrize("controller", ["threshold", "mean-difference", "fuzzy-pid", "optimal"])
@pytest.mark.parametrize("name", ["Ring", "Shuttle", "Sinks", "Shared"])
def test_the_controllers_balance_it_and_keep_to_its_bound(name, controller):
    result = pybalance.run(mine(name, controller, run=UNTIL))
    summary = result.summary
    assert summary["bound_time_s"] < summary["balance_time_s"] < 1.35 * summary["bound_time_s"]
    assert summary["bound_loss_j"] < summary["loss_j"]
    assert books_close(result) and summary["notes"] == []


@pytest.mark.parametrize(("name", "charge_as"), [("Sinks", ABOVE_LOWEST_AS.max()), ("Shared", ABOVE_LOWEST_AS.sum())])
def test_resistors_take_as_long_as_their_charge_needs(name, charge_as):
    summary = pybalance.run(mine(name, "threshold", run=UNTIL)).summary
    assert [summary["balance_time_s"], summary["bound_time_s"]] == pytest.approx([charge_as / 0.5] * 2, rel=0.01)


@pytest.mark.parametrize("controller", ["mean-difference", "peak-valley", "optimal"])
def test_a_library_circuit_that_a_user_declares_behaves_as_the_librarys(controller):
    sections = {"balancer": {"current_a": 0.5, "inductance_h": 1e-3}, "run": UNTIL}
    own = pybalance.run(mine("Flybacks", controller, **sections)).summary
    library = pybalance.run(scenario("flyback-bidirectional", controller, **sections)).summary
    assert own["final_soc"] == pytest.approx(library["final_soc"], abs=1e-6)
    assert own["bound_time_s"] == pytest.approx(library["bound_time_s"], rel=0.03), own["bound_reason"]


def test_its_files_travel_to_a_worker(tmp_path):
    folder = shutil.copytree(OWN, tmp_path / "circuit")
    data = scenario(f"{folder / 'mine.py'}:Sinks", "threshold", balancer={"current_a": 0.5}, run=UNTIL)
    job = _job(open_study({"scenario": data, "grid": {"pack.r0_ohm": [0.01]}}), 0)
    shutil.rmtree(folder)
    outcome = _remote(job, pybalance.__version__)
    assert outcome.get("balance_time_s") == pytest.approx(ABOVE_LOWEST_AS.max() / 0.5), outcome


def test_a_selector_and_a_meter_work_at_switching_resolution():
    data = mine("Shared", "threshold", pack={"soc": [0.6, 0.7, 0.8, 0.6, 0.6, 0.6]}, run={"duration_s": 0.4})
    result = pybalance.run(data, resolution="switching")
    assert mean_currents(result) == pytest.approx([0, 0, 0.5, 0, 0, 0], abs=1e-3)
    assert result.signals["gate_select_3"].iloc[1:].all() and "drawn_as" in result.signals


def test_what_the_class_prints_stays_out_of_the_json(tmp_path, capsys):
    shutil.copytree(OWN, tmp_path, dirs_exist_ok=True)
    text = (
        (OWN / "mine.py").read_text().replace("        self.channels", "        print('made')\n        self.channels")
    )
    (tmp_path / "mine.py").write_text(f"print('loaded')\n{text}")
    (tmp_path / "s.toml").write_text(tomli_w.dumps(scenario("mine.py:Sinks")))
    status, out, _ = command(capsys, "run", tmp_path / "s.toml", "--json")
    assert (status, json.loads(out)["topology"]) == (0, "mine.py:Sinks")


def test_a_class_with_one_model_says_what_it_cannot_do():
    with pytest.raises(pybalance.InputError, match=r"mine\.py:Sinks has no switching model\. Add switching ="):
        pybalance.run(mine("Sinks")).zoom(10)


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"idel": 1.0}, r"no parameter idel, which mine\.py:Sinks\.parameters sets\. Did you mean 'idle'"),
        ({"idel": 1}, r"no parameter idel, which mine\.py:Sinks\.parameters sets\. Did you mean 'idle'"),
        ({"idle": [1.0, 2.0]}, r"Sinks\.parameters gives idle a list.*Give one number"),
        ({"strength": 2.0}, r"Sinks\.parameters gives strength one value.*Give a list"),
        ({"strength": [1.0, 2.0]}, "has 6 elements in strength"),
        ({"r0": [0.1] * 6}, r"has r0, which follows from \[pack\]"),
        ({"idle": "much"}, r"parameters\['idle'\] is 'much'\. Give a number"),
    ],
)
def test_a_wrong_parameter_is_refused(values, said):
    with pytest.raises(pybalance.InputError, match=said):
        pybalance.run(mine("Sinks", balancer={"values": values}))


# What is replaced in the example's resonant.py, and by what; then what the error must say.
MISTAKES = [
    ("class Resonant:", "class Resonant", "SyntaxError"),
    ("class Resonant:", "class Resonanz:", "has no Resonant. Did you mean 'Resonanz'"),
    ("legs = range(cells - 1)", "legs = range(cell - 1)", "resonant.py, line 15"),
    ("(self, cells, ", "(self, *, cells, ", "does not take the number of cells"),
    ("switch_ohm=0.02", "*, switch_ohm", "balancer.switch_ohm"),
    ("switch_ohm=0.02", "switch_ohm=0.02, **rest", "cannot be a key of [balancer]"),
    ('file = "Resonant.mo"', 'file = "Gone.mo"', "Gone.mo, which is neither a .mo file"),
    ('file = "Resonant.mo"', "", "Resonant.file is missing"),
    ('"Resonant.Averaged"', '"Resonant.mo"', "Name a Modelica class"),
    ("self.channels =", "self.channel =", "has channel, which pybalance does not read. Call it channels"),
    ("Channel(k, k + 1, two_way=True)", "(k, k + 1)", "Make it a pybalance.Channel"),
    ("Channel(k, k + 1,", "Channel(k + 1, k + 2,", "channels[2], from 3 to 4, has no valid target"),
    ("Channel(k, k + 1,", "Channel(k, k,", "same cells at both ends"),
    ("Channel(k, k + 1,", "Channel(0, 1,", "makes the same transfer as channels[0]"),
    ("Channel(k, k + 1,", "Channel(k, 'resistor',", "is a resistor, which takes charge one way"),
    ("two_way=True)", "two_way=True, current_a=-1)", "has a current_a of -1"),
    ("two_way=True) for k in legs]", "two_way=True) for k in legs][:-1]", "Correct nChannels in the model"),
    ('("upper", "lower")]', '("upper", "lower")] + ["spare"]', "Correct nGates in the model"),
    ('("upper", "lower")]', '("upper", "upper")]', "a name of its own"),
    ('"inductors"', '"coils"', "parts has the key 'coils'"),
    ('"switchResistance"', '"switchResistence"', "Did you mean 'switchResistance'"),
    ("def pwm(", "def modulate(", "Add def pwm(self, channel, sign)"),
    ('f"upper_{k}", duty', 'f"uper_{k}", duty', "names the gate 'uper_1'"),
    ('f"upper_{k}", duty', '"upper_1", duty', "Give each channel gates of its own"),
    ("target_v, drive_v)", "drive_v)", "Give it these four arguments"),
    ("max_duty=MAX_DUTY", "max_duty=49", "whose max_duty is 49"),
    ('f"drive[{k}]"', 'f"drive[{k - 1}]"', "sensor drive[0], which is no Real output"),
    ('f"moved[{k}]"', 'f"move[{k}]"', "meter move[1], which is no Real output"),
]


def run_changed(folder, capsys, old="", new="", *options):
    shutil.copytree(RESONANT, folder, dirs_exist_ok=True)
    text = (folder / "resonant.py").read_text()
    assert old in text
    (folder / "resonant.py").write_text(text.replace(old, new))
    status, out, error = command(capsys, "run", folder / "resonant.toml", "--set", "run.duration_s=0.001", *options)
    assert not out and "Traceback" not in error
    return status, " ".join(error.split())


@pytest.mark.parametrize(("old", "new", "said"), MISTAKES, ids=[said for _, _, said in MISTAKES])
def test_a_mistake_in_the_class_is_named(old, new, said, tmp_path, capsys):
    resolution = "averaged" if "nChannels" in said else "switching"
    status, error = run_changed(tmp_path, capsys, old, new, "--resolution", resolution)
    assert status == 2 and said in error and "resonant." in error


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("balancer.capacitanse_f=1e-6", "Did you mean 'capacitance_f'"),
        ("balancer.frequency_hz=1e3", "frequency_hz"),
        ("balancer.capacitance_f='big'", "balancer.capacitance_f"),
        ("balancer.inductance_h=-1e-6", "balancer.inductance_h"),
        ("balancer.capacitance_f=0", "ZeroDivisionError"),
        ("balancer.topology='resonant.py'", "Write it as file.py:MyCircuit"),
        ("balancer.topology='gone.py:Resonant'", "gone.py, which does not exist"),
        ("balancer.topology='resonant.py:MAX_DUTY'", "is no class"),
        ("pack.soc=[0.5]", "which has 1 cell"),
        ("controller.kind='peak-valley'", "it needs a converter from the string"),
    ],
)
def test_a_mistake_in_the_scenario_is_named(setting, said, tmp_path, capsys):
    status, error = run_changed(tmp_path, capsys, "", "", "--set", setting)
    assert status == 2 and said in error


@pytest.mark.parametrize(
    ("new", "said"), [("return 1 / 0 + 1.1", "raised ZeroDivisionError"), ("return float('nan')", "returned nan")]
)
def test_a_duty_law_that_fails_stops_the_run(new, said, tmp_path, capsys):
    options = ("--resolution", "switching", "--out", tmp_path / "out")
    status, error = run_changed(tmp_path, capsys, "return 1.1", new, *options)
    assert status == 1 and said in error and "resonant.py:Resonant.pwm(0, 1)" in error
