import json
import re

import numpy as np
import pytest
from support import ROOT, SOC, books_close, command, mean_currents, scenario

import pybalance
from pybalance import InputError, SimulationError, Transfer
from pybalance.topologies import topology_names

MANUAL = (ROOT / "docs" / "own-controllers.md").read_text(encoding="utf-8")
CONTROLLER, *EXAMPLES = re.findall(r"```python\n(.*?)```", MANUAL, re.S)
RUNS = {"averaged": {"duration_s": 20}, "switching": {"duration_s": 0.02, "resolution": "switching"}}
MOVING = [name for name in topology_names() if name not in ("none", "cell-converters")]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The manual's files, in a folder that is not the working one."""
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "steepest.py").write_text(CONTROLLER)
    (tmp_path / "own" / "my-pack.toml").write_text(re.search(r"```toml\n(.*?)```", MANUAL, re.S)[1])
    monkeypatch.chdir(tmp_path)
    return tmp_path / "own"


@pytest.mark.parametrize("topology", MOVING)
def test_the_manuals_controller_narrows_the_pack_alike_at_both_resolutions(folder, topology):
    kind = f"{folder / 'steepest.py'}:Steepest"
    results = [
        pybalance.run(scenario(topology, {"kind": kind, "period_s": run["duration_s"] / 4}, run=run))
        for run in RUNS.values()
    ]
    for result in results:
        assert result.summary["soc_std"] < np.std(SOC) and books_close(result)
        assert result.signals["gap"].iloc[0] > 0
    averaged, switching = map(mean_currents, results)
    assert switching == pytest.approx(averaged, abs=0.05 * np.abs(averaged).max())


@pytest.mark.parametrize("topology", MOVING)
def test_every_listed_transfer_moves_charge_the_way_it_says(topology):
    with pybalance.Simulation(scenario(topology)) as simulation:
        for transfer in simulation.hardware.transfers:
            before = simulation.reset().soc
            change = simulation.step(transfer).soc - before
            if topology == "switched-capacitor" and transfer.source > transfer.target:
                assert np.abs(change).max() < 1e-9  # it cannot move charge uphill
                continue
            gain = {
                name: 0 if port == "resistor" else change[slice(None) if port == "string" else port].mean()
                for name, port in (("source", transfer.source), ("target", transfer.target))
            }
            assert gain["target"] > gain["source"] + 1e-7, transfer


def test_the_manuals_examples_run(folder, monkeypatch):
    monkeypatch.chdir(folder)
    names = {}
    for example in (CONTROLLER, *EXAMPLES):
        exec(example, names)
    assert names["result"].summary["balanced"]


def test_a_current_is_kept_and_limited_to_the_rating():
    for asked, expected in ((0.5, 0.5), (50, 2.0), (None, 2.0), (0, 0)):
        result = pybalance.run(scenario("cuk-selector"), controller=lambda _, a=asked: Transfer(0, 5, a))
        assert mean_currents(result)[0] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_cell_converters_take_shares_of_the_load(run):
    weights = np.array([3, 2, 2, 2, 2, 1])
    given = scenario("cell-converters", {"period_s": run["duration_s"] / 4}, load={"current_a": 1.0}, run=run)
    watts = mean_currents(pybalance.run(given, controller=lambda _: weights)) * (3.3 + 0.9 * np.array(SOC))
    assert watts / watts.sum() == pytest.approx(weights / 12, rel=0.03)
    for answer in (Transfer(0, 1), [1, 2], [0] * 6, [np.nan] * 6):
        with pytest.raises(SimulationError, match="Give 6 numbers"):
            pybalance.run(given, controller=lambda _, answer=answer: answer)


def test_a_function_a_generator_a_class_and_an_object_are_the_same():
    def function(seen):
        return Transfer(seen.soc.argmax(), "resistor")

    def generator(seen):
        yield function(seen)
        yield Transfer(2, 2)  # to itself: nothing
        seen.soc[:] = 0  # its own copy

    class Own:
        control = staticmethod(function)

    first, *others = (pybalance.run(scenario("bleed"), controller=own) for own in (function, generator, Own, Own()))
    assert first.summary["final_soc"][0] < SOC[0]
    assert all(other.signals.equals(first.signals) for other in others)
    with pytest.raises(InputError, match="Pass it again"):
        pybalance.run(first.scenario)


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_an_exception_keeps_the_signals_so_far(run, tmp_path):
    half = run["duration_s"] / 2

    def failing(seen):
        return Transfer(0, "resistor") if seen.time_s < half else np.zeros(0).max()

    with pytest.raises(SimulationError, match=rf"At t = {half:g} s.*ValueError.*test_own_controllers.py, line") as stop:
        pybalance.run(scenario("bleed", {"period_s": half / 10}, run=run), controller=failing)
    assert isinstance(stop.value.__cause__, ValueError)
    partial = pybalance.load_result(stop.value.partial.save(tmp_path))
    assert partial.summary["partial"] and partial.summary["end_time_s"] == pytest.approx(half)
    assert 0.8 * half < partial.signals["time_s"].max() <= half
    assert "Partial result" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Transfer(0, 1), "no path from 0 to 1.*such as 0 to 'resistor'"),
        (Transfer(np.int64(6), "resistor"), "no path from 6 "),
        (Transfer(-1, "resistor"), "no path from -1"),
        (Transfer(9, 9), "no path from 9"),
        (Transfer(0.0, "resistor"), "port is 0.0"),
        (Transfer(0, "resistor", -1), "current_a is -1"),
        (Transfer(0, "resistor", np.nan), "current_a is nan"),
        ((0, 1), r"the answer is \(0, 1\)"),
        (np.array(1.0), "the answer is"),
        ([Transfer(0, "resistor"), Transfer(1, "resistor")], "two transfers at once"),
        ([Transfer(0, "resistor"), Transfer("string", 5)], "bleed and transfer at once"),
    ],
)
def test_an_impossible_answer_is_refused_with_its_time(answer, message):
    with pytest.raises(SimulationError, match=f"At t = 3 s.*{message}") as stop:
        pybalance.run(scenario("selector-hybrid"), controller=lambda seen: answer if seen.time_s >= 3 else None)
    assert stop.value.partial.summary["stop_reason"] == "error"


