"""A measured current run through the cell's FMU, beside the measured voltage."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import pybalance
from pybalance.errors import InputError, SimulationError
from pybalance.fitting.cell_file import cell_text
from pybalance.fitting.circuit import Drive
from pybalance.fitting.regression import SCORED_ABOVE_SOC
from pybalance.scenario.run import MOST_ROWS
from pybalance.tables.numbers import Floats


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


def replay(cell: dict[str, Any], drive: Drive, initial_soc: float, source: str) -> Replay:
    """Run a scenario of this one cell. Its cut-offs are set aside, so that no bad stretch goes unscored."""
    with tempfile.TemporaryDirectory() as folder:
        cell_path, profile = Path(folder, "cell.toml"), Path(folder, "profile.csv")
        cell_path.write_text(cell_text("fitted", "", cell), encoding="utf-8")
        rows = np.c_[drive.time_s, drive.current_a]
        np.savetxt(profile, rows, "%.17g", ",", header="time_s,current_a", comments="")
        pack = {"cell": str(cell_path), "soc": [initial_soc], "min_voltage_v": 1e-3, "max_voltage_v": 100.0}
        signals = pybalance.run(
            {
                "format": 1,
                "pack": pack,
                "balancer": {"topology": "none"},
                "controller": {"kind": "none"},
                "load": {"profile": str(profile)},
                "run": {"duration_s": float(drive.time_s[-1]), "max_rows": MOST_ROWS},
            }
        ).signals
    time = signals["time_s"].to_numpy()
    slack = min(1e-6, np.diff(drive.time_s).min() / 2)
    reached = np.isfinite(drive.voltage_v) & (drive.time_s <= time[-1] + slack)
    reached[-1] = False  # the last current is never applied
    at = np.searchsorted(time, drive.time_s[reached] + slack) - 1
    if (np.abs(time[at] - drive.time_s[reached]) > 1e-6).any():
        raise SimulationError(f"The run of {source} did not record a row at each of the test's times.")
    soc = signals["soc_1"].to_numpy()[at]
    if not (soc > SCORED_ABOVE_SOC).any():
        raise InputError(
            f"{source} stays below 10 % SOC, going by the slow test, and no error is scored there. Name a "
            "test of the same cell at a higher SOC."
        )
    simulated = signals["voltage_1_v"].to_numpy()[at]
    return Replay(drive.time_s[reached], drive.current_a[reached], soc, drive.voltage_v[reached], simulated)


def check_length(drive: Drive, source: str) -> None:
    """A run records a row at each stamp and each second, and none of them may be thinned out."""
    if len(drive.time_s) + drive.time_s[-1] > MOST_ROWS - 100:
        raise InputError(
            f"{source} has {len(drive.time_s):,} samples over {drive.time_s[-1]:,.0f} s; together these may "
            f"come to {MOST_ROWS:,}. Export one discharge of the test."
        )
