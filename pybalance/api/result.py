"""The public `Result`: a run's data, which can also plot, save and zoom."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pybalance.errors import Interrupted, SimulationError
from pybalance.results.data import ResultData
from pybalance.results.folder import read_folder, write_folder
from pybalance.results.paths import with_short_names
from pybalance.views.report import notebook_view, report_file
from pybalance.views.verdict import verdict
from pybalance.zoom.day import day_of
from pybalance.zoom.waveforms import zoom

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(ResultData):
    """`summary` is what summary.json holds, `signals` is signals.csv, and `scenario` has every default filled in."""

    def plot(self, kind: str | None = None) -> Figure:
        """`overview` (SOC, voltage and current) or `waveforms`, which is the default of a switching run."""
        from pybalance.views.plots import draw

        return draw(self, kind)

    def zoom(self, at_s: float, *, controller: Any = None) -> Result:
        """One resolution finer: of a life, the signals of that day; of an averaged run, the waveforms at that moment.

        A life that was run with a `controller` object needs it again.
        """
        return zoomed(self, at_s, controller)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a result folder. An earlier result there is replaced once this one is whole; no other file is."""
        from pybalance.views.plots import pictures

        return write_folder(self, Path(folder), lambda stored: report_file(stored) | pictures(stored))

    def __repr__(self) -> str:
        return f"<Result {self.summary['name']!r}: {verdict(self.summary, self.scenario)}>"

    def _repr_html_(self) -> str:
        return notebook_view(self)


def zoomed(result: ResultData, at_s: float, controller: Any = None, progress: bool = False) -> Result:
    if result.summary["resolution"] != "life":
        return public_result(zoom(result, at_s, progress))
    with public_partial():
        return public_result(day_of(result, at_s, controller, progress))


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a result folder back. It runs no code and needs no FMU."""
    stored = read_folder(Path(folder))
    return Result(stored.summary, stored.signals, stored.scenario)


def public_result(data: ResultData) -> Result:
    return Result(with_short_names(data).summary, data.signals, data.scenario)


@contextmanager
def public_partial() -> Iterator[None]:
    """The floors below attach plain data to an error. Its caller is promised a `Result`."""
    try:
        yield
    except (SimulationError, Interrupted) as error:
        error.partial = error.partial and public_result(error.partial)
        raise
