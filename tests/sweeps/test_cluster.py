"""A Dask cluster, on the loopback interface, whose workers fail."""

import json
import os
import subprocess
import sys
import time

import pandas as pd
import pytest
from support import life_scenario, scenario

import pybalance
from pybalance.sweeps import cluster

pytest.importorskip("distributed")

RULE = """
import os, time
from gains import AMPS
class Rule:
    def __init__(self, fate):
        if fate == "import":
            import only_on_some_workers
        if fate == "die":
            time.sleep(2)
            os._exit(1)
        time.sleep(600 * (fate == "hang"))
    def control(self, seen):
        pass
"""


@pytest.fixture
def address(tmp_path):
    """Of a scheduler with one worker, which has the folder `site` on its path."""
    contact, processes = tmp_path / "scheduler.json", []
    (tmp_path / "site").mkdir()
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path / "site"), *sys.path])}
    try:
        for program, *more in (("dask_scheduler", "--port", "0"), ("dask_worker", "--nthreads", "1", "--no-nanny")):
            line = [sys.executable, "-m", f"distributed.cli.{program}", "--host", "127.0.0.1", "--no-dashboard"]
            line += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(contact), *more]
            processes.append(subprocess.Popen(line, cwd=tmp_path / "site", env=environment, stderr=subprocess.DEVNULL))
        for _ in range(1200):
            if contact.exists() and contact.read_text().strip().endswith("}"):
                break
            time.sleep(0.05)
        yield json.loads(contact.read_text())["address"]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def study(folder, *fates, **keys):
    (folder / "rule.py").write_text(RULE)
    (folder / "gains.py").write_text("AMPS = 1")
    return {"scenario": scenario("bleed", f"{folder}/rule.py:Rule"), "grid": {"controller.fate": fates}, **keys}


def test_the_failures_of_workers_are_told_and_tried_again(tmp_path, address, monkeypatch):
    lacking = study(tmp_path, "work", "import")
    errors = pybalance.sweep(lacking, tmp_path / "out", scheduler=address)["error"]
    assert pd.isna(errors[0]) and "only_on_some_workers" in errors[1]
    (tmp_path / "site" / "only_on_some_workers.py").touch()
    assert pybalance.sweep(lacking, tmp_path / "out", scheduler=address)["error"].isna().all()

    (error,) = pybalance.sweep(study(tmp_path, "hang", timeout_s=1), scheduler=address)["error"]
    assert "timeout_s of 1" in error

    monkeypatch.setattr(cluster, "_DESERTED_S", 1)
    with (
        pytest.warns(UserWarning, match="No worker is left"),
        pytest.raises(pybalance.PyBalanceError, match="has died"),
    ):
        pybalance.sweep(study(tmp_path, "work", "die"), tmp_path / "deserted", scheduler=address)
    table = pd.read_csv(tmp_path / "deserted" / "table.csv")
    assert pd.isna(table["error"][0]) and "had not ended" in table["error"][1]


@pytest.mark.slow
def test_a_life_study_gives_what_it_gives_locally(address):
    study = {"scenario": life_scenario(), "samples": 2, "grid": {"balancer.bleed_ohm": [1e5, 100]}}
    there, here = pybalance.sweep(study, scheduler=address), pybalance.sweep(study, workers=1)
    pd.testing.assert_frame_equal(there, here)
    assert there.attrs == here.attrs and there.attrs["least_currents"][0]["value"] == 100
