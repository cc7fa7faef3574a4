"""What every built-in controller has."""

from collections.abc import Collection, Iterable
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
    def filled(cls, options: Any, topology: Topology) -> Any:
        """The options, with the values that depend on other keys or on the pack."""
        return options

    @classmethod
    def check(cls, options: Any, topology: Topology) -> None:
        """Raise InputError if the options do not fit this topology."""

    @classmethod
    def unused_keys(cls, options: Any) -> dict[str, str]:
        """The keys that these options leave without effect, each with the reason. A test tries all the others."""
        return {}

    @classmethod
    def unused_on(cls, options: Any, topology: Topology) -> dict[str, str]:
        """The same, where that may depend on the hardware."""
        return cls.unused_keys(options)

    @classmethod
    def notes_before(cls, options: Any, topology: Topology) -> Iterable[str]:
        """What a user should know of these options."""
        return ()

    def notes_after(self, is_balanced: bool | None) -> Iterable[str]:
        """What a user should know of the run that has ended. `is_balanced` is None without `run.until`."""
        return ()

    @classmethod
    def sensors(cls, options: Any) -> Collection[str]:
        """Which of `voltage`, `current` and `temperature` it reads."""
        return ()

    @classmethod
    def memory(cls, options: Any) -> str | None:
        """What it carries from one load cycle to the next, beyond latches and timers. Then none may be stepped over."""
        return None

    @classmethod
    def longest_timer_s(cls, options: Any) -> float:
        """For how long it may act on a load that has ended."""
        return 0.0

    def oscillates(self) -> bool:
        """Whether its own commands have been throwing its readings to and fro."""
        return False

    def control(self, seen: Observation) -> Command:
        raise NotImplementedError

    def close(self) -> None:
        """The run has ended, in whatever way."""
