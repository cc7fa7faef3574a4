"""The controller `fuzzy`."""

from collections.abc import Collection
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from pybalance.controllers import _mamdani as mamdani
from pybalance.controllers import mean_difference
from pybalance.controllers._base import Setup
from pybalance.controllers._sides import Sides
from pybalance.errors import InputError
from pybalance.observation import Observation
from pybalance.scenario.section import Fraction, NonNegative
from pybalance.topologies import Command, Topology

LABELS = ("VS", "S", "M", "L", "VL")
_Shares = Annotated[list[Fraction], mamdani.rising(5)]
_Volts = Annotated[list[NonNegative], mamdani.rising(5)]
_Rules = Annotated[list[str], mamdani.table_of(LABELS)]
_SLOPE_STEPS = 100


class Options(mean_difference.Options):
    soc_low: Fraction = Field(0.2, description="Below this mean SOC, voltage is the variable.")
    soc_high: Fraction = Field(0.8, description="Above this mean SOC, voltage is the variable.")
    soc_offset: _Shares = Field([0, 0.05, 0.1, 0.15, 0.2], description="Peaks of |pack mean - pair mean|.")
    soc_difference: _Shares = Field([0, 0.15, 0.3, 0.45, 0.6], description="Peaks of the pair's difference.")
    offset_v: _Volts = Field([0, 0.1, 0.2, 0.3, 0.4], description="As soc_offset, on voltage.")
    difference_v: _Volts = Field([0, 0.3, 0.6, 0.9, 1.2], description="As soc_difference, on voltage.")
    output: _Shares = Field([0, 0.25, 0.5, 0.75, 1], description="Peaks of the current, as shares of the rating.")
    soc_rules: _Rules = Field(
        ["VS S M L L", "S M L L VL", "M L L VL VL", "S M L L VL", "VS S M L L"],
        description="A row for each set of the offset, a word for each set of the difference.",
    )
    voltage_rules: _Rules = Field(
        ["VS VS S S M", "S S L L VL", "M L L VL VL", "S M L L VL", "VS S M L L"],
        description="As soc_rules, on voltage.",
    )
    deadband_v: NonNegative = Field(1e-3, description="On voltage, all rests while the cells are within this.")
    resistance_ohm: NonNegative | None = Field(
        None, description="Voltages are corrected for the drop across this (default: each cell's r0_ohm at the start)."
    )


def surface(options: Options, variable: Literal["soc", "voltage"]) -> mamdani.Surface:
    """The share of the rated current, from the offset and the difference."""
    offset, difference, rules = (
        (options.soc_offset, options.soc_difference, options.soc_rules)
        if variable == "soc"
        else (options.offset_v, options.difference_v, options.voltage_rules)
    )
    return mamdani.centroid(tuple(offset), tuple(difference), tuple(options.output), mamdani.parse_rules(rules, LABELS))


class Fuzzy(mean_difference.MeanDifference):
    """Qi et al.: fuzzy rules set the current, on SOC in the middle of its range and on voltage at the ends.

    Cells and directions are those of `mean-difference`. The paper's pair is the two sides of a converter.
    """

    Options = Options

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        pack, given = self.topology.pack, self.options.resistance_ohm
        self.sides, self.share = Sides(self.topology), np.full(pack.n, 1 / pack.n)
        self.ohm = pack.resistance_at(0, pack.soc) if given is None else given
        # Volts for a whole SOC, near each SOC. They only size the last step, so they err on the steep side.
        grid = np.linspace(0, 1, _SLOPE_STEPS + 1)[:, None].repeat(pack.n, axis=1)
        slope = np.pad(np.diff(pack.ocv_at(grid), axis=0).max(axis=1) * _SLOPE_STEPS, 1, "edge")
        self.slope = np.maximum(np.maximum(slope[:-1], slope[1:]), 1.0).tolist()

    @classmethod
    def check(cls, options: Any, topology: Topology) -> None:
        if options.soc_low > options.soc_high:
            raise InputError("controller.soc_low is above controller.soc_high. Swap them.")

    @classmethod
    def unused_keys(cls, options: Any) -> dict[str, str]:
        keys = ("offset_v", "difference_v", "voltage_rules", "deadband_v", "resistance_ohm")
        return {} if cls.sensors(options) else dict.fromkeys(keys, "from soc_low to soc_high is the whole range")

    @classmethod
    def sensors(cls, options: Any) -> Collection[str]:
        return ("voltage", "current") if options.soc_low > 0 or options.soc_high < 1 else ()

    @cached_property
    def on_soc(self) -> mamdani.Surface:
        return surface(self.options, "soc")

    @cached_property
    def on_voltage(self) -> mamdani.Surface:
        return surface(self.options, "voltage")

    def control(self, seen: Observation) -> Command:
        value, mean = seen.soc, float(self.share.dot(seen.soc))
        if self.options.soc_low <= mean <= self.options.soc_high:
            self.signals["variable"], rules = "soc", self.on_soc
            amount, source, target = self.surplus(value)
        else:
            self.signals["variable"], rules = "voltage", self.on_voltage
            value = seen.voltage_v + self.ohm * seen.current_a
            if value[value.argmax()] - value[value.argmin()] <= self.options.deadband_v:
                return self.topology.idle
            slope = self.slope[round(min(max(mean, 0.0), 1.0) * _SLOPE_STEPS)]
            mean = float(self.share.dot(value))
            amount, source, target = self.surplus(value / slope)
        difference, middle = self.sides(value, source, target)
        size = np.abs(amount)
        size[size <= self.least_a] = 0.0
        np.minimum(size, rules(np.abs(middle - mean), difference) * self.topology.upper, out=size)
        return Command(np.copysign(size, amount), source, target)


CONTROLLER = Fuzzy
