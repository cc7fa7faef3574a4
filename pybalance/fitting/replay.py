"""A measured current run through the cell's FMU, beside the measured voltage."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from pybalance.errors import InputError, Interrupted, SimulationError
from pybalance.fitting.cell_file import cell_text
from pybalance.fitting.drives import Drive
from pybalance.fitting.start import Start
from pybalance.fitting.surroundings import Surroundings, Test
from pybalance.results.replay import SCORED_ABOVE_SOC, Replay
from pybalance.runs.prepare import prepare
from pybalance.runs.run import run_design
from pybalance.scenario.run import MOST_ROWS

_STEADY_K = 0.25


def replay(cell: dict[str, Any], test: Test, start: Start) -> Replay:
    """Run a scenario of this one cell. Its cut-offs are set aside, so that no bad stretch goes unscored."""
    drive, around = test
    source = drive.source
    with tempfile.TemporaryDirectory() as folder:
        cell_path, profile = Path(folder, "cell.toml"), Path(folder, "profile.csv")
        cell_path.write_text(cell_text("fitted", "", cell), encoding="utf-8")
        rows = np.c_[drive.time_s, drive.current_a]
        np.savetxt(profile, rows, "%.17g", ",", header="time_s,current_a", comments="")
        pack: dict[str, Any] = {
            "cell": str(cell_path),
            "soc": [start.soc],
            "min_voltage_v": 1e-3,
            "max_voltage_v": 100.0,
        }
        if "hysteresis_v" in cell:
            pack["hysteresis_state"] = start.hysteresis
        if "heat_capacity_j_per_k" in cell:
            pack["temperature_c"] = around.start_c
        if "heat_capacity_j_per_k" in cell or "resistance_factor" in cell:
            pack["ambient_c"] = _ambient(drive, around)
        run = {"duration_s": float(drive.time_s[-1]), "max_rows": MOST_ROWS}
        design = prepare({"pack": pack, "load": {"profile": str(profile)}, "run": run})
    try:
        signals = run_design(design).signals
    except (SimulationError, Interrupted) as error:
        error.partial = None  # the run is no scenario of the user's
        raise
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
    warmth = signals["temperature_1_c"].to_numpy()[at] if "temperature_1_c" in signals else around.ambient_c[reached]
    return Replay(
        time_s=drive.time_s[reached],
        current_a=drive.current_a[reached],
        soc=soc,
        measured_v=drive.voltage_v[reached],
        simulated_v=simulated,
        file=source,
        hysteresis_state=start.hysteresis,
        ambient_c=around.mean_c if around.is_known else None,
        measured_c=None if drive.case_c is None else drive.case_c[reached],
        simulated_c=warmth if around.is_known else None,
    )


def _ambient(drive: Drive, around: Surroundings) -> float | dict[str, list[float]]:
    """One temperature, or a profile with a point at each row that leaves a band of the sensor's noise."""
    if np.ptp(around.ambient_c) < 2 * _STEADY_K:
        return around.mean_c
    kept, levels = {0, len(drive.time_s) - 1}, around.ambient_c.tolist()
    held = levels[0]
    for row, level in enumerate(levels):
        if abs(level - held) > _STEADY_K:
            kept.update((row - 1, row))
            held = level
    rows = sorted(kept)
    return {"time_s": drive.time_s[rows].tolist(), "temperature_c": around.ambient_c[rows].tolist()}


def is_too_long(drive: Drive) -> bool:
    """A run records a row at each stamp and each second, and none of them may be thinned out."""
    return bool(len(drive.time_s) + drive.time_s[-1] > MOST_ROWS - 100)


def check_length(drive: Drive) -> None:
    if is_too_long(drive):
        raise InputError(
            f"{drive.source} has {len(drive.time_s):,} samples over {drive.time_s[-1]:,.0f} s; together these may "
            f"come to {MOST_ROWS:,}. Export one discharge of the test."
        )
