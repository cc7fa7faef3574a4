"""pybalance sweep"""

from __future__ import annotations

import math
import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pybalance.cli._shared import AsJson, output_aside, print_json, print_rows
from pybalance.errors import Interrupted, SimulationError
from pybalance.results.data import Frame

if TYPE_CHECKING:
    from pybalance.sweeps.study import Study

_MOST_DESIGNS = 30


def command(
    study: Annotated[str, typer.Argument(help="A study file, or a ready study's name.")],
    out: Annotated[Path, typer.Option(help="Folder for the table and the plot; a stopped study resumes there.")],
    workers: Annotated[int | None, typer.Option(help="Local processes (default: one a core).")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    as_json: AsJson = False,
) -> None:
    """Run a grid or Monte Carlo study."""
    from pybalance.sweeps.journal import PLOT, TABLE
    from pybalance.sweeps.study import open_study
    from pybalance.sweeps.sweep import run_study

    try:
        with output_aside():
            opened = open_study(study)
            table = run_study(opened, out, workers, scheduler, progress=True)
    except Interrupted as stop:
        print(stop, file=sys.stderr)
        raise typer.Exit(130) from None
    failed = table[table["error"].notna()]
    first = f"run {failed['run'].iloc[0]}: {failed['error'].iloc[0]}" if len(failed) else ""
    if as_json:
        print_json(table.astype(object).where(table.notna(), None).to_dict("records"))
    else:
        _show(opened, table)
        rows = [("Failed", f"{len(failed)} of {len(table)} runs; the first is {first}")] * bool(first)
        if "note" in table:
            noted = table[table["note"].notna()]
            run, note = noted[["run", "note"]].iloc[0]
            rows.append(("Note", f"{len(noted)} of {len(table)} runs have one; the first is run {run}: {note}"))
        print_rows([*rows, ("Files", f"{out / TABLE}, {out / PLOT}")])
    if len(failed) == len(table):
        raise SimulationError(f"Every run failed. The first is {first}")


def _show(study: Study, table: Frame) -> None:
    from pybalance.results.study_table import BOARD, groups, has_board, percentiles, sound, warnings_in

    def number(value: float) -> str:
        return f"{value:.5g}" if math.isfinite(value) else "-"

    designs = groups(table, list(study.design_keys))
    rows: list[list[object]] = [["design", "runs", "failed", "balanced", "median s", "95 % s", "median loss J"]]
    rows[0] += [*["hottest board °C"] * has_board(table), "warnings"]
    for label, part in designs[:_MOST_DESIGNS]:
        figures = [*percentiles(part, "balance_time_s")[1:], percentiles(part, "loss_j")[1]]
        figures += [round(part[BOARD].astype(float).max(), 1)] if has_board(table) else []
        found = Counter(code for codes in warnings_in(part) for code in codes)
        warned = ", ".join(f"{code} in {count}" for code, count in found.items())
        counts = [len(part), part["error"].notna().sum(), (part["balanced"].eq(True) & sound(part)).sum()]
        rows.append([label, *counts, *map(number, figures), warned])
    print_rows(rows)
    print(f"and {len(designs) - _MOST_DESIGNS} more\n" if len(designs) > _MOST_DESIGNS else "")
