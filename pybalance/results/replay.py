"""A measured voltage beside the simulated one, and the errors between them."""

from collections.abc import Sequence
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
    file: str = ""
    hysteresis_state: float = 0.0  # at the start
    ambient_c: float | None = None  # the mean, if it is known
    measured_c: Floats | None = None
    simulated_c: Floats | None = None
    notes: tuple[str, ...] = ()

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

    @property
    def rms_error_k(self) -> float | None:
        """Of the case temperature over all samples, if the test measured it."""
        if self.measured_c is None or self.simulated_c is None:
            return None
        return float(np.sqrt(np.mean((self.simulated_c - self.measured_c) ** 2)))

    def _scored_errors(self) -> Floats:
        return (self.simulated_v - self.measured_v)[self.soc > SCORED_ABOVE_SOC]


def joined(runs: Sequence[Replay]) -> Replay:
    """The samples of several tests, for errors over them all."""
    names = ("time_s", "current_a", "soc", "measured_v", "simulated_v")
    return Replay(**{name: np.concatenate([getattr(run, name) for run in runs]) for name in names})  # type: ignore[arg-type]
