"""Whole studies: their figures, failures, kills and clusters."""

import csv
import json
import os
import signal
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest
import tomli_w
from support import command, scenario

import pybalance
from pybalance.sweeps.inputs import fingerprint
from pybalance.sweeps.journal import open_journal
from pybalance.sweeps.study import open_study
from pybalance.sweeps.sweep import sweep
from pybalance.views.study import draw

RUNS = 24
# Notes each start in the file that STARTS names; the start after STALL_AFTER others waits for ever.
CONTROLLER = """
import os, time
import pybalance

class Rule:
    def __init__(self, fate="work"):
        print("a controller may print")
        if fate == "crash":
            os._exit(3)
        self.fate = fate
        if "STARTS" in os.environ:
            with open(os.environ["STARTS"], "a") as starts:
                starts.write("x")
            if os.path.getsize(os.environ["STARTS"]) > int(os.environ.get("STALL_AFTER", 1000)):
                time.sleep(600)

    def control(self, seen):
        if self.fate == "raise":
            raise ValueError("=no")
        return [pybalance.Transfer(k, "resistor") for k in range(6) if seen.soc[k] > seen.soc.min() + 0.005]
"""
STUDY = """
format = 1
scenario = "pack.toml"
samples = 6
seed = 4
[cases."=1+1 $x^$"]
controller.fate = "work"
plant = { model = "Mine", file = "Mine.mo" }
[cases.raises]
controller.fate = "raise"
plant = { model = "Mine", file = "Mine.mo" }
[grid]
balancer.bleed_ohm = [2, 4]
[random]
load.scale = { low = 0.5, high = 1.5 }
"""


