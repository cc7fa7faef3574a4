"""pybalance sweep"""

from __future__ import annotations

import math
import sys
from collections import Counter
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pybalance.cli._shared import AsJson, output_aside, print_json, print_rows
from pybalance.errors import Interrupted, SimulationError
from pybalance.results.data import Frame
from pybalance.views.life_words import CAUTION
from pybalance.views.units import energy, energy_unit, figure, percent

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
    fleets, least = table.attrs.pop("fleets", None), table.attrs.pop("least_currents", [])
    failed = table[table["error"].notna()]
    first = f"run {failed['run'].iloc[0]}: {failed['error'].iloc[0]}" if len(failed) else ""
    if as_json:
        print_json(table.astype(object).where(table.notna(), None).to_dict("records"))
        with redirect_stdout(sys.stderr):
            print_rows(_findings(opened, table, least) if fleets else [])
    else:
        if fleets:
            _show_fleets(opened, table, fleets)
        else:
            _show(opened, table)
        rows = _findings(opened, table, least) if fleets else []
        rows += [("Failed", f"{len(failed)} of {len(table)} runs; the first is {first}")] * bool(first)
        if "note" in table:
            noted = table[table["note"].notna()]
            run, note = noted[["run", "note"]].iloc[0]
            rows.append(("Note", f"{len(noted)} of {len(table)} runs have one; the first is run {run}: {note}"))
        print_rows([*rows, ("Files", f"{out / TABLE}, {out / PLOT}")])
    if len(failed) == len(table):
        raise SimulationError(f"Every run failed. The first is {first}")


def _show(study: Study, table: Frame) -> None:
    from pybalance.results.study_table import BOARD, groups, has_board, percentiles, sound

    def number(value: float) -> str:
        return f"{value:.5g}" if math.isfinite(value) else "-"

    designs = groups(table, list(study.design_keys))
    rows: list[list[object]] = [["design", "runs", "failed", "balanced", "median s", "95 % s", "median loss J"]]
    rows[0] += [*["hottest board °C"] * has_board(table), "warnings"]
    for label, part in designs[:_MOST_DESIGNS]:
        figures = [*percentiles(part, "balance_time_s")[1:], percentiles(part, "loss_j")[1]]
        figures += [round(part[BOARD].astype(float).max(), 1)] if has_board(table) else []
        counts = [len(part), part["error"].notna().sum(), (part["balanced"].eq(True) & sound(part)).sum()]
        rows.append([label, *counts, *map(number, figures), _warned(part)])
    print_rows(rows)
    print(f"and {len(designs) - _MOST_DESIGNS} more\n" if len(designs) > _MOST_DESIGNS else "")


def _warned(rows: Frame) -> str:
    from pybalance.results.study_table import warnings_in

    found = Counter(code for codes in warnings_in(rows) for code in codes)
    return ", ".join(f"{code} in {count}" for code, count in found.items())


def _show_fleets(study: Study, table: Frame, fleets: list[dict[str, Any]]) -> None:
    from pybalance.results.fleet import design_keys
    from pybalance.results.study_table import groups

    (out_wh, out), (usable_wh, usable) = (energy_unit(table[key].max()) for key in ("discharged_wh", "usable_wh"))
    rows: list[list[object]] = [["design", "runs", "failed", "suffice", f"delivered {out}", f"gain {out}"]]
    rows[0] += [f"usable {usable}", "life years", "imbalance %", "consumed", "warnings"]
    for each, (_, part) in zip(fleets[:_MOST_DESIGNS], groups(table, design_keys(study.design_keys)), strict=False):
        consumed_wh, is_limit = each["balancer_loss_wh"][1], each["references_stopped_early"] > 0
        figures = [
            _spread(each["discharged_wh"], out_wh),
            "at most " * is_limit + _spread(each["gain_wh"], out_wh, 3),
            _spread(each["usable_wh"], usable_wh),
            _spread(each["life_years"], 1, 3, above="beyond"),
            _spread([round(share, 4) for share in each["imbalance"]], 0.01, 2),
            energy(consumed_wh, 3) if math.isfinite(consumed_wh) else "-",
        ]
        rows.append([each["design"], each["runs"], each["failed"], each["suffice"], *figures, _warned(part)])
    print_rows(rows)
    print(f"and {len(fleets) - _MOST_DESIGNS} more\n" if len(fleets) > _MOST_DESIGNS else "")


def _spread(percentiles: list[float], size: float, digits: int = 4, above: str = "stopped") -> str:
    words = {math.inf: above, -math.inf: "stopped"}
    low, middle, high = (figure(v / size, digits) if math.isfinite(v) else words.get(v, "-") for v in percentiles)
    return middle if low == high else f"{middle} ({low} to {high})"


def _findings(study: Study, table: Frame, least: list[dict[str, Any]]) -> list[tuple[str, str]]:
    from pybalance.results.fleet import counts
    from pybalance.views.fleet_words import answer, criterion, doubts, losses_of_runs

    rows = [
        ("Current", f"{each['design']}: " * (len(least) > 1) + " ".join([answer(each), *doubts(each)]))
        for each in least[:_MOST_DESIGNS]
    ]
    rows += [("Current", f"and {len(least) - _MOST_DESIGNS} more")] * (len(least) > _MOST_DESIGNS)
    error = f"each run errs by up to about {percent(table['error_estimate'].max())} of its energies"
    return [
        *rows,
        ("Suffices", criterion(study.enough)),
        ("Figures", f"median (5th to 95th percentile) over the packs; {error}"),
        *(("Runs", said) for said in losses_of_runs(counts(table))),
        ("Caution", CAUTION),
    ]
