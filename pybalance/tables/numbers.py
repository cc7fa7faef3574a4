"""Fields to numbers, whatever the decimal mark, digit grouping, minus sign or attached unit."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.grid import Exact
from pybalance.tables.units import Unit, parse_unit

Floats = NDArray[np.float64]

_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is 1.234 or 1234
_WITH_UNIT = re.compile(r"(.*[\d.,])(%|[^\W\d]+)")
_FORMS = {
    mark: re.compile(rf"[-+]?(\d*|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}})(\{mark}\d*)?([eE][-+]?\d+)?")
    for mark, group in (".,", ",.")
}


def tidy(field: str) -> tuple[str, Unit | None]:
    """A field without the decoration that spreadsheets add, and the unit written in it."""
    text = unicodedata.normalize("NFKC", field[:100]).strip().removeprefix("=").strip("\"' ")
    text = re.sub("[−–‐]", "-", text)
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))|(?<=[-+]) | (?=\D+$)", "", text)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if (match := _WITH_UNIT.fullmatch(text)) and (unit := parse_unit(match[2])):
        return match[1], unit
    return re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", text), None


def decimal_marks(fields: Iterable[str]) -> set[str]:
    """The decimal marks that these fields prove to be in use."""
    marks = set()
    for field in fields:
        if ("." in field or "," in field) and not isinstance(field, Exact):
            text = tidy(field)[0]
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
            if len(fitting) == 1 and re.search(r"\d", text):
                marks.add(fitting[0])
    return marks


def reads_both_ways(field: str) -> bool:
    return not isinstance(field, Exact) and _EITHER.fullmatch(tidy(field)[0]) is not None


def plain_numbers(fields: Sequence[str], mark: str) -> Floats | None:
    """The quick way, for a column of nothing but undecorated numbers."""
    joined = "\n".join(fields)
    if "_" in joined or ("." if mark == "," else ",") in joined:
        return None
    try:
        return np.array(joined.replace(",", ".").split("\n") if mark == "," else fields, dtype=float)
    except ValueError:
        return None


def parse_number(field: str, mark: str) -> tuple[float, Unit | None]:
    """A field's value, or NaN, and the unit written in it."""
    if isinstance(field, Exact):
        return float(field), None
    text, unit = tidy(field)
    if not _FORMS[mark].fullmatch(text):
        return np.nan, None
    try:
        return float(text.replace("." if mark == "," else ",", "").replace(",", ".")), unit
    except ValueError:
        return np.nan, None
