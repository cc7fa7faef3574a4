"""Firmware that crashes or hangs ends its run, and nothing else."""

import signal
import subprocess
import sys

import psutil
import pytest
import tomli_w
from support import command, scenario

import pybalance
from pybalance import SimulationError

DEEP = "static int deep(volatile int *above) { volatile int here[99] = {*above}; return deep(here) + here[1]; }"
FAILING = """
volatile int zero = 0, *volatile nowhere = NULL;
if (seen->time_s < 3.2) return;
printf("last words\\n");
switch (atoi(getenv("FATE"))) {
case 0: *nowhere = 1; break;
case 1: abort();
case 2: exit(0);
case 3: deep(&zero); break;
case 4: command[0] = seen->cells / zero; raise(SIGFPE); break; /* ARM does not trap */
case 5: for (;;);
case 6: raise(SIGKILL);
}
"""
SAID = ("segmentation", "abort", "exited with status 0", "stack overflow", "division by zero", "endless", "signal 9")


@pytest.fixture
def failing(rule):
    return {"kind": rule(FAILING, before=f"#include <signal.h>\n{DEEP}"), "tick_s": 0.1}


@pytest.mark.parametrize("said", SAID)
def test_a_failure_has_its_time_and_the_signals_so_far(failing, monkeypatch, capfd, said):
    monkeypatch.setenv("FATE", str(SAID.index(said)))
    time = "3" if said == "signal 9" else r"3\.2"  # which leaves no chance to tell the tick
    with pytest.raises(SimulationError, match=rf"At t = {time} s, the firmware .*rule\.c .*{said}") as caught:
        pybalance.run(scenario("bleed", failing | {"timeout_s": 0.3 if said == "endless" else 10}))
    assert caught.value.partial.signals["time_s"].tolist() == [0, 1, 2]
    assert "last words" in capfd.readouterr().err


def test_a_crash_keeps_an_earlier_result(failing, tmp_path, monkeypatch, capsys):
    (tmp_path / "pack.toml").write_text(tomli_w.dumps(scenario("bleed", failing)))
    for fate, status in (("9", 0), ("0", 1)):
        monkeypatch.setenv("FATE", fate)
        assert command(capsys, "run", tmp_path / "pack.toml", "--out", tmp_path / "out")[0] == status
    assert pybalance.load_result(tmp_path / "out").summary["end_time_s"] == 60
    assert pybalance.load_result(tmp_path / "out" / "partial").summary["end_time_s"] == 3


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), pytest.param(9, -9, marks=pytest.mark.slow)])
def test_an_endless_loop_does_not_outlast_the_command(failing, tmp_path, monkeypatch, sent, status):
    monkeypatch.setenv("FATE", "5")
    (tmp_path / "pack.toml").write_text(tomli_w.dumps(scenario("bleed", failing | {"timeout_s": 100})))
    start = "import signal; signal.signal(2, signal.default_int_handler); from pybalance.cli import main; main()"
    line = [sys.executable, "-c", start, "run", tmp_path / "pack.toml", "--out", tmp_path / "out"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        assert any("last words" in said for said in process.stderr)
        assert len(psutil.Process(process.pid).children()) == 1
        process.send_signal(sent)
        process.communicate(timeout=60)  # the firmware's process holds the pipe open for as long as it lives
    assert process.returncode == status
    assert (tmp_path / "out" / "summary.json").exists() == (status == 130)
