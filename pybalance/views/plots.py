"""Matplotlib figures of a result. They are made without pyplot, so they need no display and leave no state."""

import io
import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from pybalance.errors import InputError, nearest
from pybalance.results.data import ResultData, per_cell
from pybalance.results.life import is_life
from pybalance.results.ownership import PLOT_MARK
from pybalance.views.fonts import choose_fonts
from pybalance.views.life_curves import loss_curves, usable_curves
from pybalance.views.life_words import end_of_life
from pybalance.views.selection import (
    board_group,
    has_temperatures,
    has_waveforms,
    means_of,
    output_groups,
    output_label,
    waveform_groups,
    waveform_label,
    window_of,
)
from pybalance.views.units import energy_unit, time_unit
from pybalance.views.verdict import verdict

_MOST_LABELS = 12
_MOST_POINTS = 2_500_000  # of a panel; Matplotlib takes about 50 bytes for each
_DPI = 110
_LIFE_LINES: dict[str, dict[str, Any]] = {
    "perfect balancer": {"color": "C2", "linewidth": 1.2},
    "cells level at the top": {"color": "C1", "linewidth": 1.2, "linestyle": "--", "zorder": 3},
    "this balancer": {"color": "C0", "linewidth": 2.4},
    "no balancer": {"color": "C3", "linewidth": 1.2},
}
_LOSSES = {
    "0.7": "ageing: balancing\ndoes not help",
    "C4": "spread of capacity:\nonly converters help",
    "C1": "imbalance:\nresistors help too",
}


class Plot(Figure):
    """A figure that shows itself in a notebook, and finds fonts for its users' names."""

    def draw(self, renderer: Any) -> None:
        choose_fonts(self)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return png(self)


def png(figure: Figure, dpi: float = 90) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=dpi, metadata={"Software": PLOT_MARK})
    return data.getvalue()


def pictures(result: ResultData) -> dict[str, bytes]:
    """The plots of a result folder, by file name."""
    kinds = ("overview", "waveforms") if has_waveforms(result) else ("overview",)
    return {f"{kind}.png": png(draw(result, kind), _DPI) for kind in kinds}


def draw(result: ResultData, kind: str | None) -> Figure:
    kinds = {"overview": _life if is_life(result.summary) else _overview, "waveforms": _waveforms}
    kind = kind or ("waveforms" if has_waveforms(result) else "overview")
    if kind not in kinds:
        raise InputError(f"There is no plot '{kind}'. {nearest(kind, kinds)}")
    if kind == "waveforms" and not has_waveforms(result):
        raise InputError("This result has no waveforms. Run at switching resolution, or zoom in on a moment.")
    return kinds[kind](result)


