"""The per-cell values that [pack] comes to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pybalance.errors import InputError
from pybalance.scenario.ageing import (
    LOSS_KEYS,
    RECENT_KEYS,
    Ageing,
    ageing_of,
    capacity_left,
    losses_of,
    resistance_growth,
    rows_of,
)
from pybalance.scenario.ambient import read_ambient
from pybalance.scenario.cell import Ocv, ResistanceCurve, builtin_cells, read_cell
from pybalance.scenario.effects import (
    ROOM_C,
    TEMPERATURE_LAWS,
    Diffusion,
    Hysteresis,
    Thermal,
    column_of,
    diffusion_of,
    hysteresis_of,
    thermal_of,
)
from pybalance.scenario.files import DataFile, open_data
from pybalance.scenario.pack_section import PackSection
from pybalance.scenario.per_cell import Spread, named_random
from pybalance.scenario.rest_voltage import soc_at_rest
from pybalance.scenario.section import Section, validate
from pybalance.tables import read_cell_table, read_ocv_table
from pybalance.tables.numbers import Floats

MOST_CELLS = 500
_RESISTANCES = ("r0_ohm", "r1_ohm", "r2_ohm")
_OF_THE_STRING = ("cell", "file", "cells", "parallel", "scale", "seed")
_HEAT = "heat_capacity_j_per_k"


@dataclass(frozen=True, eq=False)
class Pack:
    """One equivalent cell for each place in the string. A resistance at some SOC is `r * shape`, at 25 °C.

    Capacities and resistances are those at the start, with what the cells have lost until then.
    """

    soc: Floats
    capacity_ah: Floats
    ocv: tuple[Ocv, ...]  # one for all cells, or one each
    resistance_ohm: Floats  # rows r0, r1, r2; 0 where a pair is absent
    shape: tuple[tuple[Floats, Floats] | None, ...]  # (soc, factor) for r0, r1 and r2
    capacitance_f: Floats  # rows c1, c2
    pair_voltage_v: Floats  # rows for the two pairs
    pairs: int
    self_discharge_a: Floats  # at 25 °C
    thermal: Thermal | None  # None: the cells are at 25 °C
    hysteresis: Hysteresis | None
    diffusion: Diffusion | None
    ageing: Ageing | None
    new_capacity_ah: Floats
    new_resistance_ohm: Floats
    size: float  # the factor from a cell of `table` to one here
    soh: Floats
    min_voltage_v: Floats  # -inf where there is no cut-off
    max_voltage_v: Floats
    table: dict[str, Any]  # a [pack] section that names no file and gives this pack again
    notes: tuple[str, ...]

    @property
    def n(self) -> int:
        return len(self.soc)

    @property
    def temperature_c(self) -> Floats:
        """At the start."""
        return self.thermal.start_c if self.thermal else np.full(self.n, ROOM_C)

    def with_state(self, values: Mapping[str, Any]) -> Pack:
        """The pack that these start keys of [pack] would give. They are not checked, and `table` stays as it is."""

        def column(key: str, present: Floats) -> Floats:
            return np.full(self.n, values[key], dtype=float) if key in values else present

        thermal, gap, diffusion, ageing = self.thermal, self.hysteresis, self.diffusion, self.ageing
        if thermal and thermal.heat_capacity_j_per_k is not None:
            thermal = replace(thermal, start_c=column("temperature_c", thermal.start_c))
        capacity_ah, ohm = self.capacity_ah, self.resistance_ohm
        if ageing or not values.keys().isdisjoint(LOSS_KEYS):
            losses = rows_of(values, LOSS_KEYS, ageing.losses if ageing else losses_of(self.table, self.n))
            capacity_ah = self.new_capacity_ah * capacity_left(losses)
            ohm = self.new_resistance_ohm * resistance_growth(losses)
            ageing = ageing and replace(ageing, losses=losses, recent=rows_of(values, RECENT_KEYS, ageing.recent))
        return replace(
            self,
            soc=column("soc", self.soc),
            soh=column("soh", self.soh),
            capacity_ah=capacity_ah,
            resistance_ohm=ohm,
            pair_voltage_v=rows_of(values, ("rc1_v", "rc2_v"), self.pair_voltage_v),
            thermal=thermal,
            hysteresis=gap and replace(gap, state=column("hysteresis_state", gap.state)),
            diffusion=diffusion and replace(diffusion, behind_soc=column("diffusion_soc", diffusion.behind_soc)),
            ageing=ageing,
        )

    def ocv_at(self, soc: Floats) -> Floats:
        """Each cell's OCV, midway between its branches; the last axis of `soc` runs over the cells."""
        if len(self.ocv) == 1:
            return self.ocv[0].at(soc)
        return np.stack([curve.at(soc[..., k]) for k, curve in enumerate(self.ocv)], axis=-1)

    def source_at(
        self, soc: Floats, hysteresis_state: Floats | None = None, behind_soc: Floats | None = None
    ) -> Floats:
        """The voltage behind the resistances: the OCV with hysteresis and diffusion, by default as at the start."""
        surface = self.diffusion.surface(soc, behind_soc) if self.diffusion else soc
        return self.ocv_at(surface) + (self.hysteresis.volts_at(soc, hysteresis_state) if self.hysteresis else 0.0)

    def resistance_at(self, index: int, soc: Floats, temperature_c: Floats | None = None) -> Floats:
        """By default at the starting temperature."""
        shape = self.shape[index]
        ohm = self.resistance_ohm[index] * (1.0 if shape is None else np.interp(soc, *shape))
        return ohm * self.thermal.factor(index, temperature_c) if self.thermal else ohm

    def self_discharge_at(self, temperature_c: Floats | None = None) -> Floats:
        """By default at the starting temperature."""
        return (
            self.self_discharge_a * self.thermal.leak_factor(temperature_c) if self.thermal else self.self_discharge_a
        )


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
    if "ambient_c" in values:
        values["ambient_c"] = read_ambient(values["ambient_c"], folder, notes)
    size, hysteresis = section.parallel * section.scale, hysteresis_of(values, n)
    if "rest_voltage_v" in values:
        volts = np.broadcast_to(values.pop("rest_voltage_v"), n)
        values["soc"] = soc_at_rest(volts, curves, hysteresis, notes).tolist()
    table = {key: value.table() if isinstance(value, Section) else value for key, value in values.items()}
    table = {
        "cells": n,
        "parallel": section.parallel,
        **({"scale": section.scale} if section.scale != 1 else {}),
        **table,
    }
    table["ocv"] = curves[0].table() if len(curves) == 1 else [curve.table() for curve in curves]

    shape: list[tuple[Floats, Floats] | None] = [None] * 3
    for k, key in enumerate(_RESISTANCES):
        if isinstance(curve := values.get(key), ResistanceCurve):
            values[key] = max(curve.ohm)
            shape[k] = (np.array(curve.soc), np.maximum(np.array(curve.ohm) / (max(curve.ohm) or 1), 1e-6))

    def column(key: str, default: float = 0.0) -> Floats:
        return column_of(values, key, n, default)

    for r, c in (("r1_ohm", "c1_f"), ("r2_ohm", "c2_f")):
        if (c in values and r not in values) or (column(r).any() and c not in values):
            raise InputError(f"pack.{c if r in values else r} is missing: an RC pair needs both {r} and {c}.")
    capacity_ah, ohm = column("capacity_ah") * size, np.array([column(key) for key in _RESISTANCES]) / size
    losses = losses_of(values, n)
    pack = Pack(
        soc=column("soc"),
        capacity_ah=capacity_ah * capacity_left(losses),
        ocv=curves,
        resistance_ohm=ohm * resistance_growth(losses),
        shape=tuple(shape),
        capacitance_f=np.array([column("c1_f", 1), column("c2_f", 1)]) * size,
        pair_voltage_v=np.array([column("rc1_v"), column("rc2_v")]),
        pairs=2 if column("r2_ohm").any() else int(column("r1_ohm").any()),
        self_discharge_a=column("self_discharge_a") * size,
        thermal=thermal_of(values, n, size),
        hysteresis=hysteresis,
        diffusion=diffusion_of(values, n),
        ageing=ageing_of(values, losses),
        new_capacity_ah=capacity_ah,
        new_resistance_ohm=ohm,
        size=size,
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
    keys = PackSection.model_fields.keys() - _OF_THE_STRING
    own = {key: value for key, value in section if key in keys and value is not None}
    if section.soc is not None and section.rest_voltage_v is not None:
        raise InputError("pack.soc and pack.rest_voltage_v both say where the cells start. Remove one.")
    has_start = section.soc is not None or section.rest_voltage_v is not None
    given: dict[str, Any] = {}
    rows = 0
    if section.cell is not None:
        cell = read_cell(section.cell, folder)
        replaced = TEMPERATURE_LAWS if own.keys() & TEMPERATURE_LAWS else ()
        given |= {key: value for key, value in cell if key in keys and key not in replaced and value is not None}
        if assumed := [key for key in cell.assumed if key not in own and key not in replaced]:
            notes.append(
                f"These values of the cell {Path(section.cell).name} are assumed, not measured: {', '.join(assumed)}."
            )
        is_measured = section.cell in builtin_cells() and cell.heat_capacity_j_per_k and _HEAT not in cell.assumed
        if is_measured and "cooling_w_per_k" in own and _HEAT not in own:
            notes.append(
                f"The heat capacity of {section.cell} includes its test rig, so in your pack it may warm faster. "
                f"Set pack.{_HEAT} too: a bare cell has about 1 J/K for each gram."
            )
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
    return given | own, rows


def _count(section: PackSection, given: dict[str, Any], rows: int) -> int:
    lengths = {key: len(value) for key, value in given.items() if isinstance(value, list) and key != "tested_range_c"}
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
