"""`pybalance fit`: a cell file from measurements."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pybalance.cli._shared import AsJson
from pybalance.errors import InputError

if TYPE_CHECKING:
    from pybalance.results.replay import Replay

_HOW_TO_SET = "--set ocv.KEY=VALUE, dynamic.KEY=VALUE or check.KEY=VALUE; dynamic2.KEY=VALUE is for the second only"


def command(
    ocv: Annotated[
        list[Path], typer.Option(metavar="FILE", help="A slow discharge or charge, at about C/20. Repeatable.")
    ],
    dynamic: Annotated[list[Path], typer.Option(metavar="FILE", help="A pulse test or a drive cycle. Repeatable.")],
    out: Annotated[Path, typer.Option(metavar="CELL.toml", help="The cell file; a plot is put beside it.")],
    check: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A test to replay, unseen by the fit. Repeatable."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="FILE.KEY=VALUE", help="A reading option, such as ocv.sheet=2 or dynamic2.ambient_c=5."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit a cell to measurements: capacity, OCV, resistances, and what they show of hysteresis and heat."""
    from pybalance.fitting import fit
    from pybalance.fitting.cell_file import check_destination
    from pybalance.results.replay import joined
    from pybalance.tables.options import names_an_option, options_from_settings

    by_file = _by_file(settings or [], {"ocv": len(ocv), "dynamic": len(dynamic), "check": len(check or [])})
    options = {f"{role}_options": list(map(options_from_settings, each)) for role, each in by_file.items()}
    check_destination(out)
    try:
        fitted = fit(ocv, dynamic, check=check or [], **options)
    except InputError as error:
        if names_an_option(str(error)):
            raise InputError(f"{error} Give an option as {_HOW_TO_SET}.") from None
        raise
    fitted.save(out)

    whole, plot = joined(fitted.replays), out.with_suffix(".png")
    if as_json:
        report = {
            "capacity_ah": fitted.capacity_ah,
            **_errors(whole),
            "dynamic": list(map(_entry, fitted.replays)),
            "checks": list(map(_entry, fitted.checks)),
            "cell_file": str(out),
            "plot_file": str(plot),
            "notes": fitted.notes,
        }
        typer.echo(json.dumps(report, indent=2))
        return
    for note in fitted.notes:
        typer.echo(f"- {note}")
    if any(map(names_an_option, fitted.notes)):
        typer.echo(f"- Give a reading option as {_HOW_TO_SET}.")
    typer.echo(
        f"Capacity: {fitted.capacity_ah:.4g} Ah\n"
        f"Error above 10 % SOC: {1e3 * whole.rms_error_v:.1f} mV RMS, {1e3 * whole.max_error_v:.0f} mV at worst\n"
        f"Error over all SOC: {1e3 * whole.rms_error_all_soc_v:.1f} mV RMS"
    )
    for role, runs in (("Fitted", fitted.replays), ("Checked", fitted.checks)):
        for run in runs:
            case = "" if run.rms_error_k is None else f", case temperature {run.rms_error_k:.2f} K"
            typer.echo(f"{role} {run.file}: {1e3 * run.rms_error_v:.1f} mV RMS{case}")
    typer.echo(f"Wrote {out} and {plot}. Name the first as `cell` under [pack] in a scenario.")


def _by_file(settings: list[str], counts: dict[str, int]) -> dict[str, list[list[str]]]:
    """Each file's settings. Those for one file come last, and so override those for all of its kind."""
    found: dict[str, list[list[str]]] = {role: [[] for _ in range(count)] for role, count in counts.items()}
    parsed = []
    for setting in settings:
        if not (match := re.fullmatch(r"(ocv|dynamic|check)(\d*)\.(.*)", setting, re.DOTALL)):
            raise InputError(f"--set {setting} names no file. Write {_HOW_TO_SET}.")
        role, number, option = match.groups()
        if not 1 <= int(number or 1) <= counts[role]:
            raise InputError(f"--set {setting} names no file: --{role} is given {counts[role]} time(s). Count from 1.")
        parsed.append((role, int(number or 0), option))
    for role, number, option in sorted(parsed, key=lambda each: each[1]):
        for own in [found[role][number - 1]] if number else found[role]:
            own.append(option)
    return found


def _errors(run: Replay) -> dict[str, float]:
    errors = {key: getattr(run, key) for key in ("rms_error_v", "max_error_v", "rms_error_all_soc_v")}
    return errors | {"initial_soc": float(run.soc[0])}


def _entry(run: Replay) -> dict[str, Any]:
    return {
        "file": run.file,
        **_errors(run),
        "rms_error_k": run.rms_error_k,
        "hysteresis_state": run.hysteresis_state,
        "ambient_c": run.ambient_c,
    }
