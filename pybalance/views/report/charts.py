"""The report's curves as compact data, whose size is bounded however many cells and rows there are."""

import base64
import re
from typing import Any

import numpy as np

from pybalance.results.data import Frame, ResultData, per_cell
from pybalance.results.life import is_life
from pybalance.scenario.pack import Floats
from pybalance.views.life_curves import loss_curves, usable_curves
from pybalance.views.life_words import end_of_life
from pybalance.views.selection import has_waveforms, means_of, output_groups, waveform_groups, waveform_label, window_of
from pybalance.views.units import energy_unit

MOST_CURVES, MOST_POINTS, MOST_OTHER_PANELS = 12, 4000, 8
_GAP = 65535  # stands for a value that is missing; the others span each curve's own range
_SHOWN = (
    r"time_s|pack_current_a|gate_.*|(soc|soh|soc_estimate)_\d+|voltage_\d+_v|current_\d+_a"
    r"|(temperature_\d+|board_temperature)_c"
)


def charts(result: ResultData) -> list[dict[str, Any]]:
    """Each chart is a stack of panels with one time axis."""
    if is_life(result.summary):
        return [_life(result)]
    found = [_waveforms(result)] if has_waveforms(result) else []
    if "zoom" not in result.summary:
        rows, outputs = means_of(result), output_groups(result)
        sampled = ", at each period's start" * (len(rows) < len(result.signals))
        own = [_panel(label + sampled, names, rows[names].to_numpy(float)) for label, names in outputs.items()]
        rest = rows.drop(columns=[name for names in outputs.values() for name in names])
        overview = _overview(rest, len(result.summary["final_soc"]))
        found += [overview, _chart("The plant's own outputs", rows, own), _others(rest, found)]
    return [chart for chart in found if chart["panels"]]


def _overview(rows: Frame, n: int) -> dict[str, Any]:
    soc = 100 * per_cell(rows, "soc_{}", n)
    shown = _spread_over(np.argsort(soc[0], kind="stable"))
    names = [f"cell {k + 1}" for k in range(n)]

    def cells(label: str, values: Floats, held: bool = False) -> dict[str, Any]:
        return _panel(label, names, values, shown, held)

    panels = [cells("SOH (%)", 100 * per_cell(rows, "soh_{}", n))] if "soh_1" in rows else []
    panels.append(cells("SOC (%)", soc))
    if n > 1:
        spread = np.c_[np.ptp(soc, axis=1), soc.std(axis=1)]
        panels.append(_panel("SOC spread (points)", ["range", "standard deviation"], spread))
    if "soc_estimate_1" in rows:
        panels.append(cells("Estimated less true SOC (points)", 100 * per_cell(rows, "soc_estimate_{}", n) - soc))
    panels.append(cells("Cell voltage (V)", per_cell(rows, "voltage_{}_v", n)))
    panels.append(cells("Cell current (A), positive discharges", per_cell(rows, "current_{}_a", n), held=True))
    if "temperature_1_c" in rows:
        panels.append(cells("Cell temperature (°C)", per_cell(rows, "temperature_{}_c", n)))
    if "board_temperature_c" in rows:
        panels.append(_panel("Board temperature (°C)", ["board"], rows[["board_temperature_c"]].to_numpy()))
    if rows["pack_current_a"].any():
        panels.append(_panel("Load current (A)", ["pack"], rows[["pack_current_a"]].to_numpy(), held=True))
    return _chart("The run", rows, panels)


def _life(result: ResultData) -> dict[str, Any]:
    def energies(label: str, wh: Frame) -> dict[str, Any]:
        size, unit = energy_unit(wh.max().max())
        return _panel(f"{label} ({unit})", list(wh), wh.to_numpy(float) / size)

    rows, n = result.signals, len(result.summary["final_soc"])
    least_wh = end_of_life(result.scenario) * result.summary["initial_usable_wh"]
    capacity_ah, names = per_cell(rows, "capacity_{}_ah", n), [f"cell {k + 1}" for k in range(n)]
    panels = [
        energies("Usable energy", usable_curves(result).assign(**{"end of life": least_wh})),
        energies("Lost to each cause", loss_curves(result)),
        _panel("Capacity (Ah)", names, capacity_ah, _spread_over(np.argsort(capacity_ah[-1], kind="stable"))),
        energies("Consumed by the balancer", rows[[]].assign(balancer=rows["balancer_loss_wh"])),
    ]
    return _chart("The pack's life", rows, panels)


