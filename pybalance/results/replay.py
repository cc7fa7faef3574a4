"""A measured voltage beside the simulated one, and the errors between them."""

from dataclasses import dataclass

import numpy as np

from pybalance.tables.numbers import Floats

SCORED_ABOVE_SOC = 0.1


@dataclass(frozen=True, eq=False)
class Replay:
    """One value for each measured sample, up to the end of the test or until the model is empty."""

    time_s: Floats
    current_a: Floats
    soc: Floats
    measured_v: Floats
    simulated_v: Floats

    @property
    def rms_error_v(self) -> float:
        """Over the samples above 10 % SOC."""
        return float(np.sqrt(np.mean(self._scored_errors() ** 2)))

    @property
    def max_error_v(self) -> float:
        """Over the samples above 10 % SOC."""
        return float(np.abs(self._scored_errors()).max())

    @property
    def rms_error_all_soc_v(self) -> float:
        return float(np.sqrt(np.mean((self.simulated_v - self.measured_v) ** 2)))

    def _scored_errors(self) -> Floats:
        return (self.simulated_v - self.measured_v)[self.soc > SCORED_ABOVE_SOC]
