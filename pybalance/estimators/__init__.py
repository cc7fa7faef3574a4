"""Sensors and SOC estimators: what stands between the plant and the controller."""

from typing import Any

from pybalance.estimators.coulomb import CoulombCounter
from pybalance.estimators.ekf import Ekf
from pybalance.estimators.options import EstimatorOptions, believed_pack, estimator_options
from pybalance.estimators.sensors import Sensors, Thermometers
from pybalance.observation import Observation
from pybalance.scenario.pack import Floats, Pack

__all__ = ["Estimator", "EstimatorOptions", "estimator_options", "make_estimator"]


class Estimator:
    """`signals` is recorded like a controller's."""

    def __init__(self, options: EstimatorOptions, pack: Pack) -> None:
        self.sensors = None if options.are_ideal("voltage", "current") else Sensors(options, pack.n)
        self.thermometers = None if options.are_ideal("temperature") else Thermometers(options, pack.n)
        self.tracker: CoulombCounter | Ekf | None = None
        self.signals: dict[str, Any] = {}
        if options.kind != "true":
            belief = believed_pack(options, pack)
            self.tracker = (Ekf if options.kind == "ekf" else CoulombCounter)(belief, options)
            self.signals = {"soc_estimate_{}": self.tracker.soc, "soc_std_{}": self.tracker.soc_std}

    def observe(self, seen: Observation, mean_current_a: Floats, elapsed_s: float) -> Observation:
        """Turn the truth into what the controller sees. `mean_current_a` is each cell's, since the last call."""
        if self.sensors:
            mean_current_a = self.sensors.read(seen, mean_current_a)
        if self.thermometers:
            seen.temperature_c = self.thermometers.read(seen.temperature_c)
        if self.tracker:
            self.tracker.update(seen.voltage_v, seen.current_a, mean_current_a, elapsed_s, seen.temperature_c)
            seen.soc, seen.soc_std = self.tracker.soc.copy(), self.tracker.soc_std.copy()
        return seen


def make_estimator(options: EstimatorOptions, pack: Pack) -> Estimator | None:
    """None where the controller sees the truth."""
    is_truth = options.kind == "true" and options.are_ideal("voltage", "current", "temperature")
    return None if is_truth else Estimator(options, pack)
