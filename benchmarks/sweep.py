"""A Monte Carlo study on one worker and on two: speed-up, memory growth and leaks. Needs psutil and two idle cores.

Usage: python benchmarks/sweep.py [RUNS]
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

STUDY = """
format = 1
samples = {runs}
seed = 1

[scenario]
pack = {{ cell = "nmc", cells = 6, capacity_ah = {{ mean = 2.2, std = 0.1 }}, soc = {{ low = 0.5, high = 0.7 }} }}
balancer = {{ topology = "cuk-selector", current_a = 2 }}
run = {{ duration_s = 7200, until = {{ soc_range = 0.01 }} }}

[random]
"balancer.switch_ohm" = {{ low = 0.01, high = 0.03 }}
"""


class Watched(NamedTuple):
    seconds: float
    memory_growth_mb: float
    handle_growth: int
    left_processes: int
    left_files: list[str]
    table: bytes


def _sweep(folder: Path, name: str, runs: int, workers: int) -> Watched:
    """The whole command, from its start to its plot. Growth is that of all its processes, from 15 % to 95 % done."""
    study, out, scratch = folder / f"{name}.toml", folder / name, folder / f"{name}-temporary"
    study.write_text(STUDY.format(runs=runs))
    scratch.mkdir()
    command = [sys.executable, "-m", "pybalance", "sweep", str(study), "--workers", str(workers), "--out", str(out)]
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch))
    seen, samples, done, position = set(), [], 0, 0
    began = time.perf_counter()
    with psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL) as parent:
        while parent.poll() is None:
            with suppress(psutil.Error, FileNotFoundError):
                with (out / "runs.jsonl").open("rb") as lines:
                    lines.seek(position)
                    done, position = done + lines.read().count(b"\n"), lines.tell()
                family = [parent, *parent.children(recursive=True)]
                seen.update(family[1:])
                if 0.15 * runs <= done <= 0.95 * runs:
                    handles = sum(each.num_handles() if psutil.WINDOWS else each.num_fds() for each in family)
                    samples.append((sum(each.memory_info().rss for each in family) / 1e6, handles))
            with suppress(psutil.TimeoutExpired):
                parent.wait(0.25)
        seconds = time.perf_counter() - began
    if parent.returncode or not (out / "table.csv").exists():
        raise RuntimeError(f"The sweep failed with status {parent.returncode}.")
    third = len(samples) // 3
    early, late = (part or [(float("nan"), 0)] for part in (samples[:third][:8], samples[len(samples) - third :][-8:]))
    memory, handles = (min(sample[k] for sample in late) - min(sample[k] for sample in early) for k in (0, 1))
    expected = {"study.json", "runs.jsonl", "table.csv", "plot.png", ".lock"}
    left = [path.name for path in (*scratch.iterdir(), *out.iterdir()) if path.name not in expected]
    alive = sum(each.is_running() for each in seen)
    return Watched(seconds, memory, int(handles), alive, left, (out / "table.csv").read_bytes())


def measure(runs: int = 2000) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        _sweep(Path(name), "warm-up", 2, 1)  # builds the FMU
        one, two = (_sweep(Path(name), f"on-{workers}", runs, workers) for workers in (1, 2))
    return {
        "runs": runs,
        "failed_runs": sum(not line.endswith(b",") for line in two.table.splitlines()[1:]),
        "one_worker_s": one.seconds,
        "two_workers_s": two.seconds,
        "speed_up": one.seconds / two.seconds,
        "same_table": one.table == two.table,
        "memory_growth_mb": max(one.memory_growth_mb, two.memory_growth_mb),
        "leaked_handles": max(one.handle_growth, two.handle_growth),
        "leaked_processes": one.left_processes + two.left_processes,
        "leaked_folders": len(one.left_files + two.left_files),
    }


if __name__ == "__main__":
    print(json.dumps(measure(*map(int, sys.argv[1:])), indent=2))
