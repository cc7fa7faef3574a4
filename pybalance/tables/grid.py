"""A file as rows of text fields: a workbook's sheets, or a text split in each plausible way."""

import csv
import datetime as dt
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from pybalance.errors import InputError
from pybalance.tables.options import TableOptions
from pybalance.tables.text import decode

MAX_ROWS = 2_000_000
MAX_LINE_CHARACTERS = 100_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_SHEET_CELLS = 20_000_000

_DELIMITERS = {"tab": "\t", ";": ";", ",": ",", "|": "|", "space": " "}
_QUOTED_LINE = re.compile(r'"(?:[^"]|"")*+"')


class Exact(str):
    """A workbook's numeric cell: its point is a decimal point whatever the locale."""

    __slots__ = ()


@dataclass(frozen=True)
class Grid:
    """`rows()` yields each row's number from 1 and its fields, and may be called again."""

    rows: Callable[[], Iterator[tuple[int, list[str]]]]
    sheet: str | None = None
    delimiter: str | None = None
    last_line: int | None = None  # of a text, where a copy or a logger may have been cut off
    is_array: bool = False  # from named arrays, whose names stand as row 1


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def text_grids(data: bytes, name: str, options: TableOptions, notes: list[str]) -> list[Grid]:
    """One grid for each delimiter that the text could be using."""
    text, guessed = decode(data, name, options.encoding)
    if guessed:
        notes.append(f"The file is not Unicode and was read as {guessed}; `encoding` overrides that.")
    if not text.strip():
        raise InputError(f"{name} is empty. It needs a header and rows of numbers.")
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{name} has over {MAX_ROWS:,} lines, which is the limit. Export a part of it.")
    if re.match(r"\s*(<\?xml|<!doctype|<html|<table|\{\s*\"|\[\s*[{\[])", text[:200], re.IGNORECASE):
        raise InputError(f"{name} is HTML, XML or JSON, not a table. Save it as CSV or xlsx.")
    if text.startswith("version https://git-lfs"):
        raise InputError(f"{name} is a Git LFS pointer, not the data. Run `git lfs pull`.")
    lines = text.rstrip("\n").split("\n")
    if max(map(len, lines)) > MAX_LINE_CHARACTERS:
        raise InputError(
            f"{name} has a line of over {MAX_LINE_CHARACTERS:,} characters. Put each sample on its own line."
        )
    grids = _grids_of(lines, options)
    # A spreadsheet that took each line for one cell saves it in quotes.
    if sum(_QUOTED_LINE.fullmatch(line) is not None for line in lines[-20:]) > len(lines[-20:]) / 2:
        grids += _grids_of([_unquoted(line) for line in lines], options)
    return grids


def _unquoted(line: str) -> str:
    return line[1:-1].replace('""', '"') if _QUOTED_LINE.fullmatch(line) else line


def _grids_of(lines: list[str], options: TableOptions, sheet: str | None = None) -> list[Grid]:
    head = "".join(lines[:5000])
    choices = [options.delimiter] if options.delimiter else [k for k, v in _DELIMITERS.items() if v in head]
    if not choices or (not options.delimiter and "," not in lines[0] and set(choices) <= {",", "space"}):
        choices.append("tab")  # perhaps one column, with decimal commas
    return [Grid(partial(_split_lines, lines, _DELIMITERS[choice]), sheet, choice, len(lines)) for choice in choices]


def _split_lines(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    resume = 0
    for index, line in enumerate(lines):
        if index < resume:
            continue
        if '"' not in line:
            yield index + 1, _split_on_spaces(line) if delimiter == " " else line.split(delimiter)
            continue
        if line.count('"') % 2 and re.search(rf'(^|{re.escape(delimiter)})"[^"]*$', line):
            # A cell with line breaks. A stray quote, as in a preamble, must not swallow the table.
            for end in range(index + 1, min(index + 5, len(lines))):
                if '"' in lines[end]:
                    if re.match(rf'[^"]*"({re.escape(delimiter)}|$)', lines[end]):
                        line, resume = " ".join(lines[index : end + 1]), end + 1
                    break
        try:
            fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            fields = line.split(delimiter)
        yield index + 1, fields


def _split_on_spaces(line: str) -> list[str]:
    """Split on blanks, but keep a unit with its name and a time with its date."""
    if re.search(r"[(\[:/]", line):
        return re.findall(r"\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AP]M)?|\S+(?: [(\[][^)\]]*[)\]]| / \S+)?", line)
    return line.split()


def workbook_grids(data: bytes, name: str, options: TableOptions) -> list[Grid]:
    """One grid for each sheet, or for the sheet that the options name."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        if data.startswith(b"PK"):
            _check_size(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if options.sheet is not None:
            titles = [named_sheet(titles, options.sheet, name)]
        sheets = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in titles}
    except (CalamineError, zipfile.BadZipFile, OSError, EOFError, RuntimeError) as error:
        raise InputError(
            f"{name} is an archive, or a damaged or protected workbook ({error}). Save it as xlsx or CSV."
        ) from None
    return [grid for title, cells in sheets.items() for grid in _sheet_grids(title, cells, options)]


def _sheet_grids(title: str, cells: list[list], options: TableOptions) -> list[Grid]:
    """A sheet's own grid; and if it is a CSV file opened into one column, the grids of that text."""
    grids = [Grid(partial(_sheet_rows, cells), title)]
    if cells and all(len(row) == 1 and isinstance(row[0], str) for row in cells):
        grids += _grids_of([row[0][:MAX_LINE_CHARACTERS] for row in cells], options, title)
    return grids


def named_sheet(titles: list[str], wanted: int | str, name: str) -> str:
    for title in titles:
        if title.strip().casefold() == str(wanted).strip().casefold():
            return title
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(titles):
        return titles[int(wanted) - 1]
    raise InputError(f"{name} has no sheet {wanted!r}. Set `sheet` to one of: {some_of(titles)}.")


def some_of(titles: list[str]) -> str:
    return ", ".join(titles[:20]) + (f" and {len(titles) - 20} more" if len(titles) > 20 else "")


def _check_size(data: bytes, name: str) -> None:
    """Sheets are loaded as full rectangles, so one far-off cell can cost gigabytes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to over {MAX_UNPACKED_BYTES / 1e6:.0f} MB, which is the limit. "
                "Save the sheet that you need as CSV."
            )
        for item in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", item):
                continue
            xml = archive.read(item)
            last_value = max(xml.rfind(b"</v>"), xml.rfind(b"</is>"), 0)
            row = re.match(rb'<row r="(\d+)"', xml[max(xml.rfind(b"<row ", 0, last_value), 0) :][:30])
            letters = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml)) or {b"A"}
            width = max(sum((c - 64) * 26**k for k, c in enumerate(word[::-1])) for word in letters)
            if row and int(row[1]) * width > MAX_SHEET_CELLS:
                raise InputError(
                    f"{name} has a sheet that spans over {MAX_SHEET_CELLS:,} cells, which is the limit. "
                    "Delete stray cells far from the table, or save the table as CSV."
                )


def _sheet_rows(cells: list[list]) -> Iterator[tuple[int, list[str]]]:
    for number, row in enumerate(cells, 1):
        yield number, [cell_text(cell) for cell in row]


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return Exact(repr(cell).removesuffix(".0"))
    if type(cell) is dt.date and cell.year == 1900:
        cell = dt.datetime.combine(cell, dt.time())
    if isinstance(cell, dt.datetime) and cell.year == 1900:  # a duration over 24 h in a time format
        cell = cell - dt.datetime(1899, 12, 31)
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell)
