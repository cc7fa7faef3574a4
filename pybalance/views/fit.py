"""The picture of a fit: measured against simulated, and the fitted curves."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pybalance.results.replay import SCORED_ABOVE_SOC, Replay
from pybalance.views.plots import Plot


def plot_fit(cell: dict[str, Any], run: Replay) -> Figure:
    figure = Plot(figsize=(11, 8.5), layout="constrained")
    axes = figure.subplot_mosaic([["voltage"] * 3, ["error"] * 3, ["detail", "ocv", "ohm"]], height_ratios=[3, 2, 3])
    hours, error_mv = run.time_s / 3600, 1e3 * (run.simulated_v - run.measured_v)
    scored = run.soc > SCORED_ABOVE_SOC
    middle = int(np.argmax(np.abs(error_mv) * scored))
    detail = slice(max(middle - 100, 0), middle + 100)

    for name, time, rows in (("voltage", hours, slice(None)), ("detail", run.time_s, detail)):
        axes[name].plot(time[rows], run.measured_v[rows], color="0.25", linewidth=1.1, label="measured")
        axes[name].plot(time[rows], run.simulated_v[rows], color="C1", linewidth=0.7, label="simulated (FMU)")
    axes["voltage"].set(ylabel="Voltage (V)", title=f"RMS error {1e3 * run.rms_error_v:.1f} mV above 10 % SOC")
    axes["voltage"].legend(loc="lower left")
    axes["detail"].locator_params(axis="x", nbins=4)
    axes["detail"].set(xlabel="Time (s)", ylabel="Voltage (V)", title="Around the largest scored error")

    axes["error"].sharex(axes["voltage"])
    axes["error"].plot(hours, np.where(scored, error_mv, np.nan), linewidth=0.6)
    if not scored.all():
        unscored = np.where(scored, np.nan, error_mv)
        axes["error"].plot(hours, unscored, color="0.7", linewidth=0.6, label="below 10 % SOC, not scored")
        axes["error"].legend(loc="upper left")
    reach = max(1.2e3 * run.max_error_v, 1.0)
    axes["error"].set(xlabel="Time (h)", ylabel="Simulated − measured (mV)", ylim=(-reach, reach))

    axes["ocv"].plot(cell["ocv"]["soc"], cell["ocv"]["voltage_v"])
    axes["ocv"].set(xlabel="SOC", ylabel="OCV (V)", title=f"Capacity {cell['capacity_ah']:.4g} Ah")
    for pair in range(3):
        value = cell[f"r{pair}_ohm"]
        soc, ohm = (value["soc"], value["ohm"]) if isinstance(value, dict) else ([0, 1], [value] * 2)
        label = f"R{pair}" + (f", C{pair} = {cell[f'c{pair}_f']:,.0f} F" if pair else "")
        axes["ohm"].plot(soc, 1e3 * np.array(ohm), marker=".", label=label)
    axes["ohm"].set(xlabel="SOC", ylabel="Resistance (mΩ)", title="Resistances")
    axes["ohm"].set_ylim(0, 1.3 * axes["ohm"].dataLim.ymax)
    axes["ohm"].legend()
    for each in axes.values():
        each.grid(alpha=0.3)
    return figure
