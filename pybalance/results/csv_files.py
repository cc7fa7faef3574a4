"""Tables as CSV. A leading apostrophe marks text that would be taken for something else, as in a spreadsheet."""

from collections.abc import Callable
from pathlib import Path

from pybalance.results.data import Frame

_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")  # a spreadsheet would run text that starts so


def write_table(table: Frame, path: Path, exact: bool = False) -> None:
    """`exact` also marks the texts that `read_table` would take for numbers, Booleans or gaps.

    Lines end as RFC 4180 has it; with a bare line feed, a carriage return in a text would not be quoted.
    """

    def marker(values: list[object]) -> Callable[[object], object]:
        is_misread = exact and all(_is_no_word(value) for value in values if isinstance(value, str))

        def marked(value: object) -> object:
            if isinstance(value, str) and (is_misread or value.startswith(_FORMULA) or (exact and not value)):
                return f"'{value}"
            return value

        return marked

    _with_texts(table, marker).to_csv(path, index=False, lineterminator="\r\n")


def read_table(file: Path) -> Frame:
    import pandas as pd

    exact_by_default = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    precision = {} if exact_by_default else {"float_precision": "round_trip"}
    table = pd.read_csv(file, keep_default_na=False, na_values=[""], low_memory=False, **precision)
    return _with_texts(table, lambda _: _unmarked)


def _unmarked(value: object) -> object:
    return value.removeprefix("'") if isinstance(value, str) else value


def _is_no_word(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return text.strip().lower() in ("", "true", "false")
    return True


def _with_texts(table: Frame, change_for: Callable[[list[object]], Callable[[object], object]]) -> Frame:
    """With a change applied to the column names, and to every column that is not of numbers."""
    changed = table.copy(deep=False)
    for name, kind in table.dtypes.items():
        if kind.kind not in "fiub":
            changed[name] = table[name].map(change_for(list(table[name])))
    return changed.rename(columns=change_for(list(table.columns)))
