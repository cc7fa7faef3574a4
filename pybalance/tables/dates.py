"""Dates and times of day, however they are written, as seconds since 1970."""

import datetime as dt
import re
import unicodedata
import warnings
from collections.abc import Sequence

import numpy as np

from pybalance.tables.numbers import Floats

# How the months' names start in English, German, French, Spanish, Italian, Portuguese, Dutch and Russian.
_MONTHS = (
    "jan|ene|gen|янв",
    "feb|fev|фев",
    "mar|maa|mrz|mrt|мар",
    "apr|avr|abr|апр",
    "may|mai|mag|mei|ма[ия]",
    "jun|juin|giu|июн",
    "jul|juil|lug|июл",
    "aug|aou|ago|авг",
    "sep|set|сен",
    "oct|okt|ott|out|окт",
    "nov|ноя",
    "dec|dez|dic|дек",
)
_MONTH = rf"(?P<month>(?:{'|'.join(_MONTHS)})[^\W\d_]{{0,7}})\.?"
_WEEKDAY = r"(?:[^\W\d_][\w-]{1,12}\.?,?\s+)??"
_NAMED = [
    re.compile(
        _WEEKDAY + rf"(?P<day>\d\d?)(?:\.|st|nd|rd|th)?[-/ ]?(?:de )?{_MONTH}(?:[-/ ,]+|(?=\d)|$)(?:de )?", re.I
    ),
    re.compile(_WEEKDAY + rf"{_MONTH}[-/ ]+(?P<day>\d\d?)(?!\d)(?:st|nd|rd|th)?[-/ ,]*", re.I),
]
_NUMERIC = re.compile(r"(?:[^\W\d_]{2,10}\.?,? )?(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?!\d)")
_YEAR_FIRST = re.compile(r"(\d{4})[-/._年년] ?(\d\d?|[A-Za-z]{3})[-/._月월] ?(\d\d?)(?!\d)[日일.]?")
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
    r"(?=$|[T:_ -]\d|(?:[01]\d|2[0-4])(?:[0-5]\d(?:[0-5]\d(?:\.\d+|\d{3})?)?)?Z?$)"
)
_ISO = re.compile(r"\d{4}-(0\d|1[0-2])-\d\d([T ]([01]\d|2[0-3]):\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:\d\d)?)?")
_TIME_OF_DAY = re.compile(
    r"(?P<before>上午|下午|午前|午後|오전|오후)? ?(?P<hour>\d\d?)(?:[-:._h时時]?(?P<minute>\d\d)"
    r"(?:[-:._m分]?(?P<second>\d\d)(?:[.,:_]?(?P<fraction>\d+))?)?)?[s秒分]? ?(?P<half>[ap]\.? ?m\.?(?![a-z]))?"
    r"(?: ?Uhr)? ?(?P<zone>[A-Z]{1,5})? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?(?: [A-Z]{3,5})?(?: ?[(\[].*[)\]])?",
    re.IGNORECASE,
)
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
_ZONE_HOURS |= {"EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_ZONE_HOURS |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ANY_YEAR = 2001  # for dates that name none


def is_date(text: str) -> bool:
    return len(text) < 90 and _split(text.strip().strip("'"), True) is not None


def is_date_alone(text: str) -> bool:
    """Whether a text is a date without a time of day."""
    return (parts := _split(text.strip(), True)) is not None and parts[1].strip("0: T") == ""


def has_zone(text: str) -> bool:
    return re.search(r"(Z|[-+]\d\d:\d\d)$", _iso(text, True) or _iso(text, False)) is not None


def has_open_order(text: str) -> bool:
    """Whether it is written like 01/02/2024, where the day or the month may come first."""
    return _NUMERIC.match(text) is not None


def parse_dates(fields: Sequence[str], day_first: bool) -> Floats:
    """NaN where unreadable. A time without a zone counts as UTC."""
    import pandas as pd

    texts = {field: _iso(field, day_first) for field in set(fields)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        stamps = pd.to_datetime(pd.Series([texts[f] for f in fields]), format="ISO8601", errors="coerce", utc=True)
    if stamps.isna().all():
        return np.full(len(fields), np.nan)
    return (stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(dtype=float, copy=True)


def month_number(name: str) -> int:
    """From 1, or 0 for no month."""
    return next((k for k, starts in enumerate(_MONTHS, 1) if re.match(starts, _plain(name), re.IGNORECASE)), 0)


def _plain(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))


def _split(text: str, day_first: bool) -> tuple[str, str] | None:
    """The date as year-month-day, and the text that follows it."""
    text = _plain(text)
    if match := _YEAR_FIRST.match(text) or _COMPACT.match(text):
        (year, month, day), rest = match.groups(), text[match.end() :]
    elif match := _NUMERIC.match(text):
        day, month = (match[1], match[2]) if day_first else (match[2], match[1])
        year, rest = match[3], text[match.end() :]
    elif match := _NAMED[0].match(text) or _NAMED[1].match(text):
        day, month, rest = match["day"], match["month"], text[match.end() :]
        year = str(_ANY_YEAR)
        if found := re.match(r"(\d{4}|\d\d(?![:.]))(?!\d)( ?г\.)?", rest) or re.search(r" (\d{4})$", rest):
            year, rest = found[1], rest[: found.start()] + rest[found.end() :]
        elif ":" not in rest:
            return None
    else:
        return None
    if not month.isdecimal():
        month = str(month_number(month))
    return f"{year if len(year) == 4 else '20' + year}-{month:0>2}-{day:0>2}", rest


def _iso(text: str, day_first: bool) -> str:
    """In ISO 8601, or empty. A lenient parser would swap an impossible month with the day, or drop a zone."""
    if _ISO.fullmatch(text):
        return text
    if (parts := _split(text.strip().strip("'"), day_first)) is None:
        return ""
    date, rest = parts[0], re.sub(r"^(?:[-T:_,@\s]|at |um |a )*", "", parts[1]).strip()
    if not rest:
        return date
    if (time := _TIME_OF_DAY.fullmatch(re.sub(r":(\d)(?!\d)", r":0\1", rest))) is None:
        return ""
    hour = int(time["hour"])
    if half := time["half"] or time["before"]:
        hour = hour % 12 + 12 * (half[0] in "pP" or half in ("下午", "午後", "오후"))
    if hour == 24:  # the end of that day
        try:
            date, hour = str(dt.date.fromisoformat(date) + dt.timedelta(days=1)), 0
        except (ValueError, OverflowError):
            return ""
    zone = ""
    if offset := re.fullmatch(r"([-+])(\d\d?):?(\d\d)?", time["offset"] or ""):
        hours, minutes = (offset[2], offset[3]) if len(offset[0]) != 4 else (offset[0][1], offset[0][2:])
        zone = f"{offset[1]}{hours:0>2}:{minutes or '00'}"
    elif (name := (time["zone"] or "").upper()) in _ZONE_HOURS:
        zone = f"{_ZONE_HOURS[name]:+03d}:00"
    fraction = (time["fraction"] or "0")[:6]
    return f"{date}T{hour:02d}:{time['minute'] or '00'}:{time['second'] or '00'}.{fraction}{zone}"
