"""One made-up test of a cell, for writing out in the shapes that loggers use."""

import datetime as dt

import numpy as np
import pytest

TIME_S = np.arange(16) * 10.0
CURRENT_A = np.array([0, 0, 0, 3, 3, 3, 3, 3, 0, 0, 0, -1, -1, -1, 0, 0.0])  # positive discharges
MOVED_AH = np.r_[0, np.cumsum(CURRENT_A[:-1])] / 360
VOLTAGE_V = np.round(3.95 - 0.03 * CURRENT_A - 0.36 * MOVED_AH, 4)
STAMPS = [dt.datetime(2025, 2, 17, 12, 59) + dt.timedelta(seconds=s) for s in TIME_S]


def written(folder, columns, delimiter=",", above=""):
    """A text file of (name, values) columns, or of a dictionary of them. A single value fills its column."""
    columns = list(columns.items()) if isinstance(columns, dict) else columns
    size = max(len(values) for _, values in columns if np.ndim(values))
    texts = [[name, *(_text(v) for v in (values if np.ndim(values) else [values] * size))] for name, values in columns]
    quoted = [[f'"{text}"' if delimiter in text else text for text in column] for column in texts]
    path = folder / "log.csv"
    path.write_text(above + "".join(delimiter.join(row) + "\n" for row in zip(*quoted, strict=True)), encoding="utf-8")
    return path


def _text(value):
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def assert_is_the_test(report, cells=1):
    assert report["duration_s"] == pytest.approx(150, abs=0.1)
    assert report["discharged_ah"] == pytest.approx(MOVED_AH[-1], rel=2e-3)
    extremes = (report["min_voltage_v"], report["max_voltage_v"])
    assert extremes == pytest.approx((cells * VOLTAGE_V.min(), cells * VOLTAGE_V.max()))


def said(report, words):
    return any(words in note for note in report["notes"])
