"""The time-against-loss plot of a comparison."""

import textwrap
from itertools import cycle

import pandas as pd
from matplotlib import colormaps, ticker
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pybalance.views.plots import Plot
from pybalance.views.units import time_unit


def _short(name: str) -> str:
    """A user's class, without its file."""
    return name.rpartition(":")[2].lstrip("_")


def draw(name: str, table: pd.DataFrame) -> Figure:
    """Colour is the topology, and the marker the controller."""
    done = table[table["balanced"]]
    figure = Plot(figsize=(9, 5.2), dpi=110)
    figure.subplots_adjust(left=0.1, right=0.75, top=0.88, bottom=0.11)
    axes = figure.subplots()
    missing = f"; {len(table) - len(done)} that did not are not shown" if len(done) < len(table) else ""
    title = f"{textwrap.shorten(name, 80, placeholder='...')}\nDesigns that balanced soundly: {len(done)}{missing}"
    figure.text(0.1, 0.97, title, va="top", fontsize=11, parse_math=False)
    size, unit = time_unit(float(done["balance_time_s"].min()) if len(done) else 1.0)
    colours = dict(zip(sorted(set(done["topology"])), cycle(colormaps["tab10"](range(10)))))
    markers = dict(zip(sorted(set(done["controller"]) - {"optimal"}), cycle("osD^vPXh"))) | {"optimal": "*"}
    for run in done.itertuples():
        style = {"color": colours[run.topology], "marker": markers[run.controller], "alpha": 0.85}
        axes.plot(run.balance_time_s / size, run.loss_j, markersize=12 if run.controller == "optimal" else 6, **style)
    for topology, runs in done[done["bound_time_s"] > 0].groupby("topology"):
        axes.axvline(runs["bound_time_s"].iloc[0] / size, color=colours[topology], linestyle=":", linewidth=1)
    for axis, scale, values in (
        (axes.xaxis, axes.set_xscale, done["balance_time_s"]),
        (axes.yaxis, axes.set_yscale, done["loss_j"]),
    ):
        if values.max() > 8 * values.min() > 1e-4 * values.max():
            scale("log")
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if values.max() < 1e3 * values.min() else (1,)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(ticker.NullFormatter())
    axes.set(xlabel=f"Time to balance ({unit})", ylabel="Loss (J)")
    axes.grid(alpha=0.2)
    keys = [Line2D([], [], color=colour, linewidth=5, label=_short(topology)) for topology, colour in colours.items()]
    for kind in sorted(set(done["controller"])):
        label = _short(kind)
        keys.append(Line2D([], [], color="0.3", marker=markers[kind], linestyle="", label=label))
    keys.append(Line2D([], [], color="0.3", linestyle=":", linewidth=1, label="bound on the time"))
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=9)
    return figure
