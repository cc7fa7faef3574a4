"""What a user's topology is declared with. docs/extending.md describes the class around it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Literal


@dataclass(frozen=True)
class Channel:
    """One converter or bleed resistor. A positive setpoint moves charge from `source` to `target`.

    A port is a cell's index from 0, a range of cells, the whole string, or `any`: the cell that a selector picks.
    `current_a` is its rating, if that is not balancer.current_a.
    """

    source: int | range | Literal["string", "any"]
    target: int | range | Literal["string", "any", "resistor"]
    _: KW_ONLY
    two_way: bool = False
    current_a: float | None = None


@dataclass(frozen=True)
class Pwm:
    """How one channel is switched in one direction.

    `duty(current_a, source_v, target_v, sensed)` gives the share of a period for which `gate` is on. `sensed` is the
    plant's output `sensor` at the start of the period. If the output `meter` counts the channel's charge, `current_a`
    is corrected until the metered current is the setpoint.
    """

    gate: str
    duty: Callable[[float, float, float, float], float]
    _: KW_ONLY
    max_duty: float = 1.0
    sensor: str | None = None
    meter: str | None = None
    opposite: str | None = None  # a gate with the same pulse, half a period later
    complement: str | None = None  # a gate that is on while `gate` is off
    phase: float = 0.0  # share of a period by which the pulse lags while other channels work
