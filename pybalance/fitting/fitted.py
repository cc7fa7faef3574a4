"""From test files to a fitted cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pybalance.errors import InputError
from pybalance.fitting import remarks
from pybalance.fitting.cell_file import PLOT_MARK, cell_text, cell_values, check_destination
from pybalance.fitting.drives import Drive, read_drive, read_drives
from pybalance.fitting.regression import estimate
from pybalance.fitting.replay import replay
from pybalance.fitting.search import Estimate
from pybalance.fitting.selection import as_check, select
from pybalance.fitting.surroundings import Test
from pybalance.results.replay import Replay, joined
from pybalance.results.writing import replacing
from pybalance.tables import TableOptions
from pybalance.tables.text import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class FittedCell:
    """`cell` holds the cell file's values; `replays` and `checks` the tests as the FMU ran them."""

    cell: dict[str, Any]
    description: str
    replays: tuple[Replay, ...]
    checks: tuple[Replay, ...]
    notes: tuple[str, ...]
    _found: Estimate = field(repr=False)

    @property
    def capacity_ah(self) -> float:
        return self.cell["capacity_ah"]

    @property
    def file_values(self) -> dict[str, Any]:
        """`cell`, whose keys all fit in [pack] too, and `assumed`, which only a cell file has."""
        assumed = [key for key in self._found.assumed if key in self.cell]
        return self.cell | ({"assumed": assumed} if assumed else {})

    @property
    def replay(self) -> Replay:
        """The first dynamic test."""
        return self.replays[0]

    @property
    def rms_error_v(self) -> float:
        """The FMU's error over all dynamic tests, above 10 % SOC."""
        return joined(self.replays).rms_error_v

    def check(self, path: FilePath, options: TableOptions | None = None) -> Replay:
        """Run the FMU on another test of the same cell. Only its starting state and its ambient are taken from it."""
        notes: list[str] = []
        return _check(self.cell, self._found, read_drive(path, options, notes), notes)

    def plot(self) -> Figure:
        """Measured against simulated voltage and temperature, with the cell's curves."""
        from pybalance.views.fit import plot_fit

        return plot_fit(self.cell, self.replays, self.checks)

    def save(self, path: FilePath) -> Path:
        """Write the cell file, and the plot beside it as a PNG of the same name."""
        path = Path(path)
        try:
            check_destination(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path.with_suffix(".png")) as picture, replacing(path) as cell_file:
                self.plot().savefig(picture, dpi=110, metadata={"Software": PLOT_MARK})
                cell_file.write_bytes(cell_text(path.stem, self.description, self.file_values).encode())
        except OSError as error:
            raise InputError(
                f"{path} or its plot cannot be written: {error.strerror or error}. Choose another place."
            ) from None
        return path


def fit(
    ocv: FilePath | Sequence[FilePath],
    dynamic: FilePath | Sequence[FilePath],
    *,
    check: FilePath | Sequence[FilePath] = (),
    ocv_options: TableOptions | Sequence[TableOptions | None] | None = None,
    dynamic_options: TableOptions | Sequence[TableOptions | None] | None = None,
    check_options: TableOptions | Sequence[TableOptions | None] | None = None,
) -> FittedCell:
    """Fit a cell to the slow tests `ocv` and the tests `dynamic`, and try it on the tests `check`.

    Each takes one path or several. Reading options are given once for all of those files, or as a list with one each.
    """
    notes: list[str] = []
    slow = read_drives("ocv", ocv, ocv_options, notes)
    drives = read_drives("dynamic", dynamic, dynamic_options, notes)
    unseen = read_drives("check", check, check_options, notes)
    sweeps, tests = select(slow, drives, notes)
    found = estimate(sweeps, tests)
    cell = cell_values(found, sweeps, tests)

    runs = tuple(_run(cell, found, test, []) for test in tests)
    checks = tuple(_check(cell, found, drive, []) for drive in unseen)
    notes += [note for run in runs + checks for note in run.notes]
    notes += [*remarks.on_the_fit(found, sweeps, tests, runs), *remarks.on_seen_checks(unseen, slow + drives)]
    notes += remarks.on_checks(checks)
    description = remarks.description(sweeps, runs, checks)
    return FittedCell(cell, description, runs, checks, tuple(dict.fromkeys(notes)), found)


def _check(cell: dict[str, Any], found: Estimate, drive: Drive, notes: list[str]) -> Replay:
    return _run(cell, found, as_check(drive, cell, notes), notes)


def _run(cell: dict[str, Any], found: Estimate, test: Test, notes: list[str]) -> Replay:
    start = found.start(test)
    run = replay(cell, test, start)
    return replace(run, notes=(*notes, *remarks.on_a_replay(run, test[0], start, found)))
