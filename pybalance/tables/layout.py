"""Where the table is in a grid: its header, its unit row and its first row of data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from pybalance.tables.dates import is_date
from pybalance.tables.grid import Grid
from pybalance.tables.names import BY_UNIT, Name, parse_name
from pybalance.tables.options import TableOptions
from pybalance.tables.units import parse_unit

SEARCHED_LINES = 2000

_VALUE = re.compile(r"""[\s'"=(]*[-+−–]?[.,]?\d[\d\s.,:'’/+\-−eEdDTZ]*(\s?[^\W\d]{1,4}|%)?[)"\s]*""")
ERROR_VALUE = re.compile(r"\s*(#(N/?[ADVB]|[\w/¡¿]+[!?]|##+)|Err:\d+)\s*")  # a spreadsheet's, in any language
_COMMENT = re.compile(r"\s*(#|//|% )")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Layout:
    grid: Grid
    names: tuple[Name, ...]  # all blank if there is no header
    header_line: int | None
    first_line: int
    indent: int  # blank fields that mark a data row where summary rows are nested among them
    roles: frozenset[str]
    score: tuple[float, ...]
    dated: tuple[int, ...] = ()  # the columns that hold dates, whatever their names


def is_comment(fields: list[str]) -> bool:
    is_error = ERROR_VALUE.fullmatch(fields[0]) and (len(fields) > 1 or fields[0].strip("# "))
    return _COMMENT.match(fields[0]) is not None and not is_error


def is_blank(fields: list[str]) -> bool:
    return not "".join(fields).strip()


def matches_choice(name: Name, choice: int | str | None) -> bool:
    """Whether an option names this column, with or without its unit."""
    if not isinstance(choice, str) or not name.text:
        return False
    wanted = parse_name(choice)
    same_words = bool(wanted.words) and wanted.words == name.words and wanted.unit in (None, name.unit)
    return same_words or choice.strip().casefold() == name.text.casefold()


def find_layout(grid: Grid, roles: Sequence[str], options: TableOptions) -> Layout | None:
    """The header that names the most roles and has numbers under it; else the numbers alone."""
    reach = 20 if grid.is_array else SEARCHED_LINES + (options.header_line or 0)
    rows = [row for row in islice(grid.rows(), reach) if not is_blank(row[1])]
    if grid.is_array and len(rows) > 1 and rows[0][0] == 1:
        layout = _under_header(grid, rows, 0, 1, roles, _choices(options))
    elif (found := _search(grid, rows, roles, options)) is not None:
        layout = found
    else:
        return None
    sample = [fields for line, fields in rows if line >= layout.first_line][:5]
    dates = [k for fields in sample for k, field in enumerate(fields[: len(layout.names)]) if _is_stamp(field)]
    return replace(layout, dated=tuple(k for k in dict.fromkeys(dates) if dates.count(k) > len(sample) / 2))


def _is_stamp(field: str) -> bool:
    return not field.strip().replace(".", "", 1).isdigit() and is_date(field)


def _choices(options: TableOptions) -> list[int | str]:
    return [value for key, value in options if key.endswith("_column") and value is not None]


def _search(grid: Grid, rows: list[Row], roles: Sequence[str], options: TableOptions) -> Layout | None:
    is_data = [_is_data(fields) for _, fields in rows]
    choices = _choices(options)
    best = None
    for index, (line, fields) in enumerate(rows):
        if line != options.header_line and (options.header_line or is_data[index] or len(fields) > 2000):
            continue
        if line != options.header_line and index and _belongs_to_row_above(rows, index, is_data):
            continue
        below = (k for k in range(index + 1, min(index + 12, len(rows))) if is_data[k])
        if (first := next(below, None)) is None:
            continue
        layout = _under_header(grid, rows, index, first, roles, choices)
        if best is None or layout.score > best.score:
            best = layout
    if options.header_line or (best and best.roles):
        return best
    if not any(is_data):
        return None
    return _by_shape(grid, rows, is_data, roles, choices)


def _belongs_to_row_above(rows: list[Row], index: int, is_data: list[bool]) -> bool:
    """Units alone can pass for a header, as in `s, A, V`, but not under a row that names their columns."""
    above, fields = rows[index - 1][1], rows[index][1]
    if is_data[index - 1] or _width(above) != _width(fields) or not is_unit_row(fields):
        return False
    return not is_unit_row(above) and any(parse_name(name).rank("time") is not None for name in above[:60])


def _is_data(fields: list[str]) -> bool:
    filled = [field for field in fields[:60] if field.strip()]
    values = sum(len(field) < 60 and _VALUE.fullmatch(field) is not None for field in filled)
    return not is_comment(fields) and values >= min(max(len(filled) / 4, 1), 3)


def _width(fields: list[str]) -> int:
    return max((k + 1 for k, field in enumerate(fields) if field.strip()), default=0)


def _indent(fields: list[str]) -> int:
    return next(k for k, field in enumerate(fields) if field.strip())


