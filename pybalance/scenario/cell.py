"""The values that describe a cell, in a cell file or in a scenario's pack."""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from pybalance.errors import InputError, nearest
from pybalance.resources import CELLS
from pybalance.scenario.ageing import Law
from pybalance.scenario.files import DataFile
from pybalance.scenario.section import (
    Activation,
    Celsius,
    Fraction,
    NonNegative,
    Positive,
    Section,
    Signed,
    shape_of,
    validate,
)
from pybalance.scenario.source import locate
from pybalance.tables.toml import read_toml

OCV_POINTS, OCV_TERMS, RESISTANCE_POINTS, TEMPERATURE_POINTS = 128, 16, 16, 8

HalfGap = Annotated[float, Field(ge=0, le=0.5)]
Width = Annotated[float, Field(ge=0.001, le=1)]
Exponent = Annotated[float, Field(ge=1, le=20)]
AgeingFactor = Annotated[float, Field(ge=0, le=1000)]
_Factor = Annotated[float, Field(ge=1e-4, le=1e4)]


def check_points(points: list[float], values: list[float], name: str, over: str = "soc") -> None:
    if len(points) != len(values):
        raise ValueError(f"has {len(points)} values of {over} and {len(values)} of {name}. Give as many of each.")
    if any(later <= earlier for earlier, later in pairwise(points)):
        raise ValueError(f"has {over} values that do not rise. Sort the points, and drop repeated ones.")


def _low_to_high(ends: list[float]) -> list[float]:
    if ends[0] > ends[1]:
        raise ValueError("has its low end above its high end. Swap them.")
    return ends


TestedRange = Annotated[list[Celsius], Field(min_length=2, max_length=2), AfterValidator(_low_to_high)]


class Ocv(Section):
    """An open-circuit voltage curve."""

    polynomial: list[Signed] | None = Field(
        None, min_length=1, max_length=OCV_TERMS, description="Highest power first."
    )
    soc: list[Annotated[float, Field(ge=-0.5, le=1.5)]] | None = Field(
        None, min_length=2, description="Rising, 0 to 1."
    )
    voltage_v: list[Positive] | None = Field(None, description="The OCV at each SOC.")

    @model_validator(mode="after")
    def _one_form(self) -> Ocv:
        if (self.polynomial is None) == (self.soc is None) or (self.soc is None) != (self.voltage_v is None):
            raise ValueError("needs either polynomial, or soc and voltage_v. Give one of the two forms.")
        if self.soc and self.voltage_v:
            check_points(self.soc, self.voltage_v, "voltage_v")
        return self

    def at(self, soc: ArrayLike) -> NDArray[np.float64]:
        """For sizing parts and for estimators; the plant evaluates the curve itself."""
        at = np.asarray(soc, dtype=float)
        if self.polynomial:
            return np.polyval(self.polynomial, at)
        x, y = np.array(self.soc), np.array(self.voltage_v)
        k = np.clip(np.searchsorted(x, at) - 1, 0, len(x) - 2)
        return np.asarray(y[k] + (y[k + 1] - y[k]) * (at - x[k]) / (x[k + 1] - x[k]))

    def thinned(self) -> tuple[Ocv, float]:
        """The curve through at most OCV_POINTS of its points, and the largest error of that in volts."""
        if not self.soc or len(self.soc) <= OCV_POINTS:
            return self, 0.0
        x, y, kept = np.array(self.soc), np.array(self.voltage_v), [0, len(self.soc) - 1]
        while (error := np.abs(np.interp(x, x[kept], y[kept]) - y)).any() and len(kept) < OCV_POINTS:
            kept = sorted([*kept, int(error.argmax())])
        return Ocv(polynomial=None, soc=x[kept].tolist(), voltage_v=y[kept].tolist()), float(error.max())


class ResistanceCurve(Section):
    """A resistance that varies with SOC: straight between the points, flat beyond them."""

    soc: list[Fraction] = Field(min_length=1, max_length=RESISTANCE_POINTS, description="Rising, 0 to 1.")
    ohm: list[NonNegative] = Field(description="The resistance at each SOC.")

    @model_validator(mode="after")
    def _matching(self) -> ResistanceCurve:
        check_points(self.soc, self.ohm, "ohm")
        return self