class Noting:
    def __init__(self, signals):
        self.make = signals

    def control(self, seen):
        self.signals = self.make(seen.time_s)


def test_signals_become_columns():
    def signals(time_s):
        return {"mode": "=a", "pair": (1, time_s), "soc": [7] * 6, **({"late": np.float32(2)} if time_s > 5 else {})}

    rows = pybalance.run(scenario(), controller=Noting(signals)).signals
    assert rows.loc[7, ["mode", "pair_2", "controller_soc_1", "soc_1", "late"]].tolist() == ["=a", 7, 7, SOC[0], 2]
    assert np.isnan(rows["late"][0])


@pytest.mark.parametrize("bad", [[1], {"x": np.eye(2)}, {"x": [1, [2]]}, {"x": {}}, {"x": 1j}])
def test_a_signal_that_cannot_be_recorded_stops_the_run_at_once(bad):
    with pytest.raises(SimulationError, match=r"At t = 2 s.*its signal") as stop:
        pybalance.run(scenario(), controller=Noting(lambda time_s: bad if time_s >= 2 else {"x": 1}))
    assert stop.value.partial.signals["x"].tolist() == [1, 1]


def test_a_named_controller_gets_its_keys_and_runs_again_from_its_result(folder, capsys):
    (folder / "neighbour.py").write_text("GREETING = 'hello'")
    (folder / "steepest.py").write_text(f"{CONTROLLER}\nimport neighbour\nprint(neighbour.GREETING)")
    status, out, err = command(capsys, "run", folder / "my-pack.toml", "--json", "--out", "first")
    assert status == 0 and json.loads(out)["balanced"] and "hello" in err
    assert pybalance.run("first").summary["final_soc"] == json.loads(out)["final_soc"]
    assert not pybalance.run("first", overrides={"controller.deadband": 0.5, "run.duration_s": 900}).summary["balanced"]


@pytest.mark.parametrize(
    ("kind", "code", "message"),
    [
        ("absent.py:A", "", "does not exist"),
        ("c.py", "", "names no class"),
        ("c.py:Mien", "class Mine: ...", "Did you mean 'Mine'"),
        ("c.py:A", "\nclass A(", r"SyntaxError.*c\.py, line 2"),
        ("c.py:A", "\nimport no_such_module", r"ModuleNotFoundError.*c\.py, line 2"),
        ("c.py:A", "import sys; sys.exit(3)", "SystemExit"),
        ("c.py:A", "class A:\n def __init__(self, deadband): ...", "no method control"),
        ("c.py:A", "class A:\n def __init__(self): ...", "unexpected keyword argument 'deadband'"),
        ("no_such_module:A", "", "No module named"),
    ],
)
def test_a_controller_that_cannot_be_set_up_is_bad_input(folder, capsys, kind, code, message):
    (folder / "c.py").write_text(code)
    status, out, err = command(capsys, "run", folder / "my-pack.toml", "--set", f"controller.kind={kind}")
    assert (status, out) == (2, "") and re.search(message, err) and "Traceback" not in err


def test_the_command_keeps_a_partial_result_beside_an_earlier_one(folder, capsys):
    command(capsys, "run", folder / "my-pack.toml", "--out", "out", "--set", "run.duration_s=5")
    (folder / "steepest.py").write_text(CONTROLLER.replace("best = ", "1 / (seen.time_s - 4); best = "))
    status, _, err = command(capsys, "run", folder / "my-pack.toml", "--out", "out")
    assert status == 1 and "At t = 4 s" in err and "ZeroDivisionError" in err
    assert not pybalance.load_result("out").summary["partial"]
    assert pybalance.load_result("out/partial").summary["partial"]
