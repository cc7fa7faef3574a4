"""Write the measured built-in cells: python tools/measured_cells.py FOLDER, with the data of docs/fitting.md."""

import sys
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pybalance.fitting import fit
from pybalance.fitting.cell_file import cell_text
from pybalance.fitting.drives import Drive
from pybalance.fitting.replay import replay
from pybalance.fitting.rest_voltage import GAP_KNOTS, GRID, rising
from pybalance.fitting.start import Start
from pybalance.fitting.surroundings import at_room
from pybalance.resources import CELLS
from pybalance.results.replay import Replay

Cell = tuple[str, dict[str, Any]]  # description and values


def fitted(folder: Path, slow: str, dynamic: list[str], checks: dict[str, str], about: str) -> Cell:
    def paths(names: list[str]) -> list[Path]:
        return [folder / f"{name}.csv" for name in names]

    def errors(run: Replay) -> str:
        return f"{1e3 * run.rms_error_v:.0f} mV and {run.rms_error_k:.1f} K"

    found = fit(paths([slow]), paths(dynamic), check=paths(list(checks)))
    millivolts = [1e3 * run.rms_error_v for run in found.replays]
    unseen = "; ".join(f"{words}, {errors(run)}" for words, run in zip(checks.values(), found.checks, strict=True))
    return (
        f"{about} RMS error above 10 % SOC: {min(millivolts):.0f} to {max(millivolts):.0f} mV on the fitted tests. On "
        f"tests that were not fitted, but were seen while the method was made: {unseen}. The thermal node stands for "
        "the case, with the cooling and the holder of the test chamber.",
        found.file_values,
    )


def samsung_30t(folder: Path) -> Cell:
    return fitted(
        folder,
        "30t-slow",
        [f"30t-us06-{celsius}c" for celsius in ("m20", "m10", 0, 10, 25, 40)],
        {"30t-la92-25c": "LA92 at 25 °C", "30t-la92-0c": "LA92 at 0 °C"},
        "Samsung INR21700-30T, nickel-based, 3 Ah. Fitted to C/20 tests in both directions and to US06 drives in "
        "chambers at -20 to 40 °C, by P. Kollmeyer and M. Skells (McMaster University), doi 10.17632/9xyvy2njj3, "
        "CC BY 4.0.",
    )


def a123_26650(folder: Path) -> Cell:
    return fitted(
        folder,
        "a123-slow",
        ["a123-dynamic-25c", "a123-dynamic-5c", "a123-heating-25c"],
        {"a123-udds-25c": "UDDS at 25 °C", "a123-charge-1c-25c": "a 1C CC-CV charge at 25 °C"},
        "A123 ANR26650M1B, LFP, 2.5 Ah. Fitted to C/30 tests in both directions, dynamic tests at 5 and 25 °C down to "
        "15 % SOC, and a heating test, by A. Kawakita de Souza (UCCS), doi 10.17632/p8kf893yv3.1, CC BY 4.0.",
    )


