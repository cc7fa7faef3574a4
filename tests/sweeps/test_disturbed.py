"""Studies whose files change, whose runs hang, and that outlast their release."""

import json
import os
import shutil
import signal

import pandas as pd
import pytest
import tomli_w
from support import OWN, command, scenario

import pybalance
from pybalance.sweeps import sweep as sweeping
from pybalance.sweeps import watch

# The first run spoils every file of the project, and the second kills its process, so that a new one must read them.
VANDAL = """
import os, pathlib, pybalance
from gains import AMPS
HOME = pathlib.Path(__file__).parent
class Rule:
    def __init__(self, run):
        assert (HOME / "beside.txt").exists()
        if run == 1:
            for file in HOME.glob("*.*"):
                if file.suffix == ".csv":
                    file.unlink()
                elif file.is_file():
                    file.write_text("spoilt")
        if run == 2 and not (HOME / "died").exists():
            (HOME / "died").touch()
            os._exit(1)
    def control(self, seen):
        return pybalance.Transfer(0, "resistor", AMPS)
"""
SLEEPER = """
import time
class Rule:
    def __init__(self, sleep_s):
        time.sleep(sleep_s)
    def control(self, seen):
        pass
"""


def sleepers(folder, *sleeps_s, **keys):
    (folder / "rule.py").write_text(SLEEPER)
    study = {"scenario": scenario("bleed", "rule.py:Rule"), "grid": {"controller.sleep_s": sleeps_s}, **keys}
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return folder / "study.toml"


def test_a_study_reads_every_kind_of_input_once(tmp_path):
    home = shutil.copytree(OWN, tmp_path / "project")
    files = {"rule.py": VANDAL, "gains.py": "AMPS = 0.3", "beside.txt": "", "load.csv": "time_s,current_a\n0,1\n60,0\n"}
    table = scenario("mine.py:Sinks", "rule.py:Rule", load={"profile": "load.csv"}, pack={"cell": "cell.toml"})
    files["cell.toml"] = "capacity_ah = 2\nr1_ohm = 0.01\nc1_f = 100\nocv = { polynomial = [3.6] }"
    files["study.toml"] = tomli_w.dumps({"scenario": table, "grid": {"controller.run": [1, 2, 3]}})
    for name, text in files.items():
        (home / name).write_text(text)
    with pytest.warns(UserWarning, match="has changed"):
        found = pybalance.sweep(home / "study.toml", tmp_path / "out", workers=1)
    assert found["error"].isna().all() and found["loss_j"].nunique() == 1 and (home / "died").exists()
    assert set(found["controller"]) == {"rule.py:Rule"}


def test_two_controllers_keep_their_neighbours_and_an_edit_of_one_is_another_study(tmp_path):
    for name, amps in (("a", 0.02), ("b", 0.04)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "gains.py").write_text(f"AMPS = {amps}")
        (tmp_path / name / "ctl.py").write_text(
            "import gains, pybalance\ndef rule(seen): return pybalance.Transfer(0, 'resistor', gains.AMPS)"
        )
    grid = {"controller.kind": ["a/ctl.py:rule", "b/ctl.py:rule"]}
    (study := tmp_path / "study.toml").write_text(tomli_w.dumps({"scenario": scenario("bleed"), "grid": grid}))
    first, second = pybalance.sweep(study, tmp_path / "out", workers=1)["loss_j"]
    assert second == pytest.approx(2 * first, rel=0.01)
    (tmp_path / "a" / "gains.py").write_text("AMPS = 0.03")
    with pytest.raises(pybalance.InputError, match="a different study"):
        pybalance.sweep(study, tmp_path / "out")


def test_a_run_that_hangs_is_ended_by_the_timeout(tmp_path):
    pybalance.run(scenario("bleed"))  # builds the FMU
    table = pybalance.sweep(sleepers(tmp_path, 600, 0, timeout_s=6), workers=1)
    assert "timeout_s of 6" in table["error"][0] and pd.isna(table["error"][1])


def test_a_run_that_hangs_is_named_and_the_others_have_their_table(tmp_path, monkeypatch, capsys):
    def write_and_press_ctrl_c(*arguments):
        write(*arguments)
        if not tables and (tmp_path / "out" / "table.csv").exists():
            tables.append(pd.read_csv(tmp_path / "out" / "table.csv"))
            os.kill(os.getpid(), signal.SIGTERM)

    pybalance.run(scenario("bleed"))
    write, tables = sweeping._write_so_far, []
    monkeypatch.setattr(sweeping, "_write_so_far", write_and_press_ctrl_c)
    monkeypatch.setattr(watch, "_PATIENCE_S", 5)
    monkeypatch.setattr(watch, "_TIMES_THE_LONGEST", 0)
    status, _, error = command(
        capsys, "sweep", sleepers(tmp_path, 0, 600, 0), "--out", tmp_path / "out", "--workers", 1
    )
    label = "2 (sample = 1, controller.sleep_s = 600)"
    assert status == 130 and f"Run {label} is still going" in error and f"Under way: run {label}" in error
    assert tables[0]["run"].tolist() == [1, 2] and "had not ended" in tables[0]["error"][1]


def test_a_study_of_another_release_is_finished_and_its_rows_say_whose_they_are(tmp_path):
    study, out = sleepers(tmp_path, 0, 0), tmp_path / "out"
    assert "pybalance" not in pybalance.sweep(study, out, workers=1)
    (out / "study.json").write_text(json.dumps(json.loads((out / "study.json").read_text()) | {"pybalance": "0.0.1"}))
    (out / "runs.jsonl").write_text((out / "runs.jsonl").read_text().splitlines(keepends=True)[0])
    with pytest.warns(UserWarning, match="begun by pybalance 0.0.1"):
        assert pybalance.sweep(study, out, workers=1)["pybalance"].tolist() == ["0.0.1", pybalance.__version__]
