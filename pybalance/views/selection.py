"""Which rows and columns of a result its plots and its report show."""

import re

import numpy as np

from pybalance.results.data import Frame, ResultData


def time_unit(span_s: float) -> tuple[float, str]:
    for least, size, name in ((3 * 86400, 86400, "days"), (3 * 3600, 3600, "h"), (600, 60, "min"), (0.1, 1, "s")):
        if span_s >= least:
            return size, name
    return (1e-3, "ms") if span_s >= 1e-3 else (1e-6, "µs")


def window_of(result: ResultData) -> Frame:
    """The densely recorded rows of a switching run."""
    start, end = result.scenario.get("run", {}).get("waveform_window_s", (0, -1))
    times = result.signals["time_s"]
    dense = result.signals[(times >= start * (1 - 1e-12)) & (times <= end * (1 + 1e-12))]
    return dense if result.summary["resolution"] == "switching" else dense.iloc[:0]


def has_waveforms(result: ResultData) -> bool:
    return len(window_of(result)) > 2


def waveform_groups(rows: Frame) -> dict[str, list[str]]:
    """The columns of each panel; gates that never change and converters that rest are left out."""

    def matching(pattern: str, least: float = 0.0) -> list[str]:
        swing = {name: np.ptp(rows[name]) for name in rows if re.fullmatch(pattern, name)}
        return [name for name in swing if swing[name] > least * max(swing.values())]

    groups = {
        "Gates": matching(r"gate_.*"),
        "Converter current (A)": matching(r"(?!pack_)[a-z_]+_current(_\d+)?_a", 1e-3),
        "Converter voltage (V)": matching(r"(?!pack_)[a-z_]+_voltage(_\d+)?_v", 1e-3),
        "Cell current (A)": [name for name in rows if re.fullmatch(r"current_\d+_a", name)],
    }
    return {label: names for label, names in groups.items() if names}


def waveform_label(column: str) -> str:
    return re.sub(r"^gate_|_current|_voltage|_[av]$", "", column).replace("current_", "cell_").replace("_", " ")


def means_of(result: ResultData) -> Frame:
    """The rows outside the dense window, whose ripple would hide the means; all rows if those are few."""
    signals, dense = result.signals, window_of(result)
    return signals.drop(dense.index) if len(dense) and len(signals) - len(dense) > 10 else signals
