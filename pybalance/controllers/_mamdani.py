"""Mamdani inference (min, max) on two inputs, tabulated so that a control step costs three look-ups.

A variable's sets are triangles, given by their peaks: each falls to zero at its neighbours' peaks,
and the outer two end at their own. An input beyond the outer peaks counts as being at them.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pydantic import AfterValidator

from pybalance.scenario.pack import Floats

INPUT_SETS = 5
Peaks = tuple[float, ...]
Rules = tuple[tuple[int, ...], ...]  # the output's set, for each set of the row input and of the column input


def rising(count: int) -> AfterValidator:
    """The check of a scenario key that holds peaks."""

    def check(peaks: list[float]) -> list[float]:
        if len(peaks) != count or any(later <= earlier for earlier, later in pairwise(peaks)):
            raise ValueError(f"needs {count} rising numbers, the peaks of its triangles. Correct the list.")
        return peaks

    return AfterValidator(check)


def table_of(labels: Sequence[str]) -> AfterValidator:
    """The check of a scenario key that holds rules."""

    def check(rows: list[str]) -> list[str]:
        shape = f"Write {INPUT_SETS} rows, each a text of {INPUT_SETS} of the words {', '.join(labels)}."
        if len(rows) != INPUT_SETS:
            raise ValueError(f"has {len(rows)} rows. {shape}")
        for number, row in enumerate(rows, 1):
            if len(row.split()) != INPUT_SETS or not set(row.split()) <= set(labels):
                raise ValueError(f"has {row[:60]!r} as row {number}. {shape}")
        return rows

    return AfterValidator(check)


def parse_rules(rows: Sequence[str], labels: Sequence[str]) -> Rules:
    return tuple(tuple(labels.index(word) for word in row.split()) for row in rows)


class Surface(NamedTuple):
    """The output in bins of the two inputs. The last axes of `values` are the bins."""

    row_edges: Floats
    column_edges: Floats
    values: Floats

    def __call__(self, row: Any, column: Any) -> Any:
        return self.values[..., self.row_edges.searchsorted(row), self.column_edges.searchsorted(column)]


@lru_cache(maxsize=4)
def centroid(rows: Peaks, columns: Peaks, output: Peaks, rules: Rules) -> Surface:
    return Surface(*_tabulate(rows, columns, output, rules, _centroid, bins=256))


@lru_cache(maxsize=4)
def mean_of_maximum(rows: Peaks, columns: Peaks, output: Peaks, *tables: Rules) -> Surface:
    """Several outputs of the same inputs, along the first axis. Its jumps fall on edges of bins."""
    parts = [_tabulate(rows, columns, output, rules, _mean_of_maximum, bins=64) for rules in tables]
    return Surface(*parts[0][:2], np.array([values for *_, values in parts]))


Levels = dict[int, Floats]  # how strongly each output set fires; those left out do not


def _tabulate(
    rows: Peaks, columns: Peaks, output: Peaks, rules: Rules, crisp: Callable[[Peaks, Levels], Floats], bins: int
) -> tuple[Floats, Floats, Floats]:
    """`bins` lie between two peaks, and are finest near them, where the output is steepest."""
    edges = (1 - np.cos(np.linspace(0, np.pi, bins + 1))) / 2
    upper = (edges[1:] + edges[:-1]) / 2
    membership = (1 - upper, upper)
    firing = {(i, j): np.minimum.outer(membership[i], membership[j]) for i in (0, 1) for j in (0, 1)}

    def block(row: int, column: int) -> Floats:
        levels: Levels = {}
        for (i, j), strength in firing.items():
            label = rules[row + i][column + j]
            levels[label] = np.maximum(levels.get(label, 0.0), strength)
        return crisp(output, levels)

    def axis(peaks: Peaks) -> Floats:
        return np.concatenate([low + (high - low) * edges[:-1] for low, high in pairwise(peaks)])[1:]

    values = np.block([[block(i, j) for j in range(len(columns) - 1)] for i in range(len(rows) - 1)])
    return axis(rows), axis(columns), values


def _flanks(peaks: Peaks, label: int) -> tuple[float, float]:
    return peaks[label] - peaks[max(label - 1, 0)], peaks[min(label + 1, len(peaks) - 1)] - peaks[label]


def _centroid(peaks: Peaks, levels: Levels) -> Floats:
    """Exact: the clipped triangles less their overlaps. At most one rule fires above a half."""
    area: Any = 0.0
    moment: Any = 0.0
    for label, level in levels.items():
        left, right = _flanks(peaks, label)
        own = (left + right) * level * (1 - level / 2)
        area += own
        moment += own * peaks[label] + (right**2 - left**2) / 2 * level * (1 - level * (1 - level / 3))
        if label + 1 in levels:
            both = np.minimum(level, levels[label + 1])
            overlap = right * both * (1 - both)
            area -= overlap
            moment -= overlap * (peaks[label] + right / 2)
    return np.asarray(moment / area)


def _mean_of_maximum(peaks: Peaks, levels: Levels) -> Floats:
    """The middle of the flat top of the set that fires most."""
    middles = []
    for label, level in levels.items():
        left, right = _flanks(peaks, label)
        middles.append(peaks[label] + (1 - level) * (right - left) / 2)
    return np.asarray(np.choose(np.argmax(list(levels.values()), axis=0), middles))
