"""`pybalance fit`: a cell file from measurements."""

import json
from pathlib import Path
from typing import Annotated

import typer

from pybalance.cli._shared import AsJson
from pybalance.errors import InputError


def command(
    ocv: Annotated[Path, typer.Option(metavar="FILE", help="A slow test from full to empty, at about C/20.")],
    dynamic: Annotated[Path, typer.Option(metavar="FILE", help="A pulse test or a drive cycle.")],
    out: Annotated[Path, typer.Option(metavar="CELL.toml", help="The cell file; a plot is put beside it.")],
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="FILE.KEY=VALUE", help="A reading option, such as ocv.sheet=2.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Fit capacity, OCV, R0 and two RC pairs to a cell's measurements."""
    from pybalance.fitting import fit
    from pybalance.fitting.cell_file import check_destination
    from pybalance.tables.options import names_an_option, options_from_settings

    by_file: dict[str, list[str]] = {"ocv": [], "dynamic": []}
    for setting in settings or []:
        which, _, option = setting.partition(".")
        if which not in by_file:
            raise InputError(f"--set {setting} names no file. Write ocv.KEY=VALUE or dynamic.KEY=VALUE.")
        by_file[which].append(option)
    ocv_options, dynamic_options = map(options_from_settings, by_file.values())
    check_destination(out)
    try:
        fitted = fit(ocv, dynamic, ocv_options=ocv_options, dynamic_options=dynamic_options)
    except InputError as error:
        if names_an_option(str(error)):
            raise InputError(f"{error} Give an option as --set ocv.KEY=VALUE or dynamic.KEY=VALUE.") from None
        raise
    fitted.save(out)

    run, plot = fitted.replay, out.with_suffix(".png")
    if as_json:
        report = {
            "capacity_ah": fitted.capacity_ah,
            "rms_error_v": run.rms_error_v,
            "max_error_v": run.max_error_v,
            "rms_error_all_soc_v": run.rms_error_all_soc_v,
            "initial_soc": float(run.soc[0]),
            "cell_file": str(out),
            "plot_file": str(plot),
            "notes": fitted.notes,
        }
        typer.echo(json.dumps(report, indent=2))
        return
    for note in fitted.notes:
        typer.echo(f"- {note}")
    typer.echo(
        f"Capacity: {fitted.capacity_ah:.4g} Ah\n"
        f"Error above 10 % SOC: {1e3 * run.rms_error_v:.1f} mV RMS, {1e3 * run.max_error_v:.0f} mV at worst\n"
        f"Error over all SOC: {1e3 * run.rms_error_all_soc_v:.1f} mV RMS\n"
        f"Wrote {out} and {plot}. Name the first as `cell` under [pack] in a scenario."
    )
