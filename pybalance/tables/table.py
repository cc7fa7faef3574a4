"""A file's table: picks columns by role and turns them into numbers in pybalance's units."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from pybalance.errors import InputError
from pybalance.tables import numbers
from pybalance.tables.grid import is_workbook, text_grids, workbook_grids
from pybalance.tables.layout import SEARCHED_LINES, Layout, find_layout, is_blank, is_comment, matches_choice
from pybalance.tables.names import QUALIFIED, ROLES, Name
from pybalance.tables.numbers import Floats
from pybalance.tables.options import TableOptions
from pybalance.tables.text import FilePath, read_bytes
from pybalance.tables.units import Unit, parse_unit

# Roles that share another role's options.
_COLUMN_OPTION = {"ocv": "voltage"}
_UNIT_OPTION = {"ocv": "voltage", "dod": "soc", "r1": "resistance", "r2": "resistance"}
_BASE_UNIT = {
    "time": "s",
    "current": "A",
    "voltage": "V",
    "power": "W",
    "charge": "Ah",
    "resistance": "ohm",
    "capacitance": "F",
    "ratio": "fraction",
}
_DIGITS = frozenset("0123456789")
_NUMBER_FIRST = ("", False)
_SUMMARY_SHEET = re.compile(r"statistic|statis|cycle$|cycle_|step$|step_|summary|info|log$|循环|工步", re.I)
_CONTINUED_SHEET = re.compile(r"((?:channel|detail|record).*?)(_+\d+)?", re.I)


@dataclass
class Table:
    """The rows of one table, with a record of what was chosen and inferred while reading them."""

    source: str
    layouts: list[Layout]  # several if a cycler continued the table on further sheets
    options: TableOptions
    notes: list[str]
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    _fields: dict[int, list[str]] = field(default_factory=dict)
    _places: list[tuple[int, str | None]] = field(default_factory=list)
    _openings: list[tuple[str, bool]] = field(default_factory=list)  # a row's first field; is it alone?
    _sample: list[str] = field(default_factory=list)

    @property
    def names(self) -> tuple[Name, ...]:
        return self.layouts[0].names

    def __len__(self) -> int:
        return len(self._places)

    def error(self, message: str, row: int | None = None) -> InputError:
        return InputError(f"{self.source}{'' if row is None else ', ' + self.place(row)}: {message}")

    def place(self, row: int) -> str:
        line, sheet = self._places[row]
        return f"line {line}" if sheet is None else f"sheet '{sheet}', row {line}"

    def first_field(self, row: int) -> str:
        """The text that a row starts with, or nothing if it starts with a number."""
        return self._openings[row][0]

    def is_remark(self, row: int) -> bool:
        """Whether a row is a sentence on its own."""
        text, alone = self._openings[row]
        return alone and len(text.split()) > 2

    def label(self, column: int) -> str:
        text = self.names[column].text
        return f"'{text[:60]}'" if text else f"column {column + 1}"

    def listing(self) -> str:
        if self.layouts[0].header_line is None:
            return f"it has {len(self.names)} column(s) and no header"
        return "its columns are " + ", ".join(self.label(k) for k in range(min(len(self.names), 30)))

    def fields(self, column: int) -> list[str]:
        return self._fields[column]

    def choice(self, role: str) -> int | str | None:
        """What the options say this role's column is."""
        return getattr(self.options, f"{_COLUMN_OPTION.get(role, role)}_column", None)

    def candidates(self, role: str) -> list[int]:
        """The columns that fit a role best: the one in the options, or those of the best rank."""
        if (choice := self.choice(role)) is not None:
            exact = [k for k, name in enumerate(self.names) if name.text == choice]
            found = exact or [k for k, name in enumerate(self.names) if matches_choice(name, choice)]
            if not found and str(choice).isdecimal() and 1 <= int(choice) <= len(self.names):
                found = [int(choice) - 1]
            if not found:
                option = f"{_COLUMN_OPTION.get(role, role)}_column"
                raise self.error(f"`{option}` is {choice!r}, but there is no such column; {self.listing()}.")
            return found
        ranks = {k: rank for k, name in enumerate(self.names) if (rank := name.rank(role)) is not None}
        ranks = {k: rank for k, rank in ranks.items() if k not in self._fields or any(self._fields[k])}
        found = [k for k, rank in ranks.items() if rank == min(ranks.values())]
        return [k for k in found if not self.names[k].unknown_unit] or found

    def find(self, role: str) -> int | None:
        """The one column for a role, if there is any."""
        found = self.candidates(role)
        if any(self._fields[k] != self._fields[found[0]] for k in found[1:]):
            option = f"{_COLUMN_OPTION.get(role, role)}_column"
            remedy = (
                f"Set `{option}` to the name or number of one"
                if hasattr(self.options, option)
                else "Keep one"
            )
            listed = " and ".join(f"{self.label(k)} (number {k + 1})" for k in found[:8])
            raise self.error(f"{listed} could each be the {role} column. {remedy}.")
        return found[0] if found else None

    def require(self, role: str) -> int:
        if (column := self.find(role)) is None:
            stem = _COLUMN_OPTION.get(role, role)
            raise self.error(
                f"no {role} column was found; {self.listing()}. Name one in a header, with its unit, or set "
                f"`{stem}_column` to its name or number."
            )
        return column

    def load(self, roles: Sequence[str]) -> None:
        """Collect, in one pass, the fields of every column that one of the roles might use."""
        wanted = {k for k, name in enumerate(self.names) if any(name.rank(r) is not None for r in roles)}
        wanted.update(k for role in roles for k in self.candidates(role))
        if len(self.names) <= 3:
            wanted.update(range(len(self.names)))
        self._fields = {k: [] for k in wanted}
        for layout in self.layouts:
            self._load_rows(layout)
        if not self._places:
            raise self.error("there are no rows of numbers under the header.")

    def _load_rows(self, layout: Layout) -> None:
        grid, width = layout.grid, len(self.names)
        header: list[str] = []
        usual = summaries = repeats = 0
        for line, fields in grid.rows():
            if line == layout.header_line:
                header = fields
            if line < layout.first_line or is_blank(fields) or is_comment(fields):
                continue
            if fields == header or (repeats and not re.search(r"\d", "".join(fields))):
                repeats += 1
                continue
            if layout.indent and not is_blank(fields[: layout.indent]):
                summaries += 1
                continue
            if line == grid.unfinished_line and len(fields) < min(usual, width) and fields[0][:1].isdigit():
                self.notes.append(f"Line {line}, the last, is cut short and was left out.")
                continue
            usual = len(fields)
            self._places.append((line, grid.sheet))
            self._openings.append(_opening(fields) if fields[0][:1] not in _DIGITS else _NUMBER_FIRST)
            if usual != width:
                self._check_width(fields, grid.delimiter)
                fields = fields + [""] * (width - usual)
            if len(self._places) <= 200:
                self._sample += fields[:40]
            for column, kept in self._fields.items():
                kept.append(fields[column])
        if summaries:
            self.notes.append(f"{summaries} cycle and step summary rows among the records were left out.")
        if repeats:
            self.notes.append(f"The header is repeated among the rows; {repeats} such line(s) were left out.")

    def _check_width(self, fields: list[str], delimiter: str | None) -> None:
        """Fields that do not line up with the header would be read as the wrong quantity."""
        width = len(self.names)
        if delimiter is None or not re.match(r"\s*[-+−]?\.?\d", fields[0]):
            return
        surplus = any(re.fullmatch(r"\s*[-+]?[\d.,]+([eE][-+]?\d+)?\s*", extra) for extra in fields[width:])
        if surplus or (delimiter == "space" and len(fields) < width):
            hint = (
                "If the commas are also decimal or thousands marks, save the file with semicolons or tabs."
                if delimiter == ","
                else "Give every column one name and one value, or set `delimiter` or `header_line`."
            )
            raise self.error(f"the row has {len(fields)} fields, but the table has {width}. {hint}", -1)

    def numbers(self, column: int) -> tuple[Floats, Unit | None]:
        """A column as written, NaN where unreadable, and the unit if the cells carry it."""
        fields = self._fields[column]
        mark = self._decimal_mark(column)
        values, unit = numbers.plain_numbers(fields, mark), None
        if values is None:
            parsed = {(type(f), f): (np.nan, unit) for f in fields}
            parsed = {key: numbers.parse_number(key[1], mark) for key in parsed}
            values = np.array([parsed[type(f), f][0] for f in fields])
            units = [parsed[type(f), f][1] for f in fields]
            if unit := next(filter(None, units), None):
                for row, own in enumerate(units):
                    if own and own.dimension == unit.dimension:
                        values[row] *= own.factor / unit.factor
                    elif own or (values[row] != 0 and self.names[column].unit != unit):
                        values[row] = np.nan
        return np.where(np.abs(values) < 1e30, values, np.nan), unit

    def _decimal_mark(self, column: int) -> str:
        if self.options.decimal:
            return self.options.decimal
        fields = self._fields[column]
        joined = "".join(fields)
        delimiter = self.layouts[0].grid.delimiter
        if "," not in joined and (
            "." not in joined or (delimiter == "," and "," not in "".join(self._sample))
        ):
            return "."
        spread = fields[:: max(1, len(fields) // 2000)]
        own = numbers.decimal_marks(spread)
        marks = own or numbers.decimal_marks(self._sample)
        doubtful = next((f for f in spread if numbers.reads_both_ways(f)), None)
        if len(own) == 2:
            row = next(k for k, f in enumerate(fields) if "," in f)
            raise self.error(f"{self.label(column)} mixes decimal points and decimal commas. Use one.", row)
        if own or doubtful is None:
            mark = next(iter(own), ".")
        else:
            written = "," if "," in doubtful else "."
            has_small_integers = any(re.fullmatch(r"\s*-?\d{1,3}\s*", f) for f in spread)
            if marks == {written} or (not marks and written == "." and delimiter != ";"):
                mark = written
            elif len(marks) == 1 and has_small_integers:
                mark = marks.pop()
                self.notes.append(f"In {self.label(column)}, '{written}' groups thousands, as in {doubtful}.")
            else:
                raise self.error(
                    f"in '{doubtful.strip()}' under {self.label(column)}, '{written}' could be a decimal mark "
                    'or group thousands. Set `decimal` to "," or ".".',
                    fields.index(doubtful),
                )
        if mark == "," and (note := "Commas are decimal marks.") not in self.notes:
            self.notes.append(note)
        return mark

    def quantity(self, role: str, column: int, infer: Callable[[Floats], str] | None = None) -> Floats:
        """A column in pybalance's unit. `infer` names the unit from the values if nothing states it."""
        values, in_cells = self.numbers(column)
        unit = self.stated_unit(role, column, in_cells)
        if unit is None:
            known = values[np.isfinite(values)]
            symbol = infer(known) if infer and len(known) else _BASE_UNIT[str(ROLES[role].dimension)]
            unit = parse_unit(symbol)
            assert unit is not None
            option = self._unit_option(role)
            override = f"; `{option}` overrides that" if option else ""
            self.notes.append(
                f"{_upper(self.label(column))} states no unit and was read as {symbol}{override}."
            )
        self.record(role, column, unit.symbol)
        return values * unit.factor

    def record(self, role: str, column: int, unit: str) -> None:
        self.columns[role] = self.names[column].text or f"column {column + 1}"
        self.units[role] = unit

    def _unit_option(self, role: str) -> str | None:
        option = f"{_UNIT_OPTION.get(role, role)}_unit"
        return option if option in TableOptions.model_fields else None

    def stated_unit(self, role: str, column: int, in_cells: Unit | None = None) -> Unit | None:
        """The unit from the options, else the cells, else the header."""
        name, option = self.names[column], self._unit_option(role)
        if option and (symbol := getattr(self.options, option)):
            return parse_unit(symbol)
        unit = in_cells or name.unit
        if unit and unit.dimension == ROLES[role].dimension:
            return unit
        if unit or name.unknown_unit:
            written = unit.symbol if unit else name.unknown_unit
            raise self.unit_error(role, column, f"is in '{written}', which is not a known unit of {role}")
        if name.rank(role) == QUALIFIED and role in ("time", "current", "power") and not self.choice(role):
            raise self.unit_error(role, column, f"may be the {role}, but states no known unit")
        return None

    def unit_error(self, role: str, column: int, problem: str) -> InputError:
        remedy = "Put a unit in its header"
        if option := self._unit_option(role):
            symbols = get_args(get_args(TableOptions.model_fields[option].annotation)[0])
            remedy += f", or set `{option}` to one of {', '.join(symbols)} (convert other units first)"
        return self.error(f"{self.label(column)} {problem}. {remedy}.")

    def usable_rows(
        self, values: dict[int, Floats], rows: NDArray[np.intp] | None = None
    ) -> NDArray[np.intp]:
        """Those of `rows` (default: all above the footer) with numbers in all these columns."""
        good = np.all([np.isfinite(column) for column in values.values()], axis=0)
        if rows is None:
            end = len(good)
            while end and not good[end - 1] and self._is_footer(end - 1, next(iter(values))):
                end -= 1
            rows = np.arange(end or len(good))
            if len(rows) < len(good):
                self.notes.append(f"The text from {self.place(end)} on is not data and was left out.")
        if not len(rows):
            raise self.error("there are no rows of numbers under the header.")
        good = good[rows]
        if len(bad := rows[~good]):
            row = int(bad[0])
            column = next(k for k, parsed in values.items() if not np.isfinite(parsed[row]))
            text = self._fields[column][row].strip()[:40]
            problem = f"{self.label(column)} " + (
                f"holds '{text}', which cannot be read" if text else "is empty"
            )
            if not self.options.skip_bad_rows or not good.any():
                remedy = ", or set `skip_bad_rows` to leave such rows out" if good.any() else ""
                raise self.error(f"{problem} ({len(bad)} bad row(s) in all). Correct it{remedy}.", row)
            self.notes.append(f"{len(bad)} bad row(s) were left out; on {self.place(row)}, {problem}.")
        return rows[good]

    def _is_footer(self, row: int, key: int) -> bool:
        return not re.match(r"\s*[-+−.,]?\d", self._fields[key][row])


def _opening(fields: list[str]) -> tuple[str, bool]:
    filled = [field for field in fields if field.strip()]
    return filled[0], len(filled) == 1


def _upper(text: str) -> str:
    return text[0].upper() + text[1:]


def open_table(
    path: FilePath, options: TableOptions | None, roles: Sequence[str], extra: Sequence[str] = ()
) -> Table:
    """Find the table that names the most of `roles`; load those columns and the `extra` roles'."""
    options, source = options or TableOptions(), str(path)
    data = read_bytes(path)
    notes: list[str] = []
    workbook = is_workbook(data)
    grids = workbook_grids(data, source, options) if workbook else text_grids(data, source, options, notes)
    layouts = [layout for grid in grids if (layout := find_layout(grid, roles, options))]
    if not layouts:
        where = (
            f"under line {options.header_line}"
            if options.header_line
            else f"in its first {SEARCHED_LINES} lines"
        )
        raise InputError(
            f"{source} has no rows of numbers {where}. It needs a header and a row for each sample; "
            "`header_line`, `delimiter` and `sheet` say where to look."
        )
    layouts = _pick_sheets(layouts, source) if workbook else [max(layouts, key=_preference)]
    if len(grids) > 1 and workbook:
        notes.append(f"The data are on sheet {', '.join(repr(each.grid.sheet) for each in layouts)}.")
    table = Table(source, layouts, options, notes)
    table.load([*roles, *extra])
    return table


def _preference(layout: Layout) -> tuple[float, ...]:
    """Splitting on blanks breaks names into words that can pass for columns, so it comes last."""
    return min(len(layout.roles), 2), bool(layout.roles) and layout.grid.delimiter != "space", *layout.score


def _pick_sheets(layouts: list[Layout], source: str) -> list[Layout]:
    enough = min(2, max(len(each.roles) for each in layouts))
    layouts = [each for each in layouts if len(each.roles) >= enough]
    layouts = [each for each in layouts if not _SUMMARY_SHEET.match(str(each.grid.sheet))] or layouts
    series = {
        (match[1], each.names)
        if (match := _CONTINUED_SHEET.fullmatch(str(each.grid.sheet)))
        else each.grid.sheet
        for each in layouts
    }
    if len(series) > 1:
        titles = ", ".join(f"'{each.grid.sheet}'" for each in layouts)
        raise InputError(f"{source} has a table on several sheets: {titles}. Set `sheet` to one of them.")
    return layouts
