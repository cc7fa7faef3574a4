"""Sensors and SOC estimators: what stands between the plant and the controller."""

from typing import Any, NamedTuple

from pybalance.estimators.coulomb import CoulombCounter
from pybalance.estimators.ekf import Ekf
from pybalance.estimators.inferred import InferredCurrents
from pybalance.estimators.options import EstimatorOptions, believed_pack, estimator_options
from pybalance.estimators.sensors import Sensors, Thermometers
from pybalance.observation import Observation
from pybalance.scenario.pack import Floats, Pack
from pybalance.topologies import Command, Topology

__all__ = ["Estimator", "EstimatorOptions", "Period", "estimator_options", "make_estimator"]


class Period(NamedTuple):
    """What happened since the last observation."""

    seconds: float
    mean_current_a: Floats  # of each cell
    mean_load_a: float  # known only where the pack has one current sensor
    command: Command


class Estimator:
    """`signals` is recorded like a controller's. `pauses`: the readings are taken with the balancer off."""

    def __init__(
        self, options: EstimatorOptions, pack: Pack, inferred: InferredCurrents | None = None, pauses: bool = False
    ) -> None:
        self.inferred, self._pauses = inferred, pauses
        self.sensors = None if options.are_ideal("voltage", "current") else Sensors(options, pack.n)
        self.thermometers = None if options.are_ideal("temperature") else Thermometers(options, pack.n)
        self.tracker: CoulombCounter | Ekf | None = None
        self.signals: dict[str, Any] = {}
        if options.kind != "true":
            belief = believed_pack(options, pack)
            self.tracker = (Ekf if options.kind == "ekf" else CoulombCounter)(belief, options)
            self.signals = {"soc_estimate_{}": self.tracker.soc, "soc_std_{}": self.tracker.soc_std}

    def observe(self, seen: Observation, period: Period) -> Observation:
        """Turn the truth into what the controller sees."""
        mean_current_a, load_a = period.mean_current_a, seen.pack_current_a
        if self.sensors:
            mean_current_a = self.sensors.read(seen, mean_current_a)
        if self.inferred:  # the one sensor's error is in every cell's current
            balancing_a = self.inferred.of(period.command, seen.voltage_v)
            mean_current_a = period.mean_load_a + seen.pack_current_a - load_a + balancing_a
            seen.current_a = seen.pack_current_a + balancing_a * (not self._pauses)
        if self.thermometers:
            seen.temperature_c = self.thermometers.read(seen.temperature_c)
        if self.tracker:
            self.tracker.update(seen.voltage_v, seen.current_a, mean_current_a, period.seconds, seen.temperature_c)
            seen.soc, seen.soc_std = self.tracker.soc.copy(), self.tracker.soc_std.copy()
        return seen


def make_estimator(options: EstimatorOptions, topology: Topology, pauses: bool) -> Estimator | None:
    """None where the controller sees the truth."""
    is_truth = options.kind == "true" and options.are_ideal("voltage", "current", "temperature")
    inferred = InferredCurrents(topology) if options.current_sensors == "pack" else None
    return None if is_truth and not inferred else Estimator(options, topology.pack, inferred, pauses)
