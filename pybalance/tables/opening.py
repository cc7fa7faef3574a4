"""From a file to its table: which sheet, which delimiter and which header."""

import re
from collections.abc import Sequence
from itertools import groupby

from pybalance.errors import InputError
from pybalance.tables.grid import Grid, is_workbook, some_of, text_grids, workbook_grids
from pybalance.tables.layout import SEARCHED_LINES, Layout, find_layout
from pybalance.tables.matlab import is_matlab, matlab_grids
from pybalance.tables.options import TableOptions
from pybalance.tables.parquet import is_parquet, parquet_grid
from pybalance.tables.stacked import unstack
from pybalance.tables.table import Table
from pybalance.tables.text import FilePath, read_bytes

_SUMMARY_SHEET = re.compile(r"statistic|statis|(cycle|step)($|[-_])|summary|info|log$|循环|工步", re.I)
_CONTINUED_SHEET = re.compile(r"((?:channel|detail|record).*?)(_+\d+)?", re.I)


def open_table(path: FilePath, options: TableOptions | None, roles: Sequence[str], extra: Sequence[str] = ()) -> Table:
    """Find the table that names the most of `roles`; load those columns and the `extra` roles'."""
    options, source = options or TableOptions(), str(path)
    notes: list[str] = []
    grids = _grids(read_bytes(path), source, options, notes)
    layouts = [layout for grid in grids if (layout := find_layout(grid, roles, options))]
    if not layouts:
        where = f"under line {options.header_line}" if options.header_line else f"in its first {SEARCHED_LINES} lines"
        raise InputError(
            f"{source} has no rows of numbers {where}. It needs a header and a row for each sample; "
            "`header_line`, `delimiter` and `sheet` say where to look."
        )
    by_sheet = groupby(layouts, key=lambda each: each.grid.sheet)
    layouts = _pick_sheets([max(group, key=_preference) for _, group in by_sheet], source)
    if len({grid.sheet for grid in grids}) > 1:
        notes.append(f"The data are on sheet {', '.join(repr(each.grid.sheet) for each in layouts)}.")
    table = Table(source, layouts, options, notes)
    if not unstack(table, [*roles, *extra]):
        table.load([*roles, *extra])
    return table


def _grids(data: bytes, source: str, options: TableOptions, notes: list[str]) -> list[Grid]:
    if is_workbook(data):
        return workbook_grids(data, source, options)
    if is_matlab(data, source):
        return matlab_grids(data, source, options)
    if is_parquet(data):
        return [parquet_grid(data, source)]
    return text_grids(data, source, options, notes)


def _preference(layout: Layout) -> tuple[float, ...]:
    """Splitting on blanks breaks names into words that can pass for columns, so it comes last.

    A header that was not split at all may name as many roles as one that was, and then comes after it.
    """
    is_sure = bool(layout.roles) and layout.grid.delimiter != "space"
    return min(len(layout.roles), 2), is_sure, *layout.score, bool(layout.roles) and len(layout.names) > 1


def _pick_sheets(layouts: list[Layout], source: str) -> list[Layout]:
    enough = min(2, max(len(each.roles) for each in layouts))
    layouts = [each for each in layouts if len(each.roles) >= enough]
    if not layouts[0].grid.is_array:
        layouts = [each for each in layouts if not _SUMMARY_SHEET.match(str(each.grid.sheet))] or layouts
    series = {
        (match[1], each.names) if (match := _CONTINUED_SHEET.fullmatch(str(each.grid.sheet))) else each.grid.sheet
        for each in layouts
    }
    if len(series) > 1 or (len(layouts) > 1 and layouts[0].grid.is_array):
        titles = some_of([f"'{each.grid.sheet}'" for each in layouts])
        raise InputError(f"{source} has a table on several sheets: {titles}. Set `sheet` to one of them.")
    return layouts
