"""SOC by counting charge."""

import numpy as np

from pybalance.estimators.accuracy import accuracy_of
from pybalance.estimators.options import EstimatorOptions
from pybalance.scenario.pack import Floats, Pack


def keep_within_0_and_1(soc: Floats) -> None:
    if soc[soc.argmin()] < 0 or soc[soc.argmax()] > 1:  # several times quicker than clipping every time
        soc.clip(0, 1, out=soc)


class CoulombCounter:
    """It never corrects itself: a wrong start stays, and an offset adds up. `soc` is updated in place."""

    def __init__(self, belief: Pack, options: EstimatorOptions) -> None:
        assert options.soc_std is not None
        self.soc, self._per_coulomb = belief.soc.copy(), 1 / (3600 * belief.capacity_ah)
        self.soc_std = np.full(belief.n, options.soc_std)
        accuracy = accuracy_of(options, belief)
        self._variances = np.array([self.soc_std, accuracy.drift_per_s, accuracy.current_a.noise * self._per_coulomb])
        self._variances **= 2
        self._capacity_error, self._counted = accuracy.capacity, np.zeros(belief.n)
        self._grows = bool(self._variances[1:].any() or accuracy.capacity)
        self._time_s = self._squared_periods = 0.0

    def update(
        self,
        voltage_v: Floats,
        current_a: Floats,
        mean_current_a: Floats,
        elapsed_s: float,
        temperature_c: Floats | None = None,
    ) -> None:
        taken = mean_current_a * elapsed_s * self._per_coulomb
        self.soc -= taken
        keep_within_0_and_1(self.soc)
        if self._grows:
            self._time_s += elapsed_s
            self._squared_periods += elapsed_s**2
            variance = np.dot((1.0, self._time_s**2, self._squared_periods), self._variances)
            if self._capacity_error:
                self._counted += taken
                variance += (self._capacity_error * self._counted) ** 2
            np.sqrt(variance, self.soc_std)
