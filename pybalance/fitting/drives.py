"""A cycler's log as a current that holds from each time to the next."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np

from pybalance.errors import InputError
from pybalance.tables import TableOptions, inspect, read_measurement
from pybalance.tables.numbers import Floats
from pybalance.tables.text import FilePath

MIN_ROWS = 20


@dataclass(frozen=True, eq=False)
class Drive:
    """A measured test. Each current holds until the next time; a voltage of NaN was not measured."""

    time_s: Floats
    current_a: Floats
    voltage_v: Floats
    source: str = ""
    case_c: Floats | None = None
    ambient_c: Floats | None = None

    @property
    def discharged_ah(self) -> Floats:
        return np.r_[0.0, np.cumsum(self.current_a[:-1] * np.diff(self.time_s))] / 3600

    def part(self, start: int, stop: int) -> Drive:
        rows = slice(start, stop)
        case, ambient = (None if each is None else each[rows] for each in (self.case_c, self.ambient_c))
        time = self.time_s[rows] - self.time_s[start]
        return Drive(time, self.current_a[rows], self.voltage_v[rows], self.source, case, ambient)


def read_drives(
    role: str,
    paths: FilePath | Sequence[FilePath],
    options: TableOptions | Sequence[TableOptions | None] | None,
    notes: list[str],
) -> list[Drive]:
    """One file or several, with the same options for all or a list of them."""
    files = [paths] if isinstance(paths, str | PathLike) else list(paths)
    each = list(options) if isinstance(options, Sequence) else [options] * len(files)
    if not files and role != "check":
        raise InputError(f"`{role}` names no file. A fit needs at least one slow test and one dynamic test.")
    if len(each) != len(files):
        raise InputError(
            f"{role}_options has {len(each)} entries for {len(files)} file(s). Give one for each file, with None "
            "where none is needed, or a single TableOptions for all."
        )
    return [read_drive(path, own, notes) for path, own in zip(files, each, strict=True)]


def read_drive(path: FilePath, options: TableOptions | None, notes: list[str]) -> Drive:
    """Read a test of one cell, and add what was inferred to `notes`."""
    try:
        test = read_measurement(path, options)
    except InputError:
        if not _is_ocv_table(path, options):
            raise
        raise InputError(
            f"{path} is an OCV table, but a fit needs a test with time, current and voltage, which also "
            "gives the capacity. A scenario can name this table as `ocv` without a fit."
        ) from None
    time, current, voltage = test.time_s, test.current_a, test.voltage_v
    if (samples := np.isfinite(voltage).sum()) < MIN_ROWS:
        raise InputError(f"{path} has {samples} samples, and a fit needs at least {MIN_ROWS}. Export more.")
    if not current[:-1].any():
        raise InputError(f"{path}: the current is zero throughout. Name a test in which current flows.")
    if not 0 < np.nanmedian(voltage) < 6:
        raise InputError(
            f"{path}: the voltage is about {np.nanmedian(voltage):.4g} V, which is not that of one cell. Set "
            "`voltage_unit` or `voltage_column`, or divide a pack's voltage by its cells in series."
        )
    notes += [f"{path}: {note}" for note in test.notes]
    return Drive(time, current, voltage, str(path), test.temperature_c, test.ambient_c)


def _is_ocv_table(path: FilePath, options: TableOptions | None) -> bool:
    try:
        return inspect(path, options)["kind"] == "ocv"
    except InputError:
        return False
