"""What the master runs: a scenario, validated and with every default filled in."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from pybalance.controllers import ControllerOptions, Setup
from pybalance.estimators import EstimatorOptions
from pybalance.scenario.faults import Fault
from pybalance.scenario.load import Step
from pybalance.scenario.pack import Pack
from pybalance.scenario.plant import PlantSection
from pybalance.scenario.run import FORMAT, RunSection
from pybalance.topologies import Topology


class Unused(NamedTuple):
    """A key that was given in vain. Without the code of a warning it is a note: the other resolution uses it."""

    key: str
    message: str
    code: str | None = None


@dataclass(frozen=True, eq=False)
class Design:
    name: str
    description: str
    origin: str  # how errors name the scenario
    pack: Pack
    topology: Topology
    controller: ControllerOptions
    estimator: EstimatorOptions
    plant: PlantSection
    load: Step
    run: RunSection
    period_s: float
    duration_s: float
    notes: tuple[str, ...]
    own_controller: Any = field(default=None, repr=False)  # an object passed from Python
    unused: tuple[Unused, ...] = ()
    faults: tuple[Fault, ...] = ()

    @property
    def switching(self) -> bool:
        return self.run.resolution == "switching"

    @property
    def is_life(self) -> bool:
        return self.run.resolution == "life"

    @property
    def plant_pack(self) -> Pack:
        """The cells as the plant has them: at switching resolution, their age stands still."""
        return replace(self.pack, ageing=None) if self.switching and self.pack.ageing else self.pack

    @property
    def open_loop(self) -> bool:
        return self.controller.kind == "fixed-duty"

    @property
    def has_shorts(self) -> bool:
        return any(fault.kind == "short" for fault in self.faults)

    @property
    def pauses(self) -> bool:
        """Whether the voltages are read with the balancer off. Converters that carry the load cannot stop."""
        return bool(self.controller.pause_to_measure) and not self.topology.of_kind("output")

    @property
    def plant_name(self) -> str:
        """The Modelica class or the FMU that runs."""
        name = self.plant.own_at(self.run.plant_resolution) or self.topology.model_at(self.run.plant_resolution)
        assert name is not None
        return name

    @property
    def own_plant(self) -> bool:
        return self.topology.own or self.plant.own_at(self.run.plant_resolution) is not None

    @property
    def own_equations(self) -> bool:
        """Whether the plant is the user's, or comes from their copy of the library."""
        return self.own_plant or self.plant.library is not None

    @property
    def modelica_files(self) -> list[str]:
        """The user's, as far as this resolution needs them."""
        files = [*self.topology.files, *(self.plant.files() if self.plant.model_at(self.run.plant_resolution) else ())]
        return list(dict.fromkeys(files))

    def setter_of(self, parameter: str) -> str:
        """Where the user gave this parameter's value."""
        return "plant.parameters" if parameter in (self.plant.parameters or ()) else f"{self.topology.name}.parameters"

    def at(self, resolution: str) -> "Design":
        """For building the plant of that resolution; times are not rounded anew."""
        return replace(self, run=self.run.model_copy(update={"resolution": resolution}))

    @property
    def controller_setup(self) -> Setup:
        return Setup(self.controller, self.topology, self.period_s)

    def table(self) -> dict[str, Any]:
        """A scenario that gives this design again, from any folder."""
        sections = {
            "pack": self.pack.table,
            "balancer": self.topology.table(),
            "controller": self.controller.table() | {"period_s": self.period_s},
            "estimator": self.estimator.table(),
            "plant": self.plant.table(),
            "load": self.load.table(),
            "run": self.run.table() | {"duration_s": self.duration_s},
            "faults": [fault.table() for fault in self.faults],
        }
        top = {"format": FORMAT, "name": self.name, "description": self.description}
        return {key: value for key, value in (top | sections).items() if value}
