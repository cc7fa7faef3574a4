"""The published systems. Each is one module here, whose `figures()` runs its scenarios and yields `Figure`s."""

from collections.abc import Iterable
from typing import Any

from pybalance import catalogue
from pybalance.progress import Progress


def paper_names() -> tuple[str, ...]:
    return catalogue.names(__name__)


def reproduce(papers: str | Iterable[str] = (), *, progress: bool = False) -> list[dict[str, Any]]:
    """A row for each published figure of these papers (default: all), beside the simulated one.

    The keys are paper, figure, published, simulated, status, unit, difference, scenario, calibration and note.
    """
    names = [papers] if isinstance(papers, str) else list(papers) or paper_names()
    modules = {name: catalogue.module(__name__, name, "The paper") for name in names}
    rows = []
    for name, module in modules.items():
        Progress(progress).announce(f"Running {name}")
        rows += [{"paper": name, **figure.row()} for figure in module.figures()]
    return rows
