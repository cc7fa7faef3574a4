"""What the lines above the data say about units and sign."""

import re

from pybalance.tables.layout import is_comment, is_unit_row
from pybalance.tables.names import ROLES, parse_name
from pybalance.tables.table import Table
from pybalance.tables.units import parse_unit

_SIGN = r"(?P<sign>positive?|negative?|(?<!\w)[+-](?![\w-])|[<>] ?0)"
_FLOW = r"\b(?P<flow>(?:dis)?charg(?:e|es|ing))\b"
_LINK = r"(?:[ :=]|\b(?:currents?|power|values?|sign|is|are|means?|for|on|during|when|while)\b){1,12}"
_CONVENTIONS = (re.compile(_SIGN + _LINK + _FLOW), re.compile(_FLOW + _LINK + _SIGN))


def unit_remark(table: Table, role: str, column: int) -> str | None:
    """Text outside the header that may give this column another unit than the default."""
    header_line = table.layouts[0].header_line or 0
    for line, fields in table.rows.above:
        if line == header_line:
            continue
        text = " ".join(fields)[:500]
        words = re.findall(r"[\d.]+ ?[^\W\d_]*|[^\W\d_]+", text)  # a unit after a number is that number's
        names_role = any(re.fullmatch(f"{ROLES[role].word}|units?|einheit(en)?|单位", w.lower()) for w in words)
        if names_role or is_unit_row(fields):
            for word in words:
                unit = parse_unit(word)
                is_clear = len(word) > 1 or word == "h"
                if unit and is_clear and unit.dimension == ROLES[role].dimension and unit.factor != 1:
                    return f"line {line} mentions '{word}'"
        if 0 < header_line < line and not is_comment(fields) and len(fields) == len(table.names):
            under = fields[column].strip()
            if re.search(r"\w", under) and parse_name(under).rank(role) is None:
                return f"line {line} has '{under[:30]}' under it"
    return None


def stated_direction(table: Table) -> tuple[int, int] | None:
    """1 if the file says that discharge is positive or -1 if negative, and the line that says so."""
    found = {}
    for line, fields in table.rows.above:
        text = ",".join(fields)[:500].lower()
        # Of the two word orders, the one that the line starts with: "charge positive discharge negative".
        matches = [match for pattern in _CONVENTIONS if (match := pattern.search(text))]
        if match := min(matches, key=re.Match.start, default=None):
            if match["sign"] == "-" and "=" not in match[0] and ":" not in match[0]:
                continue  # a dash
            found[1 if (match["sign"][0] in "p+>") == (match["flow"][0] == "d") else -1] = line
    return next(iter(found.items())) if len(found) == 1 else None
