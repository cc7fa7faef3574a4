"""`pybalance inspect`: how a data file is read."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from pybalance.cli._shared import AsJson
from pybalance.errors import InputError

_KINDS = {
    "measurement": "a measurement",
    "profile": "a load profile",
    "ocv": "an OCV table",
    "cells": "a table of cells",
    "temperature": "a temperature profile",
}


def command(
    file: Annotated[
        Path, typer.Argument(help="A load or temperature profile, cycler export, OCV table or table of cells.")
    ],
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A reading option, such as current_unit=mA.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show how a data file is read: its columns, units and sign, and all that was inferred."""
    from pybalance.tables import inspect
    from pybalance.tables.options import names_an_option, options_from_settings

    options = options_from_settings(settings or [])
    try:
        report = inspect(file, options)
    except InputError as error:
        if names_an_option(str(error)):
            raise InputError(f"{error} Give an option as --set KEY=VALUE.") from None
        raise
    typer.echo(json.dumps(report, indent=2) if as_json else _describe(report))


def _describe(report: dict[str, Any]) -> str:
    facts = {role: f"{name!r} in {report['units'][role]}" for role, name in report["columns"].items()}
    numbers = {key: value for key, value in report.items() if isinstance(value, int | float) and key != "header_line"}
    facts |= {key: f"{value:.7g}" for key, value in numbers.items()}
    facts |= {key: str(report[key]) for key in ("sign", "header_line") if report[key]}
    facts |= {key: repr(report[key]) for key in ("sheet", "delimiter") if report[key]}
    lines = [f"{report['file']} is {_KINDS[report['kind']]}."]
    lines += [f"  {key:<20}{value}" for key, value in facts.items()]
    return "\n".join(lines + [f"- {note}" for note in report["notes"]])
