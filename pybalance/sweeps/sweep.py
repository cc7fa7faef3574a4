"""Run a study, or the rest of one, into a table and a plot."""

import json
import os
import tempfile
import warnings
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any

from pybalance.errors import InputError, Interrupted, PyBalanceError
from pybalance.progress import Progress
from pybalance.results.csv_files import write_table
from pybalance.results.data import Frame
from pybalance.results.fleet import fleets, is_life_study, least_currents
from pybalance.results.writing import replacing
from pybalance.scenario.snapshot import Snapshot
from pybalance.scenario.source import ScenarioLike
from pybalance.sweeps.cluster import run_on_cluster
from pybalance.sweeps.inputs import frozen_inputs
from pybalance.sweeps.journal import PLOT, RELEASE, TABLE, Journal, check_views, open_journal
from pybalance.sweeps.outcome import AGAIN, Outcome
from pybalance.sweeps.processes import run_locally, usable_cores
from pybalance.sweeps.study import Study, open_study
from pybalance.sweeps.watch import Watch

MOST_WORKERS = 1024
_MOST_NAMED = 4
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

    The table of a life study has its findings in `attrs`: `fleets` and `least_currents`.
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
    with frozen_inputs(study) as snapshot, open_journal(folder, study) as journal:
        watch, kept_in = Watch(), folder if files else None
        try:
            _run_missing(journal, snapshot, watch, workers or usable_cores(), scheduler, progress, kept_in)
        except KeyboardInterrupt:
            _write_so_far(journal, watch, kept_in)
            running = "; ".join(map(study.label, list(watch.under_way())[:_MOST_NAMED]))
            raise Interrupted(
                f"Interrupted after {sum(journal.done)} of {study.runs} runs."
                + f" Under way: run {running}." * bool(running)
                + " Start it again with the same folder to resume." * files
            ) from None
        except PyBalanceError:
            _write_so_far(journal, watch, kept_in)
            raise
        table = _table(journal, {})
        if files:
            _write(study, table, folder)
        for file in snapshot.edited():
            warnings.warn(
                f"{file} has changed. The runs had it as it was at the start, unless your code opens it.", stacklevel=1
            )
    if is_life_study(table):
        keys, enough = study.design_keys, study.enough
        table.attrs = {"fleets": fleets(table, keys, enough), "least_currents": least_currents(table, keys, enough)}
    return table


def _run_missing(
    journal: Journal,
    snapshot: Snapshot,
    watch: Watch,
    workers: int,
    scheduler: str | None,
    progress: bool,
    folder: Path | None,
) -> None:
    study, done = journal.study, sum(journal.done)
    if done == study.runs:
        return
    with Progress(progress) as bar:
        if done:
            bar.announce(f"Resuming after {done} of {study.runs} runs")
        if scheduler:
            outcomes = run_on_cluster(study, journal.missing(), scheduler.strip(), bar.announce, watch)
        else:
            outcomes = run_locally(study, snapshot, journal.missing(), min(workers, study.runs - done), watch)
        update, tabled = bar.task(f"{study.runs} runs", study.runs), None
        with closing(outcomes):
            for news in outcomes:
                if news:
                    run, outcome = news
                    journal.add(run, _portable(outcome, study, snapshot))
                    watch.end(run)
                    done += 1
                    if update:
                        update(done)
                for run, age_s in watch.newly_late().items():
                    bar.announce(f"Run {study.label(run)} is still going after {age_s:.0f} s; timeout_s sets a limit")
                if not news and tabled != done and watch.has_only_late_runs():
                    _write_so_far(journal, watch, folder)
                    tabled = done


def _portable(outcome: Outcome, study: Study, snapshot: Snapshot) -> Outcome:
    """It names the user's files from the scenario's folder, as the study does."""
    home = Path(os.path.abspath(study.source.folder))
    return {
        key: snapshot.named_from(home, value) if isinstance(value, str) else value for key, value in outcome.items()
    }


def _write_so_far(journal: Journal, watch: Watch, folder: Path | None) -> None:
    """The table of an unfinished study. It has no plot, which would pass for that of the whole."""
    if folder and any(journal.done):
        unfinished = {
            run: {"error": f"It had not ended after {age_s:.0f} s, when this table was written."}
            for run, age_s in watch.under_way().items()
        }
        check_views(folder)
        with replacing(folder / TABLE) as draft:
            write_table(_table(journal, unfinished), draft)


def _table(journal: Journal, unfinished: dict[int, Outcome]) -> Frame:
    """Columns stand in the order of the runs, never in that in which they happened to end."""
    import pandas as pd

    study = journal.study
    columns: dict[str, list[Any]] = {}
    places: dict[str, tuple[int, int]] = {}
    for run, outcome in chain(unfinished.items(), journal.outcomes()):
        row = study.inputs(run) | dict.fromkeys(_ALWAYS) | {"error": None} | outcome
        row.pop(AGAIN, None)
        for place, (name, value) in enumerate(row.items()):
            if name not in columns:
                columns[name] = [None] * study.runs
            columns[name][run] = _cell(value)
            places[name] = min(places.get(name, (run, place)), (run, place))
    if RELEASE in columns:
        columns[RELEASE] = [release or journal.begun_by for release in columns[RELEASE]]
    begun = [run for run, number in enumerate(columns["run"]) if number]
    names = sorted(columns, key=lambda name: (name == "error", name == RELEASE, places[name]))
    return pd.DataFrame({name: [columns[name][run] for run in begun] for name in names})


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return value if value is None or isinstance(value, int | float) else str(value)


def _write(study: Study, table: Frame, folder: Path) -> None:
    from pybalance.views.plots import png
    from pybalance.views.study import draw

    check_views(folder)
    with replacing(folder / TABLE) as draft:
        write_table(table, draft)
    with replacing(folder / PLOT) as draft:
        draft.write_bytes(png(draw(study.name, table, study.design_keys, study.samples, study.enough), 110))
