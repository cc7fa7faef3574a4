"""The channels as firmware counts them, and its answers in a control period as one command."""

from collections.abc import Sequence

import numpy as np

from pybalance.controllers import command_of
from pybalance.errors import InputError
from pybalance.scenario.pack import Floats
from pybalance.topologies import Command, Topology

_ROUNDING = 1e-6  # by which a share in single precision may pass its range


class Channels:
    """Those of the topology, but one that has a selector counts once for each cell.

    Where both of its ports have one, the cell with a positive share gives and the one with a negative share takes.
    `names` are how errors call them.
    """

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self._selectors = [[p for p in (each.a, each.b) if isinstance(p, str)] for each in topology.channels]
        counts = [topology.n if selectors else 1 for selectors in self._selectors]
        self._starts = np.cumsum([0, *counts])
        self._selecting = [k for k, selectors in enumerate(self._selectors) if selectors]
        signed = [each.two_way or len(self._selectors[k]) == 2 for k, each in enumerate(topology.channels)]
        self.rating, self._lowest = np.repeat(topology.upper, counts), np.repeat(-np.array(signed, dtype=float), counts)
        self.names: Sequence[str] = [f"command[{k}]" for k in range(len(self.rating))]
        self._shares_load = bool(topology.of_kind("output"))

    def command(self, shares: Floats) -> Command:
        """Of one tick's answer."""
        topology = self.topology
        if not (is_possible := (shares >= self._lowest - _ROUNDING) & (shares <= 1 + _ROUNDING)).all():
            k = int(is_possible.argmin())
            value = "not a number (NaN)" if np.isnan(shares[k]) else f"{shares[k]:g}"
            raise InputError(
                f"{self.names[k]} is {value}. Give this channel of {topology.name} a share of its rating "
                f"from {self._lowest[k] + 0:g} to 1."
            )
        shares = np.minimum(np.maximum(shares, self._lowest), 1) + 0.0
        if not shares.any():
            return topology.idle
        if self._shares_load:
            return command_of(shares.tolist(), topology)
        setpoint, picks = shares[self._starts[:-1]] * topology.upper, dict[str, int]()
        for k in self._selecting:
            share, cells = self._selection(k, shares[self._starts[k] : self._starts[k + 1]])
            setpoint[k] = share * topology.upper[k]
            for selector, cell in zip(self._selectors[k], cells, strict=False):
                if picks.setdefault(selector, cell) != cell:
                    raise InputError(f"{topology.name} selects one cell at a time. Set one of its selector's channels.")
        command = Command(setpoint, picks.get("source"), picks.get("target"))
        topology.check(command)
        return command

    def _selection(self, channel: int, shares: Floats) -> tuple[float, list[int]]:
        """The channel's share, and the cell on each of its selectors."""
        cells = sorted(np.flatnonzero(shares).tolist(), key=lambda cell: -shares[cell])
        is_pair = len(self._selectors[channel]) == 2
        if cells and (len(cells) != 1 + is_pair or (is_pair and not shares[cells[0]] > 0 > shares[cells[1]])):
            found = ", ".join(f"{self.names[self._starts[channel] + k]} is {shares[k]:g}" for k in sorted(cells)[:4])
            wanted = "one positive share, for the cell that gives, and one negative" if is_pair else "one of them"
            raise InputError(f"{found}, and these share a selector of {self.topology.name}. Set {wanted}, or none.")
        return (float(shares[cells[0]]) if cells else 0.0), cells

    def combined(self, commands: Sequence[Command], spans_s: Floats, voltage_v: Floats) -> Command:
        """Each channel's duty is the share of the time for which it works, and its setpoint is the mean meanwhile."""
        setpoints, weights = np.array([each.setpoint for each in commands]), spans_s / spans_s.sum()
        if self._shares_load:
            return Command(weights @ setpoints)
        is_on, sizes = setpoints != 0, np.abs(setpoints)
        picks = [{getattr(each, name) for each in commands} - {None} for name in ("source", "target")]
        if (
            any(len(cells) > 1 for cells in picks)
            or any(is_on[:, group].any(axis=0).sum() > 1 for group in self.topology.groups)
            or ((setpoints > 0).any(axis=0) & (setpoints < 0).any(axis=0)).any()
        ):
            raise InputError(
                "its ticks chose different cells or directions for one converter or selector within a control period. "
                "Set controller.period_s to its tick_s."
            )
        duty, peak = np.where(is_on.all(axis=0), 1.0, weights @ is_on), sizes.max(axis=0)
        source, target = (min(cells, default=None) for cells in picks)
        if (varies := (is_on & (sizes != peak)).any(axis=0)).any():
            mean = weights @ np.minimum(sizes, self._most_a(voltage_v, source, target))
            peak[varies] = mean[varies] / duty[varies]
        setpoint = peak * np.sign(setpoints.sum(axis=0))
        duty[~is_on.any(axis=0)] = 1.0
        shares: dict[int, float] = {}  # answers that repeat are one object
        for each, weight in zip(commands, weights.tolist(), strict=True):
            shares[id(each)] = shares.get(id(each), 0.0) + weight
        parts = tuple((shares.pop(id(each)), each) for each in commands if id(each) in shares)
        return Command(setpoint, source, target, duty=duty, parts=parts)

    def _most_a(self, voltage_v: Floats, source: int | None, target: int | None) -> Floats:
        """A resistor's rating is above its full current, so a tick at the rating adds only the latter to a mean."""
        most_a, ohm = self.topology.upper.copy(), self.topology.bleed_loop_ohm
        for k in self.topology.of_kind("bleed"):
            port = self.topology.channels[k].a
            cells = port if isinstance(port, range) else source if port == "source" else target
            if ohm and cells is not None:
                most_a[k] = abs(voltage_v[cells].sum()) / ohm
        return most_a
