"""The cell file that a fit writes."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from pybalance.errors import InputError
from pybalance.fitting.regression import Estimate
from pybalance.fitting.slow import SlowTest
from pybalance.results import ownership

_CUT_OFF_STEP_V = 0.05


def cell_values(found: Estimate, slow: SlowTest) -> dict[str, Any]:
    """The file's numbers under its keys, rounded to what a measurement can support."""
    circuit, ocv = found.circuit, found.ocv
    lowest = min(np.nanmin(slow.drive.voltage_v), ocv.voltage_v[0])
    highest = max(np.nanmax(slow.drive.voltage_v), ocv.voltage_v[-1])
    values: dict[str, Any] = {
        "capacity_ah": _rounded(slow.capacity_ah),
        # A cycler overshoots its limit by a millivolt or so, which must not move the cut-off a whole step.
        "min_voltage_v": round(math.floor((lowest + 0.005) / _CUT_OFF_STEP_V) * _CUT_OFF_STEP_V, 2),
        "max_voltage_v": round(math.ceil((highest - 0.005) / _CUT_OFF_STEP_V) * _CUT_OFF_STEP_V, 2),
    }
    for pair, row in enumerate(circuit.ohm):
        ohm = [_rounded(value) for value in row]
        values[f"r{pair}_ohm"] = ohm[0] if len(ohm) == 1 else {"soc": circuit.knots.tolist(), "ohm": ohm}
        if pair:
            values[f"c{pair}_f"] = _rounded(circuit.farad[pair - 1])
    return values | {"ocv": {"soc": ocv.soc.tolist(), "voltage_v": np.round(ocv.voltage_v, 6).tolist()}}


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def cell_text(name: str, description: str, values: dict[str, Any]) -> str:
    """TOML with each list wrapped, where the library would give every number a line."""
    name, description = (text.encode(errors="replace").decode() for text in (name, description))
    tables = {key: value for key, value in values.items() if isinstance(value, dict)}
    scalars = {key: value for key, value in values.items() if key not in tables}
    text = tomli_w.dumps({"format": 1, "name": name, "description": description} | scalars)
    for key, table in tables.items():
        text += f"\n[{key}]\n"
        for column, numbers in table.items():
            listed = ", ".join(map(repr, numbers)) + ","
            body = textwrap.fill(listed, 100, initial_indent="    ", subsequent_indent="    ")
            text += f"{column} = [\n{body}\n]\n"
    return text


def check_destination(path: Path) -> None:
    """A fit replaces an earlier fit and its plot, but no other file."""
    if path.suffix.lower() != ".toml" or path.is_dir():
        raise InputError(f"{path} cannot be the cell file. Give a file name that ends in .toml.")
    ownership.check_replaceable(path, ownership.fitted_cell, "choose another name")
    ownership.check_replaceable(path.with_suffix(".png"), ownership.fit_plot, "choose another name")


PLOT_MARK = "pybalance fit"
