"""Run a study, or the rest of one, into a table and a plot."""

import json
import os
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

from pybalance.errors import InputError, Interrupted
from pybalance.progress import Progress
from pybalance.results.csv_files import write_table
from pybalance.results.data import Frame
from pybalance.results.writing import replacing
from pybalance.scenario.source import ScenarioLike
from pybalance.sweeps.cluster import run_on_cluster
from pybalance.sweeps.journal import PLOT, TABLE, Journal, open_journal
from pybalance.sweeps.outcome import AGAIN
from pybalance.sweeps.processes import run_locally, usable_cores
from pybalance.sweeps.study import Study, open_study

MOST_WORKERS = 1024
_ALWAYS = ("topology", "controller", "balanced", "balance_time_s", "soc_range", "loss_j")


def sweep(
    study: ScenarioLike,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Frame:
    """Run a study: a file, a ready study's name, or a dictionary with a file's content. Returns a row for each run.

    `out` is a folder for the table and the plot; a study that was stopped resumes there. `workers` is
    the number of local processes (default: one a core). `scheduler` is a Dask cluster's address.
    """
    if out is not None:
        return run_study(open_study(study), Path(out), workers, scheduler, progress)
    with tempfile.TemporaryDirectory(prefix="pybalance-") as folder:
        return run_study(open_study(study), Path(folder), workers, scheduler, progress, files=False)


def run_study(
    study: Study, folder: Path, workers: int | None, scheduler: str | None, progress: bool, files: bool = True
) -> Frame:
    if workers is not None and scheduler is not None:
        raise InputError("A Dask cluster brings its own workers. Give either workers or a scheduler.")
    if workers is not None and not (isinstance(workers, int) and 0 < workers <= MOST_WORKERS):
        raise InputError(f"workers is {workers!r}. Give a whole number from 1 to {MOST_WORKERS}.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler is {scheduler!r}. Give the address that `dask scheduler` printed.")
    with open_journal(folder, study) as journal:
        _run_missing(journal, workers or usable_cores(), scheduler, progress, kept=files)
        table = _table(journal)
        if files:
            _write(study, table, folder)
    return table


def _run_missing(journal: Journal, workers: int, scheduler: str | None, progress: bool, kept: bool) -> None:
    study, done = journal.study, sum(journal.done)
    if done == study.runs:
        return
    with Progress(progress) as bar:
        if done:
            bar.announce(f"Resuming after {done} of {study.runs} runs")
        if scheduler:
            outcomes = run_on_cluster(study, journal.missing(), scheduler.strip(), bar.announce)
        else:
            outcomes = run_locally(study, journal.missing(), min(workers, study.runs - done))
        update = bar.task(f"{study.runs} runs", study.runs)
        try:
            with closing(outcomes):
                for run, outcome in outcomes:
                    journal.add(run, outcome)
                    done += 1
                    if update:
                        update(done)
        except KeyboardInterrupt:
            again = " Start it again with the same folder to resume." * kept
            raise Interrupted(f"Interrupted after {done} of {study.runs} runs.{again}") from None


def _table(journal: Journal) -> Frame:
    """Columns stand in the order of the runs, never in that in which they happened to end."""
    import pandas as pd

    study = journal.study
    columns: dict[str, list[Any]] = {}
    places: dict[str, tuple[int, int]] = {}
    for run, outcome in journal.outcomes():
        row = study.inputs(run) | dict.fromkeys(_ALWAYS) | {"error": None} | outcome
        row.pop(AGAIN, None)
        for place, (name, value) in enumerate(row.items()):
            if name not in columns:
                columns[name] = [None] * study.runs
            columns[name][run] = _cell(value)
            places[name] = min(places.get(name, (run, place)), (run, place))
    return pd.DataFrame({name: columns[name] for name in sorted(columns, key=lambda n: (n == "error", places[n]))})


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return value if value is None or isinstance(value, int | float) else str(value)


def _write(study: Study, table: Frame, folder: Path) -> None:
    from pybalance.views.study import draw

    with replacing(folder / TABLE) as draft:
        write_table(table, draft)
    with replacing(folder / PLOT) as draft:
        draw(study.name, table, study.design_keys, study.samples).savefig(draft)