class HysteresisCurve(Section):
    """A half gap that varies with SOC: straight between the points, flat beyond them."""

    soc: list[Fraction] = Field(min_length=1, max_length=RESISTANCE_POINTS, description="Rising, 0 to 1.")
    voltage_v: list[HalfGap] = Field(description="The half gap at each SOC.")

    @model_validator(mode="after")
    def _matching(self) -> HysteresisCurve:
        check_points(self.soc, self.voltage_v, "voltage_v")
        return self


class TemperatureFactors(Section):
    """Factors over temperature, straight in an Arrhenius plot between and beyond the points. One left out is 1."""

    temperature_c: list[Celsius] = Field(min_length=2, max_length=TEMPERATURE_POINTS, description="Rising.")
    r0: list[_Factor] | None = Field(None, description="On r0_ohm.")
    r1: list[_Factor] | None = Field(None, description="On r1_ohm.")
    r2: list[_Factor] | None = Field(None, description="On r2_ohm.")
    diffusion: list[_Factor] | None = Field(None, description="On diffusion_lag_s and diffusion_time_s.")

    @model_validator(mode="after")
    def _matching(self) -> TemperatureFactors:
        if len(given := self.table()) == 1:
            raise ValueError("has no factors. Add r0, r1, r2 or diffusion.")
        for name, values in given.items():
            check_points(self.temperature_c, values, name, "temperature_c")
            if name != "temperature_c" and max(values) < 0.2:
                raise ValueError(f"has {name} below 0.2 throughout. Give factors, about 1 at 25 °C, and not ohms.")
        return self


def _ocv_form(value: Any) -> str:
    return "<file>" if isinstance(value, DataFile) or (isinstance(value, dict) and "file" in value) else shape_of(value)


OneOcv = Annotated[
    Annotated[Ocv, Tag("<table>")] | Annotated[str, Tag("<text>")] | Annotated[DataFile, Tag("<file>")],
    Discriminator(_ocv_form),
]
OneResistance = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[ResistanceCurve, Tag("<table>")], Discriminator(shape_of)
]

OneGap = Annotated[
    Annotated[HalfGap, Tag("<number>")] | Annotated[HysteresisCurve, Tag("<table>")], Discriminator(shape_of)
]


class CellFile(Section):
    """A built-in cell, or one that `pybalance fit` wrote."""

    format: Literal[1] = 1
    name: str = ""
    description: str = ""
    capacity_ah: Positive
    ocv: Ocv
    r0_ohm: OneResistance | None = None
    r1_ohm: OneResistance | None = None
    c1_f: Positive | None = None
    r2_ohm: OneResistance | None = None
    c2_f: Positive | None = None
    min_voltage_v: NonNegative | None = None
    max_voltage_v: Positive | None = None
    self_discharge_a: NonNegative | None = None
    self_discharge_activation_j_per_mol: Activation | None = None
    ambient_c: Celsius | None = None
    heat_capacity_j_per_k: NonNegative | None = None
    cooling_w_per_k: NonNegative | None = None
    resistance_factor: TemperatureFactors | None = None
    activation_j_per_mol: Activation | None = None
    resistances_at_c: Celsius | None = None
    tested_range_c: TestedRange | None = None
    hysteresis_v: OneGap | None = None
    hysteresis_width_soc: Width | None = None
    hysteresis_exponent: Exponent | None = None
    diffusion_lag_s: NonNegative | None = None
    diffusion_time_s: Positive | None = None
    ageing: Law | None = None
    ageing_factor: AgeingFactor | None = None
    assumed: list[str] = Field([], description="The keys whose values were not measured.")

    @model_validator(mode="after")
    def _assumed_keys(self) -> CellFile:
        if unknown := [key for key in self.assumed if key not in type(self).model_fields]:
            raise ValueError(
                f"lists '{unknown[0]}' under assumed, which is no key. {nearest(unknown[0], self.table())}"
            )
        return self


def builtin_cells() -> dict[str, Path]:
    return {file.stem: file for file in sorted(CELLS.glob("*.toml"))}


def read_cell(name: str, folder: Path) -> CellFile:
    path = builtin_cells().get(name) or locate(name, folder)
    if not path.is_file():
        raise InputError(
            f"pack.cell is '{name}', which is neither a built-in cell nor a file at {path}. "
            f"{nearest(name, builtin_cells())}"
        )
    data = read_toml(path)
    try:
        return validate(CellFile, data, "")
    except InputError as error:
        raise InputError(f"{path}: {str(error).replace('the scenario', 'the cell file', 1)}") from None
