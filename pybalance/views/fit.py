"""The picture of a fit: the cell's curves, and measured against simulated for each test."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pybalance.results.replay import SCORED_ABOVE_SOC, Replay
from pybalance.views.plots import Plot

_MEASURED: dict[str, Any] = {"color": "0.25", "linewidth": 1.1, "label": "measured"}
_SIMULATED: dict[str, Any] = {"color": "C1", "linewidth": 0.7, "label": "simulated (FMU)"}


def plot_fit(cell: dict[str, Any], fitted: Sequence[Replay], checks: Sequence[Replay]) -> Figure:
    runs = [("fitted", run) for run in fitted] + [("check", run) for run in checks]
    figure = Plot(figsize=(13, 3.2 + 2.3 * len(runs)), layout="constrained")
    grid = figure.add_gridspec(2, 1, height_ratios=[3.2, 2.3 * len(runs)])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    curves = top.subplots(1, 3 if "resistance_factor" in cell else 2)
    for axes, draw in zip(curves, (_ocv, _resistances, _factors), strict=False):
        draw(axes, cell)
    rows = bottom.subplots(len(runs), 3, squeeze=False, width_ratios=[4, 4, 3])
    for (voltage, error, third), (role, run) in zip(rows, runs, strict=True):
        _voltage(voltage, run, role)
        _error(error, run)
        (_detail if run.rms_error_k is None else _temperature)(third, run)
    rows[0, 0].legend(loc="lower left", fontsize="small")
    for axes in (*curves, *rows.flat):
        axes.grid(alpha=0.3)
        axes.title.set_fontsize("medium")
    return figure


def _voltage(axes: Axes, run: Replay, role: str) -> None:
    axes.plot(run.time_s / 3600, run.measured_v, **_MEASURED)
    axes.plot(run.time_s / 3600, run.simulated_v, **_SIMULATED)
    name = Path(run.file).name.encode(errors="replace").decode()
    axes.set(xlabel="Time (h)", ylabel="Voltage (V)")
    axes.set_title(f"{name if len(name) < 45 else '…' + name[-43:]} ({role})", parse_math=False)


def _error(axes: Axes, run: Replay) -> None:
    hours, error_mv, scored = run.time_s / 3600, 1e3 * (run.simulated_v - run.measured_v), run.soc > SCORED_ABOVE_SOC
    axes.plot(hours, np.where(scored, error_mv, np.nan), linewidth=0.6)
    if not scored.all():
        axes.plot(hours, np.where(scored, np.nan, error_mv), color="0.7", linewidth=0.6, label="below 10 % SOC")
        axes.legend(loc="upper center", fontsize="small")
    reach = max(1.2e3 * run.max_error_v, 1.0)
    axes.set(xlabel="Time (h)", ylabel="Sim. − measured (mV)", ylim=(-reach, reach))
    axes.set_title(f"RMS error {1e3 * run.rms_error_v:.1f} mV above 10 % SOC")


def _detail(axes: Axes, run: Replay) -> None:
    middle = int(np.argmax(np.abs(run.simulated_v - run.measured_v) * (run.soc > SCORED_ABOVE_SOC)))
    rows = slice(max(middle - 100, 0), middle + 100)
    axes.plot(run.time_s[rows], run.measured_v[rows], **_MEASURED)
    axes.plot(run.time_s[rows], run.simulated_v[rows], **_SIMULATED)
    axes.locator_params(axis="x", nbins=4)
    axes.set(xlabel="Time (s)", ylabel="Voltage (V)", title="Around the largest scored error")


def _temperature(axes: Axes, run: Replay) -> None:
    for values, style in ((run.measured_c, _MEASURED), (run.simulated_c, _SIMULATED)):
        axes.plot(run.time_s / 3600, np.asarray(values), **style)
    axes.set(xlabel="Time (h)", ylabel="Case (°C)", title=f"RMS error {run.rms_error_k:.2f} K")


def _ocv(axes: Axes, cell: dict[str, Any]) -> None:
    soc, ocv = np.array(cell["ocv"]["soc"]), np.array(cell["ocv"]["voltage_v"])
    axes.plot(soc, ocv, label="OCV")
    if gap := cell.get("hysteresis_v"):
        half = np.interp(soc, gap["soc"], gap["voltage_v"])
        axes.fill_between(soc, ocv - half, ocv + half, alpha=0.3, linewidth=0, label="hysteresis")
        axes.legend(fontsize="small")
    axes.set(xlabel="SOC", ylabel="OCV (V)", title=f"Capacity {cell['capacity_ah']:.4g} Ah")


def _resistances(axes: Axes, cell: dict[str, Any]) -> None:
    for pair in range(3):
        value = cell[f"r{pair}_ohm"]
        soc, ohm = (value["soc"], value["ohm"]) if isinstance(value, dict) else ([0, 1], [value] * 2)
        label = f"R{pair}" + (f", C{pair} = {cell[f'c{pair}_f']:,.0f} F" if pair else "")
        axes.plot(soc, 1e3 * np.array(ohm), marker=".", label=label)
    at = " at 25 °C" if "resistance_factor" in cell else ""
    lag = f"; diffusion lag {cell['diffusion_lag_s']:.0f} s" if "diffusion_lag_s" in cell else ""
    axes.set(xlabel="SOC", ylabel="Resistance (mΩ)", title=f"Resistances{at}{lag}")
    axes.set_ylim(0, 1.4 * axes.dataLim.ymax)
    axes.legend(fontsize="small")


def _factors(axes: Axes, cell: dict[str, Any]) -> None:
    table = dict(cell["resistance_factor"])
    celsius = table.pop("temperature_c")
    for name, factors in table.items():
        axes.plot(celsius, factors, marker=".", label=name if name == "diffusion" else name.upper())
    axes.set(xlabel="Cell temperature (°C)", ylabel="Factor", title="Against 25 °C", ylim=(0, None))
    axes.legend(fontsize="small")