def _panels(count: int, title: str, heights: tuple[float, ...] | None = None) -> tuple[Figure, Any]:
    """Fixed margins: Matplotlib's layout engines would double the time to draw."""
    above = 0.75 + 0.19 * max(title.count("\n") - 2, 0)
    height = 0.55 + above + 1.8 * (sum(heights) if heights else count)
    figure = Plot(figsize=(9, height), dpi=_DPI)
    figure.subplots_adjust(left=0.11, right=0.81, top=1 - above / height, bottom=0.55 / height, hspace=0.14)
    axes = figure.subplots(count, 1, sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    figure.text(0.11, 1 - 0.15 / height, title, va="top", fontsize=11, parse_math=False)
    for panel in axes:
        panel.grid(alpha=0.3)
        panel.margins(x=0)
        panel.ticklabel_format(useOffset=False)
    return figure, axes


def _legend(panel: Any, reverse: bool = False) -> None:
    if 0 < (count := len(panel.get_legend_handles_labels()[0])) <= _MOST_LABELS:
        style = {"frameon": False, "fontsize": 8, "labelspacing": 0.5 if count <= 10 else 0.2}  # to fit the panel
        panel.legend(loc="upper left", bbox_to_anchor=(1.01, 1), reverse=reverse, **style)


def _colours(n: int) -> Any:
    return colormaps["tab10"](np.arange(n)) if n <= 10 else colormaps["viridis"](np.linspace(0, 0.95, n))


def _name(result: ResultData) -> str:
    return textwrap.shorten(result.summary["name"], 80, placeholder="...")


def _overview(result: ResultData) -> Figure:
    signals, n = means_of(result), len(result.summary["final_soc"])
    signals = signals.iloc[:: 1 + len(signals) * n // _MOST_POINTS]
    panels = [
        ("soc_{}", "SOC (%)", 100),
        ("voltage_{}_v", "Cell voltage (V)", 1),
        ("current_{}_a", "Cell current (A)", 1),
    ]
    if "soh_1" in signals:
        panels.insert(0, ("soh_{}", "SOH (%)", 100))
    if has_temperatures(result):
        panels.append(("temperature_{}_c", "Cell temperature (°C)", 1))
    outputs = board_group(result) | output_groups(result)
    figure, axes = _panels(
        len(panels) + len(outputs), f"{_name(result)}\n{textwrap.fill(verdict(result.summary, result.scenario), 90)}"
    )
    size, unit = time_unit(result.summary["end_time_s"])
    time, colours = signals["time_s"].to_numpy() / size, _colours(n)
    for panel, (pattern, label, scale) in zip(axes[: len(panels)], panels, strict=True):
        style = {
            "drawstyle": "steps-post" if pattern.startswith("current") else "default",
            "marker": "o" * (len(time) == 1),
        }
        for k in range(n):
            values = scale * signals[pattern.format(k + 1)].to_numpy()
            panel.plot(time, values, color=colours[k], linewidth=1.2, label=f"cell {k + 1}", **style)
            if pattern == "soc_{}" and (estimate := signals.get(f"soc_estimate_{k + 1}")) is not None:
                panel.plot(time, scale * estimate.to_numpy(), ":", color=colours[k], linewidth=1)
        panel.set_ylabel(f"{label}\ndotted: estimate" if pattern == "soc_{}" and "soc_estimate_1" in signals else label)
    sampled = "\nat each period's start" * (len(means_of(result)) < len(result.signals))
    for panel, (label, names) in zip(axes[len(panels) :], outputs.items(), strict=True):
        for name, colour in zip(names, _colours(len(names)), strict=True):
            panel.plot(time, signals[name].to_numpy(), color=colour, linewidth=1.2, label=output_label(name))
        panel.set_ylabel(label + sampled, parse_math=False)
        _legend(panel)
    _mark_faults(axes, result, size)
    _name_cells(axes[0], n)
    axes[-1].set_xlabel(f"Time ({unit})")
    return figure


def _mark_faults(axes: Any, result: ResultData, size: float) -> None:
    for fault in result.summary.get("faults", ())[:_MOST_LABELS]:
        for panel in axes:
            panel.axvline(fault["at_s"] / size, color="0.3", linestyle="--", linewidth=0.8)


def _name_cells(panel: Any, n: int) -> None:
    _legend(panel)
    if n > _MOST_LABELS:
        panel.text(1.02, 1, f"cell 1: dark\ncell {n}: light", transform=panel.transAxes, va="top", fontsize=8)


def _life(result: ResultData) -> Figure:
    summary, signals, n = result.summary, result.signals, len(result.summary["final_soc"])
    title = f"{_name(result)}\n{textwrap.fill(verdict(summary, result.scenario), 92)}"
    figure, axes = _panels(4, title, heights=(1.6, 1, 1, 0.7))
    (usable, lost, cells, consumed), (size, unit) = axes, time_unit(summary["end_time_s"])
    time = signals["time_s"].to_numpy() / size

    wh, name = energy_unit(summary["initial_perfect_wh"])
    for label, values in usable_curves(result).items():
        usable.plot(time, values / wh, label=label, **_LIFE_LINES[str(label)])
    least_wh = end_of_life(result.scenario) * summary["initial_usable_wh"]
    usable.axhline(least_wh / wh, color="0.3", linestyle=":", linewidth=1.2, label="end of life")
    usable.set_ylabel(f"Usable energy ({name})")

    losses = loss_curves(result)
    wh, name = energy_unit(losses.sum(axis=1).max())
    lost.stackplot(time, losses.to_numpy().T / wh, labels=_LOSSES.values(), colors=_LOSSES.keys())
    lost.set_ylabel(f"Lost ({name})")

    for k, (values, colour) in enumerate(zip(per_cell(signals, "capacity_{}_ah", n).T, _colours(n), strict=True)):
        cells.plot(time, values, color=colour, linewidth=1.2 if n <= _MOST_LABELS else 0.6, label=f"cell {k + 1}")
    cells.set_ylabel("Capacity (Ah)")

    wh, name = energy_unit(summary["balancer_loss_wh"])
    consumed.plot(time, signals["balancer_loss_wh"] / wh, color="C0")
    consumed.set(ylabel=f"Consumed by the\nbalancer ({name})", xlabel=f"Time ({unit})")
    _legend(usable)
    _legend(lost, reverse=True)
    _name_cells(cells, n)
    _mark_faults(axes, result, size)
    return figure


def _waveforms(result: ResultData) -> Figure:
    rows = window_of(result)
    groups, start = waveform_groups(result), rows["time_s"].iloc[0]
    figure, axes = _panels(len(groups), f"{_name(result)}\nWaveforms from {start:.6g} s")
    size, unit = time_unit(rows["time_s"].iloc[-1] - start)
    time = (rows["time_s"].to_numpy() - start) / size
    for panel, (label, names) in zip(axes, groups.items(), strict=True):
        name_of = output_label if label in output_groups(result) else waveform_label
        for k, (name, colour) in enumerate(zip(names, _colours(len(names)), strict=True)):
            values = rows[name].to_numpy() * 0.8 - k if label == "Gates" else rows[name].to_numpy()
            panel.plot(time, values, color=colour, linewidth=1, label=name_of(name))
        if label == "Gates":
            panel.set_yticks([])
        panel.set_ylabel(label, parse_math=False)
        _legend(panel)
    axes[-1].set_xlabel(f"Time ({unit})")
    return figure
