"""Rows of signals, in bounded memory."""

from typing import Any

import numpy as np

from pybalance.results.data import Frame
from pybalance.scenario.pack import Floats

Row = tuple[Floats, dict[str, Any]]  # the plant's columns, of which the first is the time, and the sources' signals
_FEW_ROWS = 4000


def _time_of(row: Row) -> float:
    values, _ = row
    return values[0]


class Recorder:
    """Keeps every `stride`-th row, and doubles the stride whenever there are too many.

    Each of `sources` has a dictionary `signals`, which is recorded with the row.
    """

    def __init__(self, columns: list[str], max_rows: int) -> None:
        self.columns, self.max_rows = columns, max_rows - 1  # the last row is added at the end
        self.sources: list[Any] = []
        self.rows: list[Row] = []
        self.kept: list[Row] = []  # never thinned
        self.stride, self.offered, self.is_paused = 1, -1, False

    def due(self) -> bool:
        if self.is_paused:
            return False
        self.offered += 1
        return not self.offered % self.stride

    def add(self, values: Floats, kept: bool = False) -> None:
        (self.kept if kept else self.rows).append(self._row(values))
        if len(self.rows) > self.max_rows:
            del self.rows[1::2]
            self.stride *= 2

    def make_room(self) -> None:
        """After memory has run out: few enough rows to be saved."""
        while len(self.rows) > _FEW_ROWS:
            del self.rows[1::2]
        del self.kept[_FEW_ROWS:]

    def _row(self, values: Floats) -> Row:
        signals = {name: value for source in self.sources for name, value in source.signals.items()}
        return values, {k: np.array(v) if isinstance(v, np.ndarray | list) else v for k, v in signals.items()}

    def frame(self, last: Floats | None) -> Frame:
        import pandas as pd

        rows = sorted(self.rows + self.kept, key=_time_of)
        if last is not None:
            final = self._row(last)
            rows = [*(row for row in rows if _time_of(row) < _time_of(final)), final]
        frame = pd.DataFrame(
            np.array([values for values, _ in rows]).reshape(-1, len(self.columns)), columns=self.columns, copy=False
        )
        whole = [name for name in self.columns if name in ("source", "target") or name.startswith("gate_")]
        extra: dict[str, Any] = {}
        for name, example in {name: value for _, signals in rows for name, value in signals.items()}.items():
            if np.ndim(example) == 1:
                absent = np.full(len(example), np.nan)
                found = (signals.get(name, absent) for _, signals in rows)
                table = np.array([value if np.shape(value) == absent.shape else absent for value in found])
                pattern = str(name) if "{}" in str(name) else f"{name}_{{}}"
                extra |= {pattern.replace("{}", str(k + 1)): table[:, k] for k in range(len(example))}
            else:
                extra[str(name)] = [signals.get(name) for _, signals in rows]
        extra = {f"controller_{name}" if name in frame else name: values for name, values in extra.items()}
        for name in whole:
            frame[name] = frame[name].astype(int)
        return pd.concat([frame, pd.DataFrame(extra, index=frame.index)], axis=1)
