"""Sensors and SOC estimators: what stands between the plant and the controller."""

from typing import Any

from pybalance.estimators.coulomb import CoulombCounter
from pybalance.estimators.ekf import Ekf
from pybalance.estimators.options import EstimatorOptions, believed_pack, estimator_options
from pybalance.estimators.sensors import Sensors
from pybalance.observation import Observation
from pybalance.scenario.pack import Floats, Pack

__all__ = ["Estimator", "EstimatorOptions", "estimator_options", "make_estimator"]


class Estimator:
    """`signals` is recorded like a controller's."""

    def __init__(self, options: EstimatorOptions, pack: Pack) -> None:
        self.sensors = None if options.ideal_sensors else Sensors(options, pack.n)
        self.tracker: CoulombCounter | Ekf | None = None
        self.signals: dict[str, Any] = {}
        if options.kind != "true":
            belief = believed_pack(options, pack)
            self.tracker = Ekf(belief, options) if options.kind == "ekf" else CoulombCounter(belief)
            self.signals["soc_estimate_{}"] = self.tracker.soc

    def observe(self, seen: Observation, mean_current_a: Floats, elapsed_s: float) -> Observation:
        """Turn the truth into what the controller sees. `mean_current_a` is each cell's, since the last call."""
        if self.sensors:
            mean_current_a = self.sensors.read(seen, mean_current_a)
        if self.tracker:
            self.tracker.update(seen.voltage_v, seen.current_a, mean_current_a, elapsed_s)
            seen.soc = self.tracker.soc.copy()
        return seen


def make_estimator(options: EstimatorOptions, pack: Pack) -> Estimator | None:
    """None where the controller sees the truth."""
    return None if options.kind == "true" and options.ideal_sensors else Estimator(options, pack)