def write_study(folder):
    folder.mkdir(exist_ok=True)
    pack = {"cells": 6, "soc": {"low": 0.5, "high": 0.58}}
    run = {"duration_s": 600, "until": {"soc_range": 0.01}}
    table = scenario("bleed", {"kind": "rule.py:Rule", "period_s": 5}, pack=pack, run=run, load={"profile": "load.csv"})
    (folder / "pack.toml").write_text(tomli_w.dumps(table))
    (folder / "rule.py").write_text(CONTROLLER)
    (folder / "load.csv").write_text("time_s,current_a\n0,1\n20,2\n40,0\n")
    (folder / "Mine.mo").write_text("model Mine\n  extends PyBalance.Plants.Bleed.Averaged;\nend Mine;\n")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def wait_for(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited in vain")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The study's file, its folder, and its table from one worker."""
    study = write_study(tmp_path_factory.mktemp("whole"))
    return study, study.parent / "out", sweep(study, study.parent / "out", workers=1)


def test_a_row_holds_what_a_single_run_gives(whole):
    study, _, table = whole
    assert table["run"].tolist() == list(range(1, RUNS + 1))
    row = table.iloc[13]
    overrides = {key: row[key] for key in ("balancer.bleed_ohm", "load.scale", "pack.seed")}
    overrides["plant"] = {"model": "Mine", "file": "Mine.mo"}
    summary = pybalance.run(study.parent / "pack.toml", overrides=overrides).summary
    assert summary["balanced"] and row["loss_bleed_j"] == summary["losses_j"]["bleed"]
    assert all(row[key] == summary[key] for key in ("balance_time_s", "loss_j", "soc_range"))
    assert table["loss_j"].nunique() == RUNS / 2


def test_a_failed_run_is_a_row_and_text_stays_text(whole):
    _, out, table = whole
    assert (table["error"].notna() == (table["case"] == "raises")).all()
    assert "ValueError: =no" in table["error"].iloc[2] and pd.isna(table["loss_j"].iloc[2])
    with (out / "table.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert rows[0]["case"] == "'=1+1 $x^$" and float(rows[0]["loss_j"]) == table["loss_j"].iloc[0]


def test_a_grid_follows_the_closed_form_and_survives_a_dying_worker(tmp_path):
    """On a flat OCV, bleeding an SOC of 0.02 takes Q (R + r) 0.02 / V."""
    (tmp_path / "rule.py").write_text(CONTROLLER)
    pack = {"soc": [0.53] + [0.5] * 5, "ocv": {"polynomial": [3.6]}}
    table = scenario(
        "bleed", f"{tmp_path}/rule.py:Rule", pack=pack, run={"duration_s": 900, "until": {"soc_range": 0.01}}
    )
    cases = {
        "dies": {"controller.fate": "crash"},
        "invalid": {"balancer.bleed_ohm": -1},
        **{f"{ohm} ohm": {"balancer.bleed_ohm": ohm} for ohm in (2, 5)},
    }
    me = psutil.Process()
    before = len(me.children()), me.num_fds()
    found = sweep({"scenario": table, "cases": cases, "bound": True}, workers=2)
    assert (len(me.children()), me.num_fds()) == before
    assert "died" in found["error"][0] and "bleed_ohm is -1" in found["error"][1]
    assert found["balance_time_s"][2:].tolist() == pytest.approx([7920 * r * 0.02 / 3.6 for r in (2.033, 5.033)], 1e-4)
    assert found["bound_time_s"][2:].tolist() == pytest.approx(found["balance_time_s"][2:].tolist(), rel=0.02)


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_a_study_that_is_killed_and_interrupted_resumes_to_the_same_table(whole, tmp_path, monkeypatch, capsys):
    study, reference, _ = whole
    out, starts = tmp_path / "out", tmp_path / "starts"
    starts.touch()
    monkeypatch.setenv("STARTS", str(starts))
    arguments = ["sweep", str(study), "--workers", "1", "--out", str(out)]
    for stall, finished, how in [(8, 8, signal.SIGKILL), (13, 12, signal.SIGTERM)]:
        environment = os.environ | {"STALL_AFTER": str(stall)}
        program = [sys.executable, "-m", "pybalance", *arguments]
        with psutil.Popen(program, env=environment, stderr=subprocess.PIPE) as process:
            try:
                wait_for(lambda: starts.stat().st_size > stall)  # noqa: B023
                wait_for(lambda: (out / "runs.jsonl").read_text().count("}\n") == finished)  # noqa: B023
                assert process.children()
            finally:
                process.send_signal(how)
            error = process.communicate(timeout=60)[1].decode()  # ends only once the worker, too, has gone
        with (out / "runs.jsonl").open("a") as journal:
            journal.write('{"run": 20, "balanced": tr')
    assert process.returncode == 130 and "Interrupted after 12 of 24" in error and "Traceback" not in error

    status, _, error = command(capsys, *arguments[:2], "--workers", 2, "--out", out)
    assert status == 0 and "Resuming after 12 of 24" in error
    assert starts.stat().st_size == RUNS + 2  # the two that were cut off
    assert (out / "table.csv").read_bytes() == (reference / "table.csv").read_bytes()


def test_dask_workers_with_their_own_caches_and_no_input_files_give_the_same_table(whole, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    study, reference, _ = whole
    contact, processes = tmp_path / "scheduler.json", []

    def start(program, home, *arguments):
        home.mkdir()
        own = {"PYBALANCE_CACHE": str(home / "cache"), "TMPDIR": str(home), "PYTHONPATH": os.pathsep.join(sys.path)}
        line = [sys.executable, "-m", f"distributed.cli.{program}", "--host", "127.0.0.1", "--no-dashboard"]
        line += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(contact), *arguments]
        processes.append(subprocess.Popen(line, cwd=home, env=os.environ | own, stderr=subprocess.DEVNULL))

    homes = [tmp_path / "first", tmp_path / "second"]
    try:
        start("dask_scheduler", tmp_path / "scheduler", "--port", "0")
        for home in homes:
            start("dask_worker", home, "--nthreads", "2", "--no-nanny")
        wait_for(lambda: contact.exists() and contact.read_text().strip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            client.run(sys.addaudithook, _forbid(str(study.parent)))
        monkeypatch.setenv("PYBALANCE_CACHE", str(tmp_path / "unused"))
        sweep(study, tmp_path / "out", scheduler=address)
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert (tmp_path / "out" / "table.csv").read_bytes() == (reference / "table.csv").read_bytes()
    assert all(list(home.glob("cache/*/model.fmu")) and not list(home.glob("pybalance-*")) for home in homes)
    assert not (tmp_path / "unused").exists()


def _forbid(folder):
    """An audit hook that hides a folder from a worker."""

    def hook(event, arguments):
        if event == "open" and str(arguments[0]).startswith(folder):
            raise FileNotFoundError(arguments[0])

    return hook


@pytest.mark.parametrize(
    ("file", "old", "new", "same"),
    [
        ("study.toml", "seed = 4", "seed = 4  # a remark\nname = 'renamed'", True),
        ("study.toml", "seed = 4", "seed = 5", False),
        ("study.toml", "[2, 4]", "[4, 2]", False),
        ("pack.toml", "2.2", "2.3", False),
        ("load.csv", "20,2", "20,3", False),
        ("Mine.mo", "extends", "// changed\nextends", False),
        ("rule.py", "0.005", "0.006", False),
    ],
)
def test_only_the_same_study_resumes_wherever_its_files_lie(whole, tmp_path, file, old, new, same):
    _, out, _ = whole
    study = write_study(tmp_path)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    if same:
        with open_journal(out, open_study(study)) as journal:
            assert list(journal.missing()) == []
    else:
        with pytest.raises(pybalance.InputError, match="a different study"):
            sweep(study, out)


def test_a_folder_without_a_finished_run_takes_another_study(tmp_path):
    for ohm in (1, 2):
        with open_journal(tmp_path, study := open_study({"scenario": scenario("bleed", balancer={"bleed_ohm": ohm})})):
            assert json.loads((tmp_path / "study.json").read_text())["fingerprint"] == fingerprint(study)


def test_a_failure_of_the_machine_is_tried_again(whole, tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    (tmp_path / "study.toml").write_text(tomli_w.dumps({"scenario": scenario("bleed")}))
    arguments = ("sweep", tmp_path / "study.toml", "--out", tmp_path / "out", "--json")
    with monkeypatch.context() as patch:
        patch.setenv("PYBALANCE_CACHE", str(tmp_path / "file" / "cache"))
        status, _, error = command(capsys, *arguments)
    assert status == 1 and "Every run failed" in error and "PYBALANCE_CACHE" in error
    status, out, _ = command(capsys, *arguments)
    (row,) = json.loads(out)
    assert status == 0 and row["error"] is None and row["end_time_s"] == 60


def test_folders_and_options_are_guarded(whole, tmp_path, capsys):
    study, out, _ = whole
    for name, file, text in [("mine", "table.csv", "mine"), ("new", "study.json", '{"format": 2}')]:
        (tmp_path / name).mkdir()
        (tmp_path / name / file).write_text(text)
    with open_journal(out, open_study(study)):
        for arguments, words in [
            ((out,), "Another sweep"),
            ((tmp_path / "mine",), "no study's"),
            ((tmp_path / "new",), "reads format 1"),
            ((study,), "cannot be written"),
            ((out, "--workers", 0), "workers is 0"),
            ((out, "--scheduler", " "), "Give the address"),
            ((out, "--workers", 2, "--scheduler", " "), "either workers or a scheduler"),
        ]:
            status, _, error = command(capsys, "sweep", study, "--out", *arguments)
            assert status == 2 and words in error
    assert (tmp_path / "mine" / "table.csv").read_text() == "mine"


def test_runs_that_never_balance_count_in_the_plot():
    random = {"balancer.bleed_ohm": [1, 2]}
    study = open_study({"scenario": scenario("bleed"), "samples": 4, "random": random})
    times = {"balance_time_s": [20, None, 10, None], "balanced": [True, False] * 2}
    figure = draw(
        study.name, pd.DataFrame({**times, "loss_j": [1, 2, 3, 4], "error": None}), study.design_keys, study.samples
    )
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[10, 0], [10, 25], [20, 50]]
    assert "2 did not balance" in figure.get_suptitle()
