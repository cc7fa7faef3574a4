"""What a balancer can do, as data, and what a controller asks of it. Cells count from 0 here."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Port = range | Literal["source", "target"]  # fixed cells, or the one that a selector picks


@dataclass(frozen=True)
class Channel:
    """One converter or bleed resistor. A positive setpoint moves charge from port `a` to port `b`.

    `kind` is `bleed` (no port b), `leg` (between neighbours), `string` (one port is the whole string),
    `pair` (any cell to any other) or `output` (a converter that carries the load).
    `regulated` is the mean current that the setpoint and `limit` mean: that of whichever port gives,
    that of port a or b, or b's less a's. Channels of one `group` cannot work at the same time.
    """

    kind: Literal["bleed", "leg", "string", "pair", "output"]
    a: Port
    b: Port | None
    limit: float
    two_way: bool = False
    regulated: Literal["source", "a", "b", "net"] = "source"
    group: str | None = None


class Path(NamedTuple):
    """One way in which a channel can move charge."""

    channel: int
    sign: int  # of the setpoint
    source: range
    target: range | None  # None: a resistor
    selected_source: int | None
    selected_target: int | None


class Command(NamedTuple):
    """A setpoint for each channel, and the selectors' cells; None leaves a selector as it is.

    Returning the same object again costs nothing, so never change one that has been returned.
    """

    setpoint: NDArray[np.float64]
    source: int | None = None
    target: int | None = None
    open_loop: bool = False  # the setpoints are duty ratios
    duty: float | NDArray[np.float64] | None = None  # share of the period for which each setpoint holds
    parts: "Parts | None" = None  # with a duty: the commands that it is the mean of, unless they all begin together

    def in_parts(self) -> "Parts":
        """What takes turns in the period. Without `parts`, all channels begin together and each ends at its duty."""
        if self.parts or self.duty is None:
            return self.parts or ((1.0, self),)
        ends = np.unique(np.append(self.duty, 1.0))
        turns = zip(np.diff(ends, prepend=0.0).tolist(), ends, strict=True)
        return tuple(
            (share, self._replace(setpoint=self.setpoint * (self.duty >= end), duty=None))
            for share, end in turns
            if share
        )


Parts = tuple[tuple[float, Command], ...]  # each with its share of the period


def cells_of(port: Port, source: int | None, target: int | None) -> range:
    if isinstance(port, range):
        return port
    cell = source if port == "source" else target
    assert cell is not None, f"no {port} is selected"
    return range(cell, cell + 1)
