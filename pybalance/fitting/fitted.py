"""From two test files to a fitted cell."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pybalance.errors import InputError
from pybalance.fitting.cell_file import PLOT_MARK, cell_text, cell_values, check_destination
from pybalance.fitting.drives import read_drive
from pybalance.fitting.regression import estimate
from pybalance.fitting.replay import check_length, replay
from pybalance.fitting.slow import Curve, find_sweep
from pybalance.fitting.start import start_soc
from pybalance.fitting.useful import fits_the_cell, useful_part
from pybalance.results.replay import Replay
from pybalance.results.writing import replacing
from pybalance.tables import TableOptions
from pybalance.tables.text import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POOR_FIT_V = 0.03


@dataclass(frozen=True, eq=False)
class FittedCell:
    """`cell` holds the cell file's values, and `replay` the dynamic test as the FMU ran it."""

    cell: dict[str, Any]
    description: str
    replay: Replay
    notes: tuple[str, ...]

    @property
    def capacity_ah(self) -> float:
        return self.cell["capacity_ah"]

    @property
    def rms_error_v(self) -> float:
        """The FMU's error on the dynamic test, above 10 % SOC."""
        return self.replay.rms_error_v

    def check(self, path: FilePath, options: TableOptions | None = None) -> Replay:
        """Run the FMU on another test of the same cell. Only the starting SOC is taken from that test."""
        drive = read_drive(path, options, [])
        if not fits_the_cell(drive, self.capacity_ah):
            drive = useful_part(drive, self.capacity_ah, str(path), [])
        check_length(drive, str(path))
        ocv = Curve(np.array(self.cell["ocv"]["soc"]), np.array(self.cell["ocv"]["voltage_v"]))
        return replay(self.cell, drive, start_soc(drive, ocv, self.capacity_ah, str(path))[0], str(path))

    def plot(self) -> Figure:
        """Measured against simulated voltage, with the OCV and the resistances."""
        from pybalance.views.fit import plot_fit

        return plot_fit(self.cell, self.replay)

    def save(self, path: FilePath) -> Path:
        """Write the cell file, and the plot beside it as a PNG of the same name."""
        path = Path(path)
        try:
            check_destination(path)
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path.with_suffix(".png")) as picture, replacing(path) as cell_file:
                self.plot().savefig(picture, dpi=110, metadata={"Software": PLOT_MARK})
                cell_file.write_bytes(cell_text(path.stem, self.description, self.cell).encode())
        except OSError as error:
            raise InputError(
                f"{path} or its plot cannot be written: {error.strerror or error}. Choose another place."
            ) from None
        return path


def fit(
    ocv: FilePath,
    dynamic: FilePath,
    *,
    ocv_options: TableOptions | None = None,
    dynamic_options: TableOptions | None = None,
) -> FittedCell:
    """Fit capacity and OCV to the slow test `ocv`, and R0 and two RC pairs to the test `dynamic`."""
    notes: list[str] = []
    slow = find_sweep(read_drive(ocv, ocv_options, notes), str(ocv), notes)
    drive = useful_part(read_drive(dynamic, dynamic_options, notes), slow.capacity_ah, str(dynamic), notes)
    check_length(drive, str(dynamic))
    found = estimate(slow, drive, str(dynamic))
    cell = cell_values(found, slow)
    run = replay(cell, drive, found.initial_soc, str(dynamic))

    how = "its first voltage, at rest" if found.starts_at_rest else "the best match to the OCV along the test"
    notes.append(f"{dynamic} starts at SOC {found.initial_soc:.3f}, going by {how}.")
    if left := int(np.isfinite(drive.voltage_v[:-1]).sum()) - len(run.time_s):
        notes.append(f"The model is empty at {run.time_s[-1]:.0f} s; the last {left} samples are not scored.")
    if np.ptp(run.soc) < 0.6:
        notes.append(
            f"{dynamic} covers only SOC {run.soc.min():.2f} to {run.soc.max():.2f}; the resistances are held "
            "at their end values outside that."
        )
    if (np.abs(np.diff(drive.current_a)) > 0.1 * np.abs(drive.current_a).max()).sum() < 4:
        notes.append(f"{dynamic} has few current steps, so the split between R0, R1 and R2 is uncertain.")
    if run.rms_error_v > _POOR_FIT_V:
        notes.append("The fit is poor. Look at the plot, and check that both tests are of one cell at one temperature.")
    description = (
        f"Fitted to {Path(ocv).name} and {Path(dynamic).name}; "
        f"RMS error {1e3 * run.rms_error_v:.1f} mV on the latter above 10 % SOC."
    )
    return FittedCell(cell, description, run, tuple(notes))
