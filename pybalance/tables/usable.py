"""Which rows hold data: a footer is left out, and any other row without a number is an error."""

import re

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.layout import ERROR_VALUE
from pybalance.tables.numbers import Floats
from pybalance.tables.table import Table

_STATISTIC = {"mean", "average", "avg", "total", "sum", "min", "max", "median", "std", "stdev", "sd"}
_STATISTIC |= {"mittelwert", "summe", "gesamt", "平均", "平均值", "合计", "总计"}


def is_summary(table: Table, row: int) -> bool:
    return table.first_field(row).strip(" :.").lower() in _STATISTIC


def usable_rows(table: Table, values: dict[int, Floats], rows: NDArray[np.intp] | None = None) -> NDArray[np.intp]:
    """Those of `rows` (default: all above the footer) with numbers in all these columns."""
    good = np.all([np.isfinite(column) for column in values.values()], axis=0)
    if rows is None:
        end = len(good)
        may_sum_up = end > 0 and not is_summary(table, 0)
        while end and (
            (may_sum_up and is_summary(table, end - 1))
            or (not good[end - 1] and _is_footer(table, end - 1, list(values)))
        ):
            end -= 1
        rows = np.arange(end or len(good))
        if len(rows) < len(good):
            table.notes.append(f"The text from {table.place(end)} on is not data and was left out.")
    if not len(rows):
        raise table.error("there are no rows of numbers under the header.")
    good = good[rows]
    if len(bad := rows[~good]):
        row = int(bad[0])
        column = next(k for k, parsed in values.items() if not np.isfinite(parsed[row]))
        text = table.fields(column)[row].strip()[:40]
        problem = f"{table.label(column)} " + (f"holds '{text}', which cannot be read" if text else "is empty")
        if not table.options.skip_bad_rows or not good.any():
            remedy = ", or set `skip_bad_rows` to leave such rows out" if good.any() else ""
            raise table.error(f"{problem} ({len(bad)} bad row(s) in all). Correct it{remedy}.", row)
        table.notes.append(f"{len(bad)} bad row(s) were left out; on {table.place(row)}, {problem}.")
    return rows[good]


def _is_footer(table: Table, row: int, columns: list[int]) -> bool:
    """Words in the place of the first value, or nothing in any of the columns."""
    key, *others = (table.fields(column)[row].strip() for column in columns)
    if not key:
        return not any(re.match(r"[-+−.,]?\d", field) for field in others) or _is_label(table.first_field(row))
    return _is_label(key)


def _is_label(text: str) -> bool:
    is_value = re.match(r"\s*([-+−.,]?\d|-?(nan|inf|n/?a)\s*$)", text, re.IGNORECASE)
    return bool(text) and not is_value and not ERROR_VALUE.fullmatch(text)
