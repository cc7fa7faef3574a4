"""The [pack] section, and the per-cell values that it comes to."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from pybalance.errors import InputError
from pybalance.scenario.cell import Ocv, OneOcv, ResistanceCurve, read_cell
from pybalance.scenario.files import DataFile, open_data
from pybalance.scenario.rest_voltage import soc_at_rest
from pybalance.scenario.section import Fraction, NonNegative, Positive, Section, Signed, shape_of, validate
from pybalance.tables import read_cell_table, read_ocv_table
from pybalance.tables.numbers import Floats

MOST_CELLS = 500
_RESISTANCES = ("r0_ohm", "r1_ohm", "r2_ohm")
_PER_CELL = ("soc", "capacity_ah", *_RESISTANCES, "c1_f", "c2_f", "self_discharge_a", "soh", "rc1_v", "rc2_v")
_PER_CELL_AND_LIMITS = (*_PER_CELL, "rest_voltage_v", "min_voltage_v", "max_voltage_v")


class Spread(Section):
    """A value drawn for each cell: normal (mean and std; cut at three std), or uniform (low and high)."""

    mean: Signed | None = None
    std: NonNegative | None = None
    low: Signed | None = None
    high: Signed | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Spread:
        if set(self.table()) not in ({"mean", "std"}, {"low", "high"}):
            raise ValueError("needs either mean and std, or low and high. Give one of the two pairs.")
        low, high = self.reach()
        if low > high:
            raise ValueError("has low above high. Swap them.")
        return self

    def reach(self) -> tuple[float, float]:
        if self.mean is not None and self.std is not None:
            return self.mean - 3 * self.std, self.mean + 3 * self.std
        return self.low or 0.0, self.high or 0.0

    def check_reach(self, kind: type[Section], section: str, key: str) -> None:
        """Every value that can be drawn must be one that this key takes."""
        for end in self.reach():
            try:
                validate(kind, {key: end}, section)
            except InputError:
                raise InputError(
                    f"{section}.{key} has a spread that reaches {end:g}, which is not a possible value. "
                    "Narrow it; a normal spread reaches three times std from its mean."
                ) from None

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        if self.mean is None or self.std is None:
            return random.uniform(*self.reach(), count)
        normal = random.standard_normal(2 * count + 20)
        return self.mean + self.std * normal[np.abs(normal) <= 3][:count]


def named_random(seed: int, key: str) -> np.random.Generator:
    """Each key has its own stream, so that adding a spread does not change the others' values."""
    return np.random.default_rng([seed, zlib.crc32(key.encode())])


def _form(value: Any) -> str:
    is_curve = isinstance(value, ResistanceCurve) or (isinstance(value, dict) and {"soc", "ohm"} & set(value))
    return "<curve>" if is_curve else shape_of(value)


def per_cell_type(kind: Any, *more: Any) -> Any:
    union = Annotated[kind, Tag("<number>")] | Annotated[list[kind], Tag("<list>")] | Annotated[Spread, Tag("<table>")]
    for other in more:
        union |= other
    return Annotated[union, Discriminator(_form)]


