"""A study's plot: time, loss and board temperature against a swept number, as distributions, or design by design."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from pybalance.results.study_table import BOARD, groups, has_board, percentiles, sound, values_of
from pybalance.views.plots import Plot
from pybalance.views.units import time_unit

_MOST_LINES = 10
_MOST_BARS = 30


def draw(name: str, table: pd.DataFrame, keys: dict[str, int], samples: int) -> Figure:
    """`keys` are the columns that tell one design from another, each with its number of values."""
    numeric = [key for key in keys if table[key].dtype.kind in "if" and not key.endswith(".seed")]
    across = max(numeric, key=keys.__getitem__, default=None)
    every = groups(table, [key for key in keys if key != across])
    bars = across is None and (samples == 1 or len(every) > _MOST_LINES)
    shown = every[: _MOST_BARS if bars else _MOST_LINES]

    measures = [_first_measure(table), ("loss_j", "Loss (J)", 1.0)]
    measures += [(BOARD, "Highest board temperature (°C)", 1.0)] * has_board(table)
    height = 2 + 0.3 * max(len(shown), 3) if bars else 4.8
    figure = Plot(figsize=(4 + 3 * len(measures), height), dpi=110, layout="constrained")
    axes = figure.subplots(1, len(measures), sharey=bars)
    for panel, (column, label, size) in zip(axes, measures, strict=True):
        panel.grid(alpha=0.3)
        panel.set_axisbelow(True)
        if across:
            _lines(panel, shown, across, column, size)
            panel.set(xlabel=_literal(across), ylabel=label)
        elif bars:
            _bars(panel, shown, column, size)
            panel.set(xlabel=label)
        else:
            _distributions(panel, shown, column, size)
            panel.set(xlabel=label, ylabel="Share of runs (%)", ylim=(0, 101))
    if not bars and len(shown) > 1:
        labels = [_literal(label) for label, _ in shown]
        figure.legend(axes[1].lines, labels, loc="outside lower center", ncols=min(len(shown), 3), frameon=False)

    failed, never = int(table["error"].notna().sum()), int(table["balanced"].eq(False).sum())
    facts = [f"{len(table)} runs", *[f"{failed} failed"] * bool(failed)]
    facts += [f"{never} did not balance"] * bool(never and table["balance_time_s"].notna().any())
    unsound = int((~sound(table)).sum())
    facts += [f"{unsound} harmful or only seemingly balanced"] * bool(unsound)
    facts += ["median and 5th to 95th percentile"] * bool(samples > 1 and (across or bars))
    facts += [f"the first {len(shown)} of {len(every)} designs"] * (len(shown) < len(every))
    figure.suptitle(f"{_literal(name, 100)}\n{'; '.join(facts)}", fontsize=11)
    return figure


def _literal(text: str, width: int = 45) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    words = " ".join(text.split())
    return (words if len(words) <= width else f"{words[: width - 3]}...").replace("$", r"\$")


def _first_measure(table: pd.DataFrame) -> tuple[str, str, float]:
    times = table["balance_time_s"].dropna()
    if times.empty:
        return "soc_range", "SOC range at the end (%)", 0.01
    size, unit = time_unit(float(times.max()) or 1.0)
    return "balance_time_s", f"Time to balance ({unit})", size


def _finite(values: Any) -> Any:
    return np.where(np.isfinite(values), values, np.nan)


def _lines(panel: Any, shown: list[tuple[str, pd.DataFrame]], across: str, column: str, size: float) -> None:
    for k, (_, rows) in enumerate(shown):
        points = {x: percentiles(part, column) for x, part in rows.groupby(across)}
        low, middle, high = _finite(np.array(list(points.values())).reshape(-1, 3).T) / size
        panel.plot(list(points), middle, marker="o", markersize=4, color=f"C{k}")
        panel.fill_between(list(points), low, high, alpha=0.15, color=f"C{k}", linewidth=0)
    places = shown[0][1][across]
    if 0 < 30 * places.min() <= places.max():
        panel.set_xscale("log")
        panel.xaxis.set_minor_formatter(NullFormatter())
    panel.set_ylim(bottom=None if column == BOARD else 0)


def _distributions(panel: Any, shown: list[tuple[str, pd.DataFrame]], column: str, size: float) -> None:
    for _, rows in shown:
        values = values_of(rows, column) / size
        finite = values[np.isfinite(values)]
        places = np.concatenate([finite[:1], finite])
        panel.step(places, 100 * np.arange(len(places)) / max(len(values), 1), where="post")


def _bars(panel: Any, shown: list[tuple[str, pd.DataFrame]], column: str, size: float) -> None:
    figures = np.array([percentiles(rows, column) for _, rows in shown]) / size
    low, middle, high = _finite(figures.T)
    places = np.arange(len(shown))
    panel.barh(places, np.nan_to_num(middle), height=0.6)
    panel.hlines(places, low, high, color="black")
    for place in places[np.isnan(middle)]:
        lack = " no thermal node" if column == BOARD else " did not balance"
        panel.text(0, place, lack if np.isinf(figures[place, 1]) else " failed", va="center")
    panel.set_yticks(places, [_literal(label) for label, _ in shown])
    panel.set(ylim=(len(shown) - 0.5, -0.5), xlim=(None if column == BOARD else 0, None))
