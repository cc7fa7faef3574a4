"""What every built-in controller has."""

from collections.abc import Collection
from typing import Any, ClassVar, NamedTuple

from pydantic import Field

from pybalance.observation import Observation
from pybalance.scenario.section import Positive, Section
from pybalance.topologies import Command, Topology


class ControllerOptions(Section):
    kind: str = Field(description="A built-in controller, file.py:Class, or firmware: a .c file, library or FMU.")
    period_s: Positive | None = Field(None, description="Time between decisions (default 1, less for tiny cells).")
    pause_to_measure: bool | None = Field(None, description="true: voltages are read with the balancer off.")


class Setup(NamedTuple):
    """All that a controller is told before a run. The pack is the topology's."""

    options: ControllerOptions
    topology: Topology
    period_s: float


class Controller:
    """Decides from observations alone. The first line of a subclass's docstring describes it to users.

    Whatever is in `signals` is recorded with each row: numbers, text, or arrays under a name in
    which `{}` stands for the number of the element.
    """

    Options: ClassVar[type[ControllerOptions]] = ControllerOptions
    options: Any

    def __init__(self, setup: Setup) -> None:
        self.options, self.topology, self.period_s = setup
        self.charge = 3600 * self.topology.pack.capacity_ah  # of each cell, in As
        self.signals: dict[str, Any] = {}

    @classmethod
    def refusal(cls, topology: Topology) -> str | None:
        """Why it cannot drive this topology, if it cannot."""
        if topology.of_kind("bleed", "leg", "string", "pair"):
            return None
        return "it moves charge out of or between cells, which this hardware cannot"

    @classmethod
    def check(cls, options: Any, topology: Topology) -> None:
        """Raise InputError if the options do not fit this topology."""

    @classmethod
    def unused_keys(cls, options: Any) -> dict[str, str]:
        """The keys that these options leave without effect, each with the reason. A test tries all the others."""
        return {}

    @classmethod
    def sensors(cls, options: Any) -> Collection[str]:
        """Which of `voltage` and `current` it reads."""
        return ()

    def control(self, seen: Observation) -> Command:
        raise NotImplementedError

    def close(self) -> None:
        """The run has ended, in whatever way."""
