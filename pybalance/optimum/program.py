"""A sparse linear program, written down in whole arrays and solved by HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pybalance.errors import SimulationError
from pybalance.scenario.pack import Floats

Index = NDArray[np.intp]


class Program:
    """Variables and rows are known by arrays of indices, which broadcast against each other in `add`.

    Rows may be added after a solve, and the next solve starts from the last. Variables may not.
    """

    def __init__(self) -> None:
        self._columns: list[Floats] = []
        self._rows: list[Floats] = []
        self._entries: list[list[NDArray[Any]]] = []
        self._width = self._height = self._loaded = 0
        self._highs: Any = None

    def variables(self, shape: int | tuple[int, ...] = (), low: ArrayLike = 0.0, high: ArrayLike = np.inf) -> Index:
        assert self._highs is None
        index = _indices(self._width, shape, low, high, self._columns)
        self._width += index.size
        return index

    def rows(self, shape: int | tuple[int, ...] = (), low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> Index:
        index = _indices(self._height, shape, low, high, self._rows)
        self._height += index.size
        return index

    def add(self, rows: Index, variables: Index, factors: ArrayLike = 1.0) -> None:
        """Add terms to rows that have not been solved yet."""
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, variables, factors)])

    def minimise(self, *terms: tuple[Index, ArrayLike]) -> Floats | None:
        """The values of all variables, or None if no values satisfy the rows."""
        from highspy import HighsModelStatus as Status

        highs, cost = self._load(), np.zeros(self._width)
        for variables, factors in terms:
            cost[variables] += np.asarray(factors)
        highs.changeColsCost(self._width, np.arange(self._width, dtype=np.int32), cost)
        for _ in range(2):
            highs.run()
            status = highs.getModelStatus()
            if status == Status.kOptimal:
                return np.array(highs.getSolution().col_value)
            if status == Status.kInfeasible:
                return None
            highs.clearSolver()
            highs.setOptionValue("presolve", "on")
        raise SimulationError(f"The linear program was not solved: {highs.modelStatusToString(status)}.")

    def _load(self) -> Any:
        if self._highs is None:
            from highspy import Highs

            self._highs = Highs()
            for option, value in (("output_flag", False), ("presolve", "off"), ("time_limit", 60.0)):
                self._highs.setOptionValue(option, value)
            self._highs.addVars(self._width, *np.concatenate(self._columns, axis=1))
        if count := self._height - self._loaded:
            rows, columns, factors = (np.concatenate(part) for part in zip(*self._entries, strict=True))
            if not np.isfinite(factors).all():
                raise SimulationError("The linear program has a factor that is not a number.")
            places, place = np.unique((rows - self._loaded) * self._width + columns, return_inverse=True)
            starts = np.searchsorted(places, np.arange(count) * self._width)
            matrix = starts.astype(np.int32), (places % self._width).astype(np.int32), np.bincount(place, factors)
            self._highs.addRows(count, *np.concatenate(self._rows, axis=1), len(places), *matrix)
            if self._highs.getNumRow() != self._height:
                raise SimulationError("The linear program has a factor that is too large for the solver.")
            self._rows, self._entries, self._loaded = [], [], self._height
        return self._highs


def _indices(first: int, shape: int | tuple[int, ...], low: ArrayLike, high: ArrayLike, limits: list[Floats]) -> Index:
    zeros = np.zeros(shape)
    limits.append(np.array([np.ravel(zeros + np.asarray(limit)) for limit in (low, high)]))
    return np.arange(first, first + zeros.size).reshape(shape)
