"""The controller `soh-consensus`."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Field, Tag, model_validator

from pybalance.controllers._base import Controller, ControllerOptions, Setup
from pybalance.controllers._consensus import Consensus, Shape, cut_off, links_of, most_gain
from pybalance.errors import InputError
from pybalance.observation import Observation
from pybalance.scenario.pack import Floats
from pybalance.scenario.section import CellNumber, NonNegative, Positive, Section, shape_of
from pybalance.topologies import Command, Topology

_OMEGA = 0.1
_DEPTHS = (0.5, 1.5)  # the least and the most that an agent asks for, over the depth at an equal share
_LEAST_SHARE = 0.05  # a guard for estimates that have not settled; a share of 0 would bypass the cell

_Pairs = list[Annotated[list[CellNumber], Field(min_length=2, max_length=2)]]
_Graph = Annotated[Annotated[Shape, Tag("<text>")] | Annotated[_Pairs, Tag("<list>")], Discriminator(shape_of)]


class Outage(Section):
    start_s: NonNegative = Field(description="When the links fail.")
    end_s: Positive | None = Field(None, description="When they work again; absent: never.")
    links: _Pairs | None = Field(None, description="Pairs of cells; absent: every link.")

    @model_validator(mode="after")
    def _ordered(self) -> Outage:
        if self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError("has an end_s that is not after its start_s. Correct one of them.")
        return self


class Join(Section):
    cell: CellNumber = Field(description="A cell that is bypassed and silent at first.")
    at_s: NonNegative = Field(description="When it starts to share the load.")


class Options(ControllerOptions):
    graph: _Graph = Field("ring", description="Who hears whom: ring, line, complete, or a list of pairs of cells.")
    omega: Positive | None = Field(None, description="Gain of the consensus (default 0.1, less on a dense graph).")
    iterations: int = Field(1, ge=1, le=10_000, description="Exchanges of messages in a control period.")
    x: float = Field(0.32, ge=0.01, le=100, description="DOD goes as relative SOH to the power 1/x.")
    band: float = Field(0.001, gt=0, le=1, description="A cell this close to the mean SOH counts as balanced.")
    outages: list[Outage] = Field([], description="Times at which links are down.")
    joins: list[Join] = Field([], description="Cells that join later.")
    dod_error: list[Annotated[float, Field(ge=-0.5, le=0.5)]] | None = Field(
        None, description="Relative error of each agent's reading of its DOD."
    )


def _check_pairs(key: str, pairs: list[list[int]], n: int) -> None:
    for a, b in pairs:
        if a == b or max(a, b) > n:
            raise InputError(f"controller.{key} links cells {a} and {b}. Name two different cells from 1 to {n}.")


def _check_graph(options: Options, n: int) -> None:
    _check_pairs("graph", [] if isinstance(options.graph, str) else options.graph, n)
    links = links_of(options.graph, n)
    if alone := cut_off(links, n):
        raise InputError(f"controller.graph has no chain of links from cell 1 to cell {alone[0] + 1}. Add a link.")
    if options.omega and options.omega >= (most := most_gain(links, n)) * (1 - 1e-9):
        raise InputError(
            f"controller.omega is {options.omega:g}, at which the agents' estimates would never settle on this graph. "
            f"Keep it below {most:.4g}; {most / 2:.4g} is the most that does not oscillate."
        )
    for number, outage in enumerate(options.outages, 1):
        for a, b in outage.links or ():
            if not (links == (min(a, b) - 1, max(a, b) - 1)).all(axis=1).any():
                raise InputError(
                    f"controller.outages[{number}].links names cells {a} and {b}, which controller.graph does not "
                    "link. Name one of its links."
                )


def _check_joins(joins: list[Join], n: int) -> None:
    cells = [join.cell for join in joins]
    if max(cells, default=1) > n or len(set(cells)) < len(cells):
        raise InputError(f"controller.joins names the cells {cells}. Name cells from 1 to {n}, each at most once.")
    if sum(join.at_s > 0 for join in joins) == n:
        raise InputError("controller.joins leaves no cell to carry the load at the start. Remove one entry.")


class SohConsensus(Controller):
    """Wu Q. et al.: an agent on each cell learns the mean SOH from its neighbours; healthier cells take more load.

    Element k of every array belongs to agent k, and only `Consensus` carries anything from one to another.
    """

    Options = Options

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        options, n = self.options, self.topology.n
        self.links = links = links_of(options.graph, n)
        self.omega = options.omega or min(_OMEGA, 1 / (1 + np.bincount(links.ravel()).max()))
        self.join_s = np.zeros(n)
        for join in options.joins:
            self.join_s[join.cell - 1] = join.at_s
        self.error = 1 + np.array(options.dod_error or np.zeros(n))
        self.active, self.widest = np.zeros(n, dtype=bool), np.zeros(n)
        self.means: dict[str, Consensus] = {}  # of SOH, of its distance from the mean, and of DOD
        self.change_s = 0.0  # when a link or a cell next comes or goes

    @classmethod
    def refusal(cls, topology: Topology) -> str | None:
        return None if topology.of_kind("output") else "it shares out the load, which takes a converter on each cell"

    @classmethod
    def check(cls, options: Any, topology: Topology) -> None:
        n = topology.n
        _check_graph(options, n)
        _check_joins(options.joins, n)
        if options.dod_error is not None and len(options.dod_error) != n:
            raise InputError(f"controller.dod_error has {len(options.dod_error)} values. Give {n}, one for each cell.")

    def control(self, seen: Observation) -> Command:
        now = seen.time_s + 1e-6 * self.period_s
        if now >= self.change_s:
            self._connect(now)
        if not self.means:
            starts = {"soh": seen.soh, "distance": np.zeros_like(seen.soh), "depth": np.ones_like(seen.soh)}
            self.means = {name: Consensus(self.links, self.omega, start) for name, start in starts.items()}
        for _ in range(self.options.iterations):
            mean_soh = self.means["soh"].step(seen.soh, self.up)
            depth = self._depth(seen.soh - mean_soh, mean_soh)
            share = 1 + depth - self.means["depth"].step(depth, self.up)  # these add up to n, settled or not
        share = np.maximum(share, _LEAST_SHARE) * self.present
        self.signals = {"mean_soh_{}": mean_soh, "share_{}": share}
        return Command(share * self.topology.idle.setpoint)

    def _depth(self, gap: Floats, mean_soh: Floats) -> Floats:
        """The DOD that each agent asks for, over that at an equal share.

        The paper holds each DOD at the value that the first relative SOH gives. Here the gaps are scaled up to
        the widest spread seen so far, which is the same while they close in proportion, and corrects them if not.
        """
        distance, band = np.abs(gap), self.options.band
        spread = np.maximum(self.means["distance"].step(distance, self.up), band / 100)
        self.widest = np.maximum(self.widest, spread / np.maximum(mean_soh, band))
        self.active = distance > np.where(self.active, band / 2, band)
        relative = np.clip(1 + gap * self.widest / spread, 0.01, 100)
        return np.where(self.active, np.clip(self.error * relative ** (1 / self.options.x), *_DEPTHS), 1.0)

    def _connect(self, now: float) -> None:
        """Which cells are present, and which links are up."""
        n, outages = self.topology.n, self.options.outages
        self.present = self.join_s <= now
        self.up: NDArray[np.bool_] = self.present[self.links[:, 0]] & self.present[self.links[:, 1]]
        for outage in outages:
            if outage.start_s <= now < (outage.end_s or math.inf):
                down = self.links if outage.links is None else links_of(outage.links, n)
                self.up &= ~np.isin(self.links @ (n, 1), down @ (n, 1))
        times = [*self.join_s, *(time for outage in outages for time in (outage.start_s, outage.end_s or 0))]
        self.change_s = min((time for time in times if time > now), default=math.inf)


CONTROLLER = SohConsensus
