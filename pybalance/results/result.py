"""A run's result, in memory."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Result:
    """`summary` is what summary.json holds, `signals` is signals.csv, and `scenario` has every default filled in."""

    summary: dict[str, Any]
    signals: pd.DataFrame
    scenario: dict[str, Any]

    def plot(self, kind: str | None = None) -> Figure:
        """`overview` (SOC, voltage and current) or `waveforms`, which is the default of a switching run."""
        from pybalance.results.plots import draw

        return draw(self, kind)

    def zoom(self, at_s: float) -> Result:
        """The switching waveforms, in periodic steady state, at one moment of this averaged run."""
        from pybalance.studies.zoom import zoom

        return zoom(self, at_s)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write a result folder. An earlier result there is replaced only once this one is whole."""
        from pybalance.results.folder import save

        return save(self, Path(folder))

    def __repr__(self) -> str:
        from pybalance.results.verdict import verdict

        return f"<Result {self.summary['name']!r}: {verdict(self.summary, self.scenario)}>"

    def _repr_html_(self) -> str:
        from pybalance.results.report import notebook_view

        return notebook_view(self)
