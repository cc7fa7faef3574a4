"""Which rows and columns of a result its plots and its report show."""

import re

import numpy as np

from pybalance.results.data import Frame, ResultData

MOST_OUTPUTS = 16  # panels for the plant's own outputs


def window_of(result: ResultData) -> Frame:
    """The densely recorded rows of a switching run."""
    start, end = result.scenario.get("run", {}).get("waveform_window_s", (0, -1))
    times = result.signals["time_s"]
    dense = result.signals[(times >= start * (1 - 1e-12)) & (times <= end * (1 + 1e-12))]
    return dense if result.summary["resolution"] == "switching" else dense.iloc[:0]


def has_waveforms(result: ResultData) -> bool:
    return len(window_of(result)) > 2


def output_groups(result: ResultData) -> dict[str, list[str]]:
    """The columns of each of the plant's own outputs, by its panel's label. Earlier releases recorded none."""
    outputs = list(result.summary.get("plant_outputs", {}).items())[:MOST_OUTPUTS]
    return {
        f"{name} ({each['unit']})" if each["unit"] not in ("", "1") else name: each["columns"] for name, each in outputs
    }


def has_temperatures(result: ResultData) -> bool:
    """Those of the library's cells. A user's plant may have an output of the same name."""
    own = (name for names in output_groups(result).values() for name in names)
    return "temperature_1_c" in result.signals and "temperature_1_c" not in own


def board_group(result: ResultData) -> dict[str, list[str]]:
    """Like `output_groups`, for the balancer's thermal node."""
    has_node = result.summary.get("max_board_temperature_c") is not None
    return {"Board (°C)": ["board_temperature_c"]} if has_node else {}


def output_label(column: str) -> str:
    """In its own panel, an element needs only its index."""
    return ", ".join(re.findall(r"(?<=_)\d+(?=_|$)", column)) or column.replace("board_temperature_c", "board")


def waveform_groups(result: ResultData) -> dict[str, list[str]]:
    """The columns of each panel; gates that never change and converters that rest are left out."""
    rows = window_of(result).drop(columns=[name for names in output_groups(result).values() for name in names])

    def matching(pattern: str, least: float = 0.0) -> list[str]:
        swing = {name: np.ptp(rows[name]) for name in rows if re.fullmatch(pattern, name)}
        return [name for name in swing if swing[name] > least * max(swing.values())]

    groups = {
        "Gates": matching(r"gate_.*"),
        "Converter current (A)": matching(r"(?!pack_)[a-z_]+_current(_\d+)?_a", 1e-3),
        "Converter voltage (V)": matching(r"(?!pack_)[a-z_]+_voltage(_\d+)?_v", 1e-3),
        **output_groups(result),
        "Cell current (A)": [name for name in rows if re.fullmatch(r"current_\d+_a", name)],
    }
    return {label: names for label, names in groups.items() if names}


def waveform_label(column: str) -> str:
    return re.sub(r"^gate_|_current|_voltage|_[av]$", "", column).replace("current_", "cell_").replace("_", " ")


def means_of(result: ResultData) -> Frame:
    """The rows outside the dense window, whose ripple would hide the means; all rows if those are few."""
    signals, dense = result.signals, window_of(result)
    return signals.drop(dense.index) if len(dense) and len(signals) - len(dense) > 10 else signals