def _list_or_one(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<one>"


_Resistance: Any = per_cell_type(NonNegative, Annotated[ResistanceCurve, Tag("<curve>")])
_Fraction: Any = per_cell_type(Fraction)
_Positive: Any = per_cell_type(Positive)
_NonNegative: Any = per_cell_type(NonNegative)
_Signed: Any = per_cell_type(Signed)
_Soh: Any = per_cell_type(Annotated[float, Field(gt=0, le=1.5)])
_Ocv = Annotated[Annotated[OneOcv, Tag("<one>")] | Annotated[list[OneOcv], Tag("<list>")], Discriminator(_list_or_one)]
_File = Annotated[Annotated[str, Tag("<text>")] | Annotated[DataFile, Tag("<table>")], Discriminator(shape_of)]


class PackSection(Section):
    """Each cell value is one number, a list with one for each cell, or a spread."""

    cell: str | None = Field(None, description="A built-in cell or a cell file; the other keys override it.")
    file: _File | None = Field(None, description="A table with a row for each cell; keys given here override it.")
    cells: int | None = Field(None, ge=1, description="Cells in series; needed where no list or table says.")
    parallel: int = Field(1, ge=1, le=10_000, description="Equal cells in parallel at each place in the string.")
    seed: int = Field(0, ge=0, description="Seed of the values that are drawn from a spread.")
    soc: _Fraction | None = Field(None, description="State of charge at the start, 0 to 1.")
    rest_voltage_v: _Positive | None = Field(None, description="In place of soc: the voltage at rest at the start.")
    capacity_ah: _Positive | None = Field(None, description="Capacity.")
    ocv: _Ocv | None = Field(None, description="OCV curve: a polynomial, points, or a file.")
    r0_ohm: _Resistance | None = Field(None, description="Series resistance.")
    r1_ohm: _Resistance | None = Field(None, description="Resistance of the first RC pair; 0 removes it.")
    c1_f: _Positive | None = Field(None, description="Capacitance of the first RC pair.")
    r2_ohm: _Resistance | None = Field(None, description="Resistance of the second RC pair; 0 removes it.")
    c2_f: _Positive | None = Field(None, description="Capacitance of the second RC pair.")
    rc1_v: _Signed | None = Field(None, description="Voltage of the first RC pair at the start.")
    rc2_v: _Signed | None = Field(None, description="Voltage of the second RC pair at the start.")
    self_discharge_a: _NonNegative | None = Field(None, description="Current lost inside the cell.")
    soh: _Soh | None = Field(None, description="State of health at the start; only cell-converters uses it.")
    min_voltage_v: _NonNegative | None = Field(None, description="Cut-off of a discharging load.")
    max_voltage_v: _Positive | None = Field(None, description="Cut-off of a charging load.")


@dataclass(frozen=True, eq=False)
class Pack:
    """One equivalent cell for each place in the string. A resistance at some SOC is `r * shape`."""

    soc: Floats
    capacity_ah: Floats
    ocv: tuple[Ocv, ...]  # one for all cells, or one each
    resistance_ohm: Floats  # rows r0, r1, r2; 0 where a pair is absent
    shape: tuple[tuple[Floats, Floats] | None, ...]  # (soc, factor) for r0, r1 and r2
    capacitance_f: Floats  # rows c1, c2
    pair_voltage_v: Floats  # rows for the two pairs
    pairs: int
    self_discharge_a: Floats
    soh: Floats
    min_voltage_v: Floats  # -inf where there is no cut-off
    max_voltage_v: Floats
    table: dict[str, Any]  # a [pack] section that names no file and gives this pack again
    notes: tuple[str, ...]

    @property
    def n(self) -> int:
        return len(self.soc)

    def ocv_at(self, soc: Floats) -> Floats:
        """Each cell's OCV; the last axis of `soc` runs over the cells."""
        if len(self.ocv) == 1:
            return self.ocv[0].at(soc)
        return np.stack([curve.at(soc[..., k]) for k, curve in enumerate(self.ocv)], axis=-1)

    def resistance_at(self, index: int, soc: Floats) -> Floats:
        shape = self.shape[index]
        return self.resistance_ohm[index] * (1.0 if shape is None else np.interp(soc, *shape))


def resolve_pack(data: Any, folder: Path) -> Pack:
    section = validate(PackSection, data, "pack")
    notes: list[str] = []
    given, rows = _layers(section, folder, notes)
    n = _count(section, given, rows)
    for key in ("rest_voltage_v" if "rest_voltage_v" in given else "soc", "capacity_ah", "ocv"):
        if key not in given:
            other = ", or pack.rest_voltage_v" if key == "soc" else ', or name a cell, as in cell = "nmc"'
            raise InputError(f"pack.{key} is missing. Add it{other}.")
    ocv = given.pop("ocv")
    curves = tuple(_curve(one, folder, notes) for one in (ocv if isinstance(ocv, list) else [ocv]))
    values = {key: _drawn(key, value, section.seed, n) for key, value in given.items()}
    if "rest_voltage_v" in values:
        values["soc"] = soc_at_rest(np.broadcast_to(values.pop("rest_voltage_v"), n), curves, notes).tolist()
    table = {key: value.table() if isinstance(value, Section) else value for key, value in values.items()}
    table = {"cells": n, "parallel": section.parallel, **table}
    table["ocv"] = curves[0].table() if len(curves) == 1 else [curve.table() for curve in curves]

    shape: list[tuple[Floats, Floats] | None] = [None] * 3
    for k, key in enumerate(_RESISTANCES):
        if isinstance(curve := values.get(key), ResistanceCurve):
            values[key] = max(curve.ohm)
            shape[k] = (np.array(curve.soc), np.maximum(np.array(curve.ohm) / (max(curve.ohm) or 1), 1e-6))

    def column(key: str, default: float = 0.0) -> Floats:
        return np.broadcast_to(np.array(values.get(key, default), dtype=float), n).copy()

    for r, c in (("r1_ohm", "c1_f"), ("r2_ohm", "c2_f")):
        if (c in values and r not in values) or (column(r).any() and c not in values):
            raise InputError(f"pack.{c if r in values else r} is missing: an RC pair needs both {r} and {c}.")
    pack = Pack(
        soc=column("soc"),
        capacity_ah=column("capacity_ah") * section.parallel,
        ocv=curves,
        resistance_ohm=np.array([column(key) for key in _RESISTANCES]) / section.parallel,
        shape=tuple(shape),
        capacitance_f=np.array([column("c1_f", 1), column("c2_f", 1)]) * section.parallel,
        pair_voltage_v=np.array([column("rc1_v"), column("rc2_v")]),
        pairs=2 if column("r2_ohm").any() else int(column("r1_ohm").any()),
        self_discharge_a=column("self_discharge_a") * section.parallel,
        soh=column("soh", 1),
        min_voltage_v=column("min_voltage_v", -np.inf),
        max_voltage_v=column("max_voltage_v", np.inf),
        table=table,
        notes=tuple(notes),
    )
    if (pack.min_voltage_v >= pack.max_voltage_v).any():
        raise InputError("pack.min_voltage_v is not below pack.max_voltage_v. Correct one of them.")
    if (start := pack.ocv_at(pack.soc)).min() <= 0:
        raise InputError(
            f"pack.ocv gives {start.min():g} V for cell {start.argmin() + 1} at its SOC. "
            "Check the curve: a polynomial lists its highest power first, and SOC runs from 0 to 1."
        )
    return pack


def _layers(section: PackSection, folder: Path, notes: list[str]) -> tuple[dict[str, Any], int]:
    """The cell file's values, then the table's, then the section's own; and the number of cells in the table."""
    keys = (*_PER_CELL_AND_LIMITS, "ocv")
    if section.soc is not None and section.rest_voltage_v is not None:
        raise InputError("pack.soc and pack.rest_voltage_v both say where the cells start. Remove one.")
    has_start = section.soc is not None or section.rest_voltage_v is not None
    given: dict[str, Any] = {}
    rows = 0
    if section.cell is not None:
        given |= {key: value for key, value in read_cell(section.cell, folder) if key in keys and value is not None}
    if section.file is not None:
        path, options = open_data(section.file, folder)
        found = read_cell_table(path, options)
        rows = len(next(iter(found.columns.values())))
        if found.voltage_fault and not has_start:
            raise InputError(found.voltage_fault)
        given |= {key: column.tolist() for key, column in found.columns.items()}
        if section.soc is not None and given.pop("rest_voltage_v", None):
            notes.append(f"{path.name}: its voltages were not used, because pack.soc is given.")
        if section.rest_voltage_v is not None:
            given.pop("soc", None)
        notes += [f"{path.name}: {note}" for note in found.notes]
    return given | {key: value for key, value in section if key in keys and value is not None}, rows


def _count(section: PackSection, given: dict[str, Any], rows: int) -> int:
    lengths = {key: len(value) for key, value in given.items() if isinstance(value, list)}
    first = "cells" if section.cells else "soc" if "soc" in lengths else next(iter(lengths), None)
    n = section.cells or lengths.get(first or "", rows)
    if not n:
        raise InputError("pack.soc does not say how many cells there are. List one SOC for each, or add pack.cells.")
    if n > MOST_CELLS:
        raise InputError(f"pack.{first or 'file'} gives {n} cells, and the limit is {MOST_CELLS}. Simulate one module.")
    for key, length in lengths.items():
        if length != n:
            raise InputError(
                f"pack.{key} has {length} values, but pack.{first} gives {n} cells. Give one value, or {n}."
            )
    return n


def _drawn(key: str, value: Any, seed: int, n: int) -> Any:
    if not isinstance(value, Spread):
        return value
    value.check_reach(PackSection, "pack", key)
    return value.draw(named_random(seed, key), n).tolist()


def _curve(value: Ocv | str | DataFile, folder: Path, notes: list[str]) -> Ocv:
    if not isinstance(value, Ocv):
        path, options = open_data(value, folder)
        found = read_ocv_table(path, options)
        notes += [f"{path.name}: {note}" for note in found.notes]
        value = validate(Ocv, {"soc": found.soc.tolist(), "voltage_v": found.voltage_v.tolist()}, "pack.ocv")
    curve, error = value.thinned()
    if error:
        notes.append(f"The OCV table was thinned to {len(curve.soc or ())} points, within {error * 1e3:.2g} mV.")
    return curve
