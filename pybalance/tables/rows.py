"""The data rows under a header, without the blank, comment, summary and repeated lines among them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from pybalance.errors import InputError
from pybalance.tables.layout import Layout, is_blank, is_comment, is_unit_row

_DIGITS = frozenset("0123456789")
_NUMBER_FIRST = ("", False)
_NUMBER = re.compile(r"\s*[-+]?[\d.,]+([eE][-+]?\d+)?\s*")


@dataclass
class Rows:
    fields: dict[int, list[str]] = field(default_factory=dict)  # by column
    places: list[tuple[int, str | None]] = field(default_factory=list)  # each row's line and sheet
    openings: list[tuple[str, bool]] = field(default_factory=list)  # a row's first field; is it alone?
    sample: list[str] = field(default_factory=list)  # of all columns, to show the file's decimal mark
    above: list[tuple[int, list[str]]] = field(default_factory=list)  # the lines before the data


def collect_rows(layouts: list[Layout], columns: Iterable[int], source: str, notes: list[str]) -> Rows:
    """The fields of these columns, in one pass over each layout."""
    rows = Rows({column: [] for column in columns})
    for layout in layouts:
        _collect(rows, layout, source, notes)
    return rows


def _collect(rows: Rows, layout: Layout, source: str, notes: list[str]) -> None:
    grid, width = layout.grid, len(layout.names)
    heading: set[tuple[str, ...]] = set()
    previous: list[str] = []
    summaries = repeats = 0
    for line, fields in grid.rows():
        if is_blank(fields):
            continue
        if line < layout.first_line:
            heading.add(tuple(fields))
            if not rows.places:
                rows.above.append((line, fields))
            is_under_header = line > (layout.header_line or line) and re.search(r"\w", "".join(fields))
            if is_under_header and not (is_comment(fields) or is_unit_row(fields) or layout.indent):
                notes.append(f"Line {line}, under the header, holds no numbers and was left out.")
            continue
        starts_with_digit = fields[0][:1] in _DIGITS
        if not starts_with_digit:
            if is_comment(fields):
                continue
            if tuple(fields) in heading:
                repeats += 1
                continue
        if layout.indent and not is_blank(fields[: layout.indent]):
            summaries += 1
            continue
        if line == grid.last_line and starts_with_digit and _is_cut_short(fields, previous[:width]):
            notes.append(f"Line {line}, the last, is cut short and was left out.")
            continue
        previous = fields
        rows.places.append((line, grid.sheet))
        rows.openings.append(_NUMBER_FIRST if starts_with_digit else _opening(fields))
        if len(fields) != width:
            _check_width(fields, width, grid.delimiter, f"{source}, line {line}")
            fields = fields + [""] * (width - len(fields))
        if len(rows.places) <= 200:
            rows.sample += fields[:40]
        for column, kept in rows.fields.items():
            kept.append(fields[column])
    if summaries:
        notes.append(f"{summaries} cycle and step summary rows among the records were left out.")
    if repeats:
        notes.append(f"The header is repeated among the rows; {repeats} such line(s) were left out.")


def _is_cut_short(fields: list[str], previous: list[str]) -> bool:
    return any(_NUMBER.fullmatch(missing) for missing in previous[len(fields) :])


def _opening(fields: list[str]) -> tuple[str, bool]:
    filled = [field for field in fields if field.strip()]
    return filled[0], len(filled) == 1


def _check_width(fields: list[str], width: int, delimiter: str | None, place: str) -> None:
    """Fields that do not line up with the header would be read as the wrong quantity."""
    if delimiter is None or not re.match(r"\s*[-+−]?\.?\d", fields[0]):
        return
    if any(map(_NUMBER.fullmatch, fields[width:])) or (delimiter == "space" and len(fields) < width):
        hint = (
            "If the commas are also decimal or thousands marks, save the file with semicolons or tabs; "
            "otherwise give every column a name."
            if delimiter == ","
            else "Give every column one name and one value, or set `delimiter` or `header_line`."
        )
        raise InputError(f"{place}: the row has {len(fields)} fields, but the table has {width}. {hint}")
