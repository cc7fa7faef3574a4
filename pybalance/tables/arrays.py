"""Named arrays, as MAT and Parquet files hold them, laid out as a grid with a header."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pybalance.errors import InputError
from pybalance.tables.grid import MAX_ROWS, MAX_SHEET_CELLS, Exact, Grid, cell_text

Column = tuple[str, NDArray[Any]]

_ROWS_AT_ONCE = 2000


def check_shape(rows: int, columns: int, source: str) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_SHEET_CELLS:
        raise InputError(
            f"{source} has {rows:,} rows of {columns:,} columns; the limits are {MAX_ROWS:,} rows and "
            f"{MAX_SHEET_CELLS:,} values. Save the part that you need."
        )


def array_grid(columns: Sequence[Column], source: str, title: str | None = None) -> Grid:
    """Columns of one length as a grid. If none has a name, it has no header."""
    check_shape(len(columns[0][1]), len(columns), source)
    return Grid(partial(_rows, columns), title, is_array=True)


def _rows(columns: Sequence[Column]) -> Iterator[tuple[int, list[str]]]:
    yield 1, [name for name, _ in columns]
    for start in range(0, len(columns[0][1]), _ROWS_AT_ONCE):
        texts = [_texts(values[start : start + _ROWS_AT_ONCE]) for _, values in columns]
        yield from enumerate(map(list, zip(*texts, strict=True)), start + 2)


def _texts(values: NDArray[Any]) -> list[str]:
    """NaN and null are empty fields."""
    if values.dtype.kind == "f":
        return ["" if text == "nan" else Exact(text.removesuffix(".0")) for text in values.astype(str).tolist()]
    if values.dtype.kind == "b":
        values = values.astype(np.int8)
    return ["" if value is None or value != value else cell_text(value) for value in values.tolist()]