def _under_header(
    grid: Grid, rows: list[Row], index: int, first: int, roles: Sequence[str], choices: list[int | str]
) -> Layout:
    line, header = rows[index]
    header = [field.strip() for field in header]
    if grid.delimiter == "space":
        header = _rejoin(header, len(rows[first][1]))
    header[0] = header[0].lstrip("#~ ").removeprefix("% ").removeprefix("//")
    start = index + 1
    for _, fields in rows[index + 1 : first]:
        if not is_unit_row(fields):
            continue
        units = [field.strip().strip("()[]#") for field in fields] + [""] * len(header)
        header = [f"{name} [{unit}]" if unit else name for name, unit in zip(header, units, strict=False)]
    # Text rows that resemble the data are kept, so that a bad first row is reported and not passed over.
    while start < first and not any(_resembles_data(field) for field in rows[start][1]):
        start += 1
    names = tuple(parse_name(name) for name in header[: _width(header)])
    for _, fields in rows[max(index - 1, 0) : index] + rows[index + 1 : first]:
        names = _with_devices(names, fields)

    found, score = set(), 0.0
    for role in roles:
        ranks = [rank for name in names if (rank := name.rank(role)) is not None]
        if ranks:
            found.add(role)
            score += 0.5 if min(ranks) == BY_UNIT else 1
    for choice in choices:
        if any(matches_choice(name, choice) for name in names):
            found.add(f"option {choice}")
            score += 1

    indent = _indent(rows[index][1])
    sample = [fields for _, fields in rows[first : first + 20]]
    nested = index > 0 and _indent(rows[index - 1][1]) == indent - 1 and not _is_data(rows[index - 1][1])
    nested = nested and _width(rows[index - 1][1]) > indent + 1 and any(_indent(f) == indent for f in sample)
    fits = any(_width(fields) <= len(names) <= len(fields) for fields in sample)
    adjacent = all(is_unit_row(fields) for _, fields in rows[index + 1 : first])
    order = (score, fits, adjacent, grid.delimiter != "space")
    return Layout(grid, names, line, rows[start][0], indent if nested else 0, frozenset(found), order)


def _with_devices(names: tuple[Name, ...], row: list[str]) -> tuple[Name, ...]:
    """Names that repeat, told apart by a row beside the header. An empty field continues a merged cell."""
    texts = [name.text for name in names if name.text]
    if len(set(texts)) == len(texts) or _is_data(row) or is_unit_row(row) or not 2 <= _width(row) <= len(names):
        return names
    devices = [""]
    for field in row + [""] * len(names):
        devices.append(field.strip() or devices[-1])
    return tuple(
        replace(name, text=f"{device}: {name.text}", device=device) if device and texts.count(name.text) > 1 else name
        for name, device in zip(names, devices[1:], strict=False)
    )


def _resembles_data(field: str) -> bool:
    return bool(re.match(r"\s*([-+]?\d|#[\w/]+[!?]|#N/A)", field))


def is_unit_row(fields: list[str]) -> bool:
    filled = [field.strip() for field in fields if field.strip()]
    if any(_names_a_signal(field) for field in filled[:60]):  # as in "Day, Hour, Power"
        return False
    units = sum(parse_unit(field.strip("()[]# ")) is not None and not field.isdigit() for field in filled)
    return units >= max(1, len(filled) / 4) or all(re.fullmatch(r"[(\[].*[)\]]", f) for f in filled)


def _names_a_signal(field: str) -> bool:
    name = parse_name(field)
    return len(name.letters) > 3 and bool(name.words) and any(name.rank(r) is not None for r in ("current", "power"))


def _rejoin(words: list[str], width: int) -> list[str]:
    """Space-separated names may hold spaces themselves: join the words that make a known name."""
    words = words[1:] if len(words) > 1 and words[0] in ("#", "%", "//") else words
    joined: list[str] = []
    for position, word in enumerate(words):
        if joined and len(joined) + len(words) - position > width:
            name = parse_name(f"{joined[-1]} {word}")
            if any(name.rank(role) in (0, 1, 3) for role in ("time", "current", "voltage", "power", "ocv")):
                joined[-1] = name.text
                continue
        joined.append(word)
    return joined


def _by_shape(
    grid: Grid, rows: list[Row], is_data: list[bool], roles: Sequence[str], choices: list[int | str]
) -> Layout:
    """No name is known: take the table to start at the first row as wide as most rows of numbers."""
    widths = [len(fields) for (_, fields), data in zip(rows, is_data, strict=True) if data]
    width = max(set(widths), key=widths.count)
    first = next(k for k, (_, fields) in enumerate(rows) if is_data[k] and len(fields) == width)
    numbers = sum(re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", f.strip()) is not None for f in rows[first][1])
    score = (0, min(numbers, 2), grid.delimiter in ("tab", ";"), grid.delimiter != "space")
    for index in (first - 2, first - 1):
        if index >= 0 and len(rows[index][1]) == width and is_unit_row(rows[index + 1][1]) + index == first - 1:
            names = _under_header(grid, rows, index, first, roles, choices).names
            return Layout(grid, names, rows[index][0], rows[first][0], 0, frozenset(), score)
    width = max(_width(fields) for _, fields in rows[first : first + 20])
    return Layout(grid, (parse_name(""),) * width, None, rows[first][0], 0, frozenset(), score)
