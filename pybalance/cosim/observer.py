"""From the plant to what the controller sees: the truth, then the wiring, then the sensors and the estimator."""

import numpy as np

from pybalance.cosim.design import Design
from pybalance.cosim.plant import Plant
from pybalance.cosim.wiring import wiring_of
from pybalance.estimators import Period, make_estimator
from pybalance.observation import Observation
from pybalance.topologies import Command


class Observer:
    """If `counts`, `count` must be called after every step of the plant."""

    def __init__(self, design: Design, plant: Plant) -> None:
        pack, self.plant = design.pack, plant
        self.wiring = wiring_of(design, plant)
        self.estimator = make_estimator(design.estimator, design.topology, design.pauses)
        self.counts = bool(self.estimator) and (design.has_shorts or design.estimator.current_sensors == "pack")
        self._last_capacity_as, self._is_isothermal = 3600 * pack.capacity_ah, pack.thermal is None
        self._last_s, self._last_soc = 0.0, pack.soc.copy()
        self._load_as, self._leaked_as = 0.0, np.zeros(pack.n)  # since then
        self._no_doubt = np.zeros(pack.n)
        self._no_doubt.flags.writeable = False  # what never changes is shared by all observations
        plant.temperature.flags.writeable = not self._is_isothermal

    def count(self, seconds: float) -> None:
        self._load_as += seconds * self.plant.load_a
        self._leaked_as += seconds * self.plant.leak

    def observe(self, time_s: float, command: Command) -> Observation:
        """`command` is that of the period which ends now."""
        plant = self.plant
        seen = Observation(
            time_s,
            plant.soc.copy(),
            plant.voltage.copy(),
            plant.current.copy(),
            plant.load_a,
            plant.pack_voltage,
            plant.soh.copy(),
            plant.temperature if self._is_isothermal else plant.temperature.copy(),
            self._no_doubt,
            plant.board[0],
        )
        offset_a = self.wiring.read(seen, command) if self.wiring else 0.0
        if self.estimator is None:
            return seen
        seconds, mean_a, load_a = time_s - self._last_s, seen.current_a, seen.pack_current_a
        if seconds:
            capacity_as = self._last_capacity_as
            if plant.ages:
                capacity_as, self._last_capacity_as = (capacity_as + plant.capacity_as) / 2, plant.capacity_as.copy()
            mean_a = (self._last_soc - seen.soc) * capacity_as / seconds
            mean_a -= self._leaked_as / seconds if self.counts else plant.leak
            if offset_a:
                mean_a += offset_a
        if self.counts and seconds:
            load_a, self._load_as, self._leaked_as[:] = self._load_as / seconds + offset_a, 0.0, 0.0
        self._last_s, self._last_soc = time_s, seen.soc.copy()
        return self.estimator.observe(seen, Period(seconds, mean_a, load_a, command))