def lfp_280(folder: Path) -> Cell:
    """From published tables, as there is no dynamic test."""
    capacities, curves, pulses, points = (
        pd.read_csv(folder / f"lfp280-{name}.csv", comment="#")
        for name in ("capacity", "ocv", "resistance", "discharge")
    )
    capacity_ah, test_a, lowest_v, highest_v = (
        float(capacities.set_index("temperature_c").capacity_ah[25]),
        28,
        2.5,
        3.65,
    )
    room = pulses[pulses.temperature_c == 25]

    def drop_v(soc: Any) -> Any:
        return test_a * np.interp(soc, room.soc, room.r0_ohm + room.r1_ohm)

    half_gap = np.interp(GAP_KNOTS, curves.soc, curves.half_gap_v - drop_v(curves.soc))
    ocv = np.interp(GRID, curves.soc, curves.mean_v)
    # The mean curve spans 5 to 95 %. Below, the discharge goes on; above, the knee of `lfp` rises to the charge limit.
    below, above = curves.soc.min() > GRID, curves.soc.max() < GRID
    falling = np.interp(
        GRID, np.r_[0, 1 - points.discharged_ah[::-1] / capacity_ah], np.r_[lowest_v, points.voltage_v[::-1]]
    )
    ocv[below] = (falling + drop_v(GRID) + np.interp(GRID, GAP_KNOTS, half_gap))[below]
    other = tomllib.loads((CELLS / "lfp.toml").read_text(encoding="utf-8"))["ocv"]
    knee = np.interp(GRID[above], *other.values()) - np.interp(curves.soc.max(), *other.values())
    ocv[above] += knee / knee[-1] * (highest_v + 0.001 - half_gap[-1] - ocv[-1])
    rest = rising(ocv, half_gap).thinned()

    means = pulses.groupby("temperature_c")[["r0_ohm", "r1_ohm"]].mean()
    factors = (means / means.loc[25]).round(4)
    assumed = {
        "max_voltage_v": highest_v,
        "min_voltage_v": lowest_v,
        "hysteresis_width_soc": 0.04,  # both as fitted to the A123
        "hysteresis_exponent": 9.0,
        "heat_capacity_j_per_k": 5400.0,  # 5.4 kg at 1 J/(g K)
        "cooling_w_per_k": 1.0,  # 0.125 m² in still air
    }
    values = assumed | {
        "assumed": list(assumed),
        "capacity_ah": capacity_ah,
        "r0_ohm": {"soc": room.soc.tolist(), "ohm": room.r0_ohm.tolist()},
        "r1_ohm": {"soc": room.soc.tolist(), "ohm": room.r1_ohm.tolist()},
        "c1_f": float(room.c1_f.median()),
        "resistance_factor": {
            "temperature_c": means.index.astype(float).tolist(),
            "r0": factors.r0_ohm.tolist(),
            "r1": factors.r1_ohm.tolist(),
        },
        "tested_range_c": [float(means.index.min()), float(means.index.max())],
        "hysteresis_v": {"soc": GAP_KNOTS.tolist(), "voltage_v": half_gap.round(6).tolist()},
        "ocv": {"soc": rest.soc.tolist(), "voltage_v": rest.ocv_v.round(7).tolist()},
    }

    moved_ah = np.arange(0, 231.5, 0.5)  # the next point is below 10 % SOC
    voltage_v = np.interp(moved_ah, points.discharged_ah, points.voltage_v)
    drive = Drive(3600 * moved_ah / test_a, np.full(len(moved_ah), float(test_a)), voltage_v, "lfp280-discharge")
    run = replay(values, (drive, at_room(drive)), Start(1 - 1e-6, 1.0, ""))
    plateau_v = np.sqrt(np.mean((run.simulated_v - run.measured_v)[run.soc < 0.9] ** 2))
    return (
        f"Prismatic LFP, 280 Ah rated, with the {capacity_ah:.0f} Ah that were measured. From tables of 28 A tests at "
        "25 °C and of pulse tests at 15 to 35 °C, by R. Gray and C. Vagg (University of Bath), "
        f"doi 10.5281/zenodo.20813753, CC BY 4.0. RMS error on the 28 A discharge: {1e3 * run.rms_error_v:.0f} mV from "
        f"full to 24 % SOC, and {1e3 * plateau_v:.1f} mV below 90 %; that test also gave the OCV, so this is no "
        "independent check. The hysteresis is the gap at 28 A less the resistive drop, and overstates that at rest. "
        "The OCV above 95 % SOC is assumed, with the shape of the built-in cell lfp.",
        values,
    )


if __name__ == "__main__":
    for name, build in {"samsung-30t": samsung_30t, "a123-26650": a123_26650, "lfp-280": lfp_280}.items():
        description, values = build(Path(sys.argv[1]))
        (CELLS / f"{name}.toml").write_text(cell_text(name, description, values), encoding="utf-8")
        print(f"{name}: {description}")
