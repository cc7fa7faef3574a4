"""A file's table, and which of its columns fills each role."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pybalance.errors import InputError
from pybalance.tables.layout import Layout, matches_choice
from pybalance.tables.names import PLAIN, Name, parse_name
from pybalance.tables.options import TableOptions
from pybalance.tables.rows import Rows, collect_rows

# Roles that share another role's options.
_COLUMN_OPTION = {"ocv": "voltage", "counter": "capacity"}


@dataclass
class Table:
    """The rows of one table, with a record of what was chosen and inferred while reading them."""

    source: str
    layouts: list[Layout]  # several if a cycler continued the table on further sheets
    options: TableOptions
    notes: list[str]
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    rows: Rows = field(default_factory=Rows)
    is_stacked: bool = False  # the file has a row for each reading of each signal

    @property
    def names(self) -> tuple[Name, ...]:
        return self.layouts[0].names

    def __len__(self) -> int:
        return len(self.rows.places)

    def error(self, message: str, row: int | None = None) -> InputError:
        return InputError(f"{self.source}{'' if row is None else ', ' + self.place(row)}: {message}")

    def place(self, row: int) -> str:
        line, sheet = self.rows.places[row]
        if self.layouts[0].grid.is_array:
            return f"row {line - 1}" + (f" of '{sheet}'" if sheet else "")
        return f"line {line}" if sheet is None else f"sheet '{sheet}', row {line}"

    def first_field(self, row: int) -> str:
        """The text that a row starts with, or nothing if it starts with a number."""
        return self.rows.openings[row][0]

    def is_remark(self, row: int) -> bool:
        """Whether a row is a sentence on its own."""
        text, alone = self.rows.openings[row]
        return alone and len(text.split()) > 2

    def label(self, column: int) -> str:
        text = self.names[column].text
        return f"'{text[:60]}'" if text else f"column {column + 1}"

    def listing(self) -> str:
        if self.layouts[0].header_line is None:
            first = parse_name(self.first_field(0) if len(self) else "")
            across = any(first.rank(role) is not None for role in ("time", "soc", "cell", "capacity"))
            hint = " (if its quantities run along rows, transpose it)" if across else ""
            return f"it has {len(self.names)} column(s) and no header{hint}"
        empty = {k for k, fields in self.rows.fields.items() if not any(fields)}
        labels = [self.label(k) + " (empty)" * (k in empty) for k in range(min(len(self.names), 30))]
        return "its columns are " + ", ".join(labels)

    def fields(self, column: int) -> list[str]:
        return self.rows.fields[column]

    def first_value(self, column: int) -> str:
        return next((field.strip() for field in self.fields(column) if field.strip()), "")

    def trial(self) -> "Table":
        """The same rows, for trying a reading that leaves no record."""
        return replace(self, notes=[], columns={}, units={})

    def ranked(self, role: str) -> dict[int, int]:
        """The rank of every column that could fill a role and is not empty."""
        ranks = {k: rank for k, name in enumerate(self.names) if (rank := name.rank(role)) is not None}
        if role == "stamp":
            ranks = dict.fromkeys([*ranks, *self.layouts[0].dated], PLAIN)
        return {k: rank for k, rank in ranks.items() if k not in self.rows.fields or any(self.rows.fields[k])}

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
        ranks = self.ranked(role)
        found = [k for k, rank in ranks.items() if rank == min(ranks.values())]
        return [k for k in found if not self.names[k].unknown_unit] or found

    def find(self, role: str, among: list[int] | None = None) -> int | None:
        """The one column for a role, if there is any."""
        found = among or self.candidates(role)
        if any(self.rows.fields[k] != self.rows.fields[found[0]] for k in found[1:]):
            option = f"{_COLUMN_OPTION.get(role, role)}_column"
            remedy = f"Set `{option}` to the name or number of one" if hasattr(self.options, option) else "Keep one"
            listed = " and ".join(f"{self.label(k)} (number {k + 1})" for k in found[:8])
            raise self.error(f"{listed} could each be the {role} column. {remedy}.")
        return found[0] if found else None

    def require(self, role: str, among: list[int] | None = None) -> int:
        if (column := self.find(role, among)) is None:
            stem = _COLUMN_OPTION.get(role, role)
            raise self.error(
                f"no {role} column was found; {self.listing()}. Name one in a header, with its unit, or set "
                f"`{stem}_column` to its name or number."
            )
        return column

    def load(self, roles: Sequence[str]) -> None:
        """Collect, in one pass, the fields of every column that one of the roles might use."""
        wanted = {k for role in roles for k in self.ranked(role)}
        wanted.update(k for role in roles for k in self.candidates(role))
        if len(self.names) <= 3:
            wanted.update(range(len(self.names)))
        self.rows = collect_rows(self.layouts, wanted, self.source, self.notes)
        if not len(self):
            raise self.error("there are no rows of numbers under the header.")

    def is_used(self, column: int) -> bool:
        return self.names[column].text in self.columns.values()

    def record(self, role: str, column: int, unit: str) -> None:
        self.columns[role] = self.names[column].text or f"column {column + 1}"
        self.units[role] = unit
