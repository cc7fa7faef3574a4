"""Several designs on one pack and one criterion, ranked."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pybalance.comparison.contenders import Contenders
from pybalance.cosim.design import Design
from pybalance.errors import InputError, PyBalanceError, SimulationError, nearest
from pybalance.optimum.bound import bound_of, unless_beaten
from pybalance.progress import Progress
from pybalance.results.data import Frame, per_cell
from pybalance.results.warnings import HARM, codes, is_sound
from pybalance.runs.plant_notes import fault_in_books
from pybalance.runs.run import run_design
from pybalance.scenario.source import ScenarioLike, open_source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RANKINGS = {
    "time": "balance_time_s",
    "loss": "loss_j",
    "capacity": "capacity_gained_ah",
    "current": "peak_current_a",
    "parts": "part_count",
    "bound": "time_over_bound",
}
_FIGURES = (*RANKINGS.values(), "bound_time_s", "bound_loss_j", "soc_range", "soc_std")


@dataclass(frozen=True, eq=False)
class Comparison:
    """`summaries` are those of the runs, best first. `left_out` has the designs that were refused or that failed."""

    name: str
    summaries: list[dict[str, Any]]
    left_out: list[dict[str, str]]
    notes: list[str]

    @property
    def table(self) -> Frame:
        """A row for each run; the index is its rank."""
        import pandas as pd

        columns = ["topology", "controller", "balanced", *_FIGURES, "stop_reason"]
        table = pd.DataFrame(self.summaries, columns=columns, index=pd.RangeIndex(1, len(self.summaries) + 1))
        table["warnings"] = [" ".join(codes(summary)) for summary in self.summaries]
        return table.astype({key: float for key in _FIGURES if key != "part_count"}).rename_axis("rank")

    def plot(self) -> Figure:
        """Time against loss, with each topology's bound."""
        from pybalance.views.comparison import draw

        return draw(self.name, self.table.assign(balanced=[s["balanced"] and is_sound(s) for s in self.summaries]))

    def __repr__(self) -> str:
        return f"<Comparison {self.name!r}: {len(self.summaries)} designs run, {len(self.left_out)} left out>"


def compare(
    scenario: ScenarioLike,
    *,
    topologies: Sequence[str] | None = None,
    controllers: Sequence[str] | None = None,
    rank_by: str = "time",
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Comparison:
    """Run each topology with each controller on the scenario's pack, load and `until`, at averaged resolution.

    `rank_by` is time, loss, capacity, current, parts or bound. Only sound designs that balance are ranked by it.
    """
    if rank_by not in RANKINGS:
        raise InputError(f"Designs cannot be ranked by '{rank_by}'. {nearest(str(rank_by), RANKINGS)}")
    topologies, controllers = ([names] if isinstance(names, str) else names for names in (topologies, controllers))
    field = Contenders(open_source(scenario).changed(overrides), topologies)
    pairs, left_out = field.pairs(controllers), []
    designs: dict[tuple[str, bool], Design] = {}  # one for each bound: by topology, and whether the loop is open
    runs: dict[tuple[str, bool], list[dict[str, Any]]] = defaultdict(list)
    with Progress(progress) as bar:
        update = bar.task("Comparing", len(pairs))
        for done, (topology, controller) in enumerate(pairs, 1):
            try:
                design = field.design(topology, controller)
                summary = _run(field.without_shared_keys(design))
            except PyBalanceError as error:
                reason = str(error).removeprefix(f"{field.source.origin}: ")
                status = "refused" if isinstance(error, InputError) else "failed"
                left_out.append({"topology": topology, "controller": controller, "status": status, "reason": reason})
            else:
                designs.setdefault((topology, design.open_loop), design)
                runs[topology, design.open_loop].append(summary | {"topology": topology, "controller": controller})
            if update:
                update(done)
    summaries = [summary for key, design in designs.items() for summary in _with_bound(design, runs[key])]
    if not summaries:
        first = next((each for each in left_out if each["status"] == "failed"), left_out[0])
        kind = InputError if first["status"] == "refused" else SimulationError
        raise kind(
            f"{field.source.origin}: no design could be run. {first['topology']} with {first['controller']}: "
            f"{first['reason']}"
        )
    summaries.sort(key=lambda summary: _order(summary, RANKINGS[rank_by]))
    notes = field.notes({topology: design for (topology, _), design in designs.items()}) + field.used_by_none()
    return Comparison(field.name, summaries, left_out, notes + _doubts(designs, summaries))


def _with_bound(design: Design, summaries: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    bound = unless_beaten(bound_of(design), design, summaries)
    for summary in summaries:
        time_s, bound_s = summary["balance_time_s"], bound["bound_time_s"]
        yield summary | bound | {"time_over_bound": time_s / bound_s if time_s and bound_s else None}


def _doubts(designs: dict[tuple[str, bool], Design], summaries: list[dict[str, Any]]) -> list[str]:
    """What the table would hide about a user's plant: books that do not close, and why it has no bound."""
    own = {topology for (topology, _), design in designs.items() if design.own_equations}
    doubts: dict[tuple[str, str], str] = {}
    for summary in (each for each in summaries if each["topology"] in own):
        name = summary["topology"]
        if fault := fault_in_books(summary):
            doubts.setdefault((name, "books"), f"With {summary['controller']}, the books of {name} {fault}")
        if summary["bound_time_s"] is None:
            doubts[name, "bound"] = f"{name} has no bound. {summary['bound_reason']}"
    return list(doubts.values())


def _run(design: Design) -> dict[str, Any]:
    result, pack = run_design(design, bound=False), design.pack
    summary, signals = result.summary, result.signals
    balancing = per_cell(signals, "current_{}_a", pack.n) - signals[["pack_current_a"]].to_numpy()
    return summary | {
        "capacity_gained_ah": summary["usable_ah"] - summary["initial_usable_ah"],
        "peak_current_a": float(np.abs(balancing).max()),
        "part_count": sum(summary["parts"].values()) if summary["parts"] or not design.topology.own else None,
    }


def _order(summary: dict[str, Any], key: str) -> tuple[float, ...]:
    """Sound designs that balance; those that do not; those that only seem to; and last, those that do harm."""
    if not set(HARM).isdisjoint(found := codes(summary)):
        return 4, -summary["usable_ah"]
    if not is_sound(summary):
        return (3, -summary["usable_ah"]) if "balance_lost" in found else (2, summary["balance_time_s"])
    if not summary["balanced"]:
        return 1, summary["soc_range"]
    unknown = summary[key] is None or (key == RANKINGS["loss"] and fault_in_books(summary))
    value = math.inf if unknown else summary[key]
    return 0, -value if key == RANKINGS["capacity"] else value, summary["balance_time_s"], summary["loss_j"]
