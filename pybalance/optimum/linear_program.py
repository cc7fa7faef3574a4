"""A sparse linear program, written down in whole arrays and solved by HiGHS."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pybalance.errors import SimulationError
from pybalance.scenario.pack import Floats

Index = NDArray[np.intp]
Shape = int | tuple[int, ...]


class Interval(NamedTuple):
    """A lower and an upper limit: two numbers, or two arrays of one shape."""

    low: Any
    high: Any


_MOST_S = 60.0  # for one solve

FREE, ZERO = Interval(-np.inf, np.inf), Interval(0.0, 0.0)
AT_LEAST_ZERO, AT_MOST_ZERO = Interval(0.0, np.inf), Interval(-np.inf, 0.0)


class LinearProgram:
    """Variables and constraints are known by arrays of indices, which broadcast against each other in `add`.

    Constraints may be added after a solve, and the next solve is warm-started. Variables may not.
    """

    def __init__(self) -> None:
        self._variable_limits: list[Floats] = []
        self._row_limits: list[Floats] = []
        self._terms: list[list[NDArray[Any]]] = []
        self._width = self._height = self._rows_passed = 0
        self._highs: Any = None

    def variables(self, limits: Interval, shape: Shape = ()) -> Index:
        assert self._highs is None
        index = _allocate(self._width, shape, limits, self._variable_limits)
        self._width += index.size
        return index

    def constraints(self, limits: Interval, shape: Shape = ()) -> Index:
        """New rows, each of which keeps the sum of its terms within `limits`."""
        index = _allocate(self._height, shape, limits, self._row_limits)
        self._height += index.size
        return index

    def add(self, rows: Index, variables: Index, factors: ArrayLike = 1.0) -> None:
        """Add terms to rows that have not been solved yet."""
        self._terms.append([part.ravel() for part in np.broadcast_arrays(rows, variables, factors)])

    def minimise(self, *terms: tuple[Index, ArrayLike]) -> Floats | None:
        """The values of all variables at the optimum, or None if the program is infeasible."""
        from highspy import HighsModelStatus as Status

        highs, cost = self._updated_solver(), np.zeros(self._width)
        for variables, factors in terms:
            cost[variables] += np.asarray(factors)
        highs.changeColsCost(self._width, np.arange(self._width, dtype=np.int32), cost)
        for _ in range(2):  # the second attempt starts cold, with presolve
            highs.setOptionValue("time_limit", highs.getRunTime() + _MOST_S)  # HiGHS counts over all solves
            highs.run()
            status = highs.getModelStatus()
            if status == Status.kOptimal:
                return np.array(highs.getSolution().col_value)
            if status == Status.kInfeasible:
                return None
            highs.clearSolver()
            highs.setOptionValue("presolve", "on")
        raise SimulationError(f"The linear program was not solved: {highs.modelStatusToString(status)}.")

    def _updated_solver(self) -> Any:
        """Pass the new rows to HiGHS in compressed sparse row form, summing terms of the same row and column."""
        if self._highs is None:
            from highspy import Highs

            self._highs = Highs()
            for option, value in (("output_flag", False), ("presolve", "off")):
                self._highs.setOptionValue(option, value)
            self._highs.addVars(self._width, *np.concatenate(self._variable_limits, axis=1))
        if count := self._height - self._rows_passed:
            rows, columns, factors = (np.concatenate(part) for part in zip(*self._terms, strict=True))
            if not np.isfinite(factors).all():
                raise SimulationError("The linear program has a factor that is not a number.")
            entries, entry = np.unique((rows - self._rows_passed) * self._width + columns, return_inverse=True)
            starts = np.searchsorted(entries, np.arange(count) * self._width)
            matrix = starts.astype(np.int32), (entries % self._width).astype(np.int32), np.bincount(entry, factors)
            self._highs.addRows(count, *np.concatenate(self._row_limits, axis=1), len(entries), *matrix)
            if self._highs.getNumRow() != self._height:
                raise SimulationError("The linear program has a factor that is too large for the solver.")
            self._row_limits, self._terms, self._rows_passed = [], [], self._height
        return self._highs


def _allocate(first: int, shape: Shape, limits: Interval, all_limits: list[Floats]) -> Index:
    zeros = np.zeros(shape)
    all_limits.append(np.array([np.ravel(zeros + limit) for limit in limits]))
    return np.arange(first, first + zeros.size).reshape(shape)
