"""The cell file that a fit writes."""

import json
import math
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from pybalance.errors import InputError
from pybalance.fitting.circuit import REFERENCE_C, temperature_shares
from pybalance.fitting.rest_voltage import GAP_KNOTS, RestVoltage
from pybalance.fitting.search import Estimate
from pybalance.fitting.slow import Sweep
from pybalance.fitting.surroundings import Test, loaded_temperature_c
from pybalance.fitting.thermal import Node
from pybalance.results import ownership
from pybalance.tables.numbers import Floats

_CUT_OFF_STEP_V, _NEARLY_V = 0.05, 0.02


def cell_values(found: Estimate, sweeps: list[Sweep], tests: list[Test]) -> dict[str, Any]:
    """The file's numbers under its keys, rounded to what a measurement can support."""
    circuit, rest = found.circuit, found.rest.thinned()
    measured = np.concatenate([each.drive.voltage_v for each in sweeps])
    lowest, highest = min(np.nanmin(measured), rest.ocv_v[0]), max(np.nanmax(measured), rest.ocv_v[-1])
    values: dict[str, Any] = {
        "capacity_ah": _rounded(found.capacity_ah),
        # A cycler overshoots its limit by a millivolt or so, which must not move the cut-off a whole step.
        "min_voltage_v": round(math.floor((lowest + 0.005) / _CUT_OFF_STEP_V) * _CUT_OFF_STEP_V, 2),
        "max_voltage_v": round(math.ceil((highest - 0.005) / _CUT_OFF_STEP_V) * _CUT_OFF_STEP_V, 2),
    }
    at_25 = np.exp(np.log(circuit.factor) @ temperature_shares(np.array([REFERENCE_C]), circuit.temperatures_c))
    for pair, row in enumerate(circuit.ohm * at_25[:3]):
        ohm = [_rounded(value) for value in row]
        values[f"r{pair}_ohm"] = ohm[0] if len(ohm) == 1 else {"soc": circuit.knots.tolist(), "ohm": ohm}
        if pair:
            values[f"c{pair}_f"] = _rounded(circuit.farad[pair - 1])
    if circuit.lag_s:
        values["diffusion_lag_s"] = _rounded(circuit.lag_s * at_25[3, 0], 4)
        values["diffusion_time_s"] = _rounded(circuit.diffusion_time_s * at_25[3, 0], 4)
    if len(circuit.temperatures_c) > 1:
        names = ("r0", "r1", "r2", "diffusion")[: 4 if circuit.lag_s else 3]
        factors = {name: [_rounded(each, 4) for each in (circuit.factor / at_25)[k]] for k, name in enumerate(names)}
        values["resistance_factor"] = {"temperature_c": circuit.temperatures_c.tolist()} | factors
    if rest.hysteresis_v.any():
        values["hysteresis_v"] = {"soc": GAP_KNOTS.tolist(), "voltage_v": np.round(rest.hysteresis_v, 6).tolist()}
        values["hysteresis_width_soc"] = _rounded(circuit.width_soc, 3)
        if circuit.exponent > 1.05:
            values["hysteresis_exponent"] = _rounded(circuit.exponent, 2)
    if isinstance(found.node, Node):
        values |= {key: _rounded(value, 4) for key, value in asdict(found.node).items()}
    if all(around.is_known for _, around in tests):
        seen = np.concatenate([around.ambient_c if drive.case_c is None else drive.case_c for drive, around in tests])
        values["tested_range_c"] = [float(round(seen.min())), float(round(seen.max()))]
        if "resistance_factor" not in values:
            values["resistances_at_c"] = loaded_temperature_c(tests)
    ocv_v = reaching(rest, values["max_voltage_v"])
    return values | {"ocv": {"soc": rest.soc.tolist(), "voltage_v": np.round(ocv_v, 7).tolist()}}


def reaching(rest: RestVoltage, limit_v: float) -> Floats:
    """The OCV, with a full cell just above the charge's limit if it is nearly there. A CC-CV charge then dies away."""
    short_v = limit_v + 0.001 - rest.ocv_v[-1] - rest.hysteresis_v[-1]
    return np.r_[rest.ocv_v[:-1], rest.ocv_v[-1] + short_v * (rest.hysteresis_v.any() and 0 < short_v < _NEARLY_V)]


def _rounded(value: float, digits: int = 6) -> float:
    return float(f"{value:.{digits}g}")


def cell_text(name: str, description: str, values: dict[str, Any]) -> str:
    """TOML with each list wrapped, where the library would give every number a line."""
    name, description = (text.encode(errors="replace").decode() for text in (name, description))
    tables = {key: value for key, value in values.items() if isinstance(value, dict)}
    text = tomli_w.dumps({"format": 1, "name": name, "description": description})
    text += "".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items() if key not in tables)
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