def _waveforms(result: ResultData) -> dict[str, Any]:
    rows, panels = window_of(result), []
    for label, columns in waveform_groups(result).items():
        names, values = [waveform_label(name) for name in columns], rows[columns].to_numpy(float)
        if label == "Gates":
            title = label if len(names) <= MOST_CURVES else f"Gates: the first {MOST_CURVES} of {len(names)} that move"
            panels.append(_panel(title, names[:MOST_CURVES], values[:, :MOST_CURVES], held=True) | {"lanes": True})
        else:
            panels.append(_panel(label, names, values))
    return _chart("Waveforms", rows, panels) | {"fromStart": True}


def _others(rows: Frame, earlier: list[dict[str, Any]]) -> dict[str, Any]:
    """The topology's and the controller's signals; columns that differ only in a number share a panel."""
    groups: dict[str, list[str]] = {}
    for name, kind in rows.dtypes.items():
        if kind.kind in "fiub" and not re.fullmatch(_SHOWN, name):
            groups.setdefault(re.sub(r"_\d+(?=_|$)", "_K", name), []).append(name)
    drawn = {name for chart in earlier for panel in chart["panels"] for name in panel["names"]}
    kept = [group for group in groups.items() if not drawn & {waveform_label(name) for name in group[1]}]
    kept.sort(key=lambda group: group[0].startswith(("rc1_", "rc2_")))
    panels = [
        _panel(label, names, rows[names].to_numpy(float), held=not label.endswith("_v"))
        for label, names in kept[:MOST_OTHER_PANELS]
    ]
    return _chart("Other signals", rows, panels) | {"folded": True}


def _spread_over(order: Any) -> list[int]:
    """At most MOST_CURVES indices, evenly from the first of `order` to the last."""
    return sorted(order[np.linspace(0, len(order) - 1, min(len(order), MOST_CURVES)).round().astype(int)].tolist())


def _panel(
    label: str, names: list[str], values: Floats, shown: list[int] | None = None, held: bool = False
) -> dict[str, Any]:
    """Too many curves give way to some of them, between the highest and the lowest of all."""
    band = len(names) > MOST_CURVES
    if band:
        shown = shown or _spread_over(np.arange(len(names)))
        values = np.c_[values[:, shown], np.fmax.reduce(values, axis=1), np.fmin.reduce(values, axis=1)]
        names = [*(names[k] for k in shown), f"highest of {len(names)}", f"lowest of {len(names)}"]
    return {"label": label[:200], "names": [name[:60] for name in names], "curves": values, "band": band, "held": held}


def _chart(title: str, rows: Frame, panels: list[dict[str, Any]]) -> dict[str, Any]:
    time = rows["time_s"].to_numpy(float)
    size = -(-len(time) // (MOST_POINTS // 2 - 1)) if len(time) > MOST_POINTS else 0
    for panel in panels:
        panel["curves"] = [_packed(_extremes(curve, size) if size else curve) for curve in panel["curves"].T]
    time = _extremes(time, size) if size else time
    return {"title": title, "time": _text(time.astype("<f8")), "panels": panels, "thinned": size}


def _extremes(curve: Floats, size: int) -> Floats:
    """The ends, and between them the lowest and highest of every `size` values, in their order: peaks survive."""
    blocks = np.pad(curve, (0, -len(curve) % size), mode="edge").reshape(-1, size)
    gaps = np.isnan(blocks)
    places = np.c_[np.where(gaps, np.inf, blocks).argmin(axis=1), np.where(gaps, -np.inf, blocks).argmax(axis=1)]
    return np.r_[curve[0], np.take_along_axis(blocks, np.sort(places), axis=1).ravel(), curve[-1]]


def _packed(curve: Floats) -> dict[str, Any]:
    known = np.abs(curve) < 1e300
    low, high = (float(curve[known].min()), float(curve[known].max())) if known.any() else (0.0, 0.0)
    step = (high - low) / (_GAP - 1)
    levels = np.where(known, np.rint((np.where(known, curve, low) - low) / (step or 1)), _GAP)
    return {"low": low, "step": step, "levels": _text(levels.astype("<u2"))}


def _text(values: Any) -> str:
    return base64.b64encode(values.tobytes()).decode()
