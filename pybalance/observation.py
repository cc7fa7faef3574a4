"""What a controller sees, and what a user's controller answers."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray


@dataclass(slots=True)
class Observation:
    """Measurements and estimates at the start of a control period. Arrays count cells from 0.

    Voltages and currents are free of switching ripple, and positive current discharges.
    `soh` is empty unless the topology's cells age. `soc_std` is the estimator's own standard deviation of `soc`:
    0 for the true SOC. `board_temperature_c` is NaN unless the balancer has a thermal node.
    """

    time_s: float
    soc: NDArray[np.float64]
    voltage_v: NDArray[np.float64]
    current_a: NDArray[np.float64]
    pack_current_a: float
    pack_voltage_v: float
    soh: NDArray[np.float64]
    temperature_c: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    soc_std: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    board_temperature_c: float = math.nan


@dataclass(frozen=True)
class Transfer:
    """Move charge for one control period. A port is a cell's index, a range of cells or the whole string.

    `current_a` is the mean current that the topology's rating refers to. It is limited to the
    rating, which is also its default.
    """

    source: int | range | Literal["string"]
    target: int | range | Literal["string", "resistor"]
    current_a: float | None = None


@dataclass(frozen=True)
class Hardware:
    """What a user's controller is told before the run. `transfers` lists all that are possible, at their ratings.

    Hardware that shares out the load has none; its controller answers with a weight for each cell.
    """

    capacity_ah: NDArray[np.float64]
    period_s: float
    transfers: tuple[Transfer, ...]
