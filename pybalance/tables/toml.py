"""TOML files, with errors that name the line and the remedy."""

import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from pybalance.errors import InputError
from pybalance.tables.code_page import code_pages
from pybalance.tables.text import decode, read_bytes

MOST_BYTES = 100_000_000
MOST_KEY_PARTS = 100  # the parser's memory grows with their square
_LONG_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{MOST_KEY_PARTS}}}""")

_TEXT = r"""\"\"\"(?:\\.|[^\\])*?\"\"\"|'''.*?'''|"(?:\\.|[^"\\\n])*"|'[^'\n]*'"""
_TEXT_OR_COMMENT = rf"{_TEXT}|#[^\n]*"
_ODD_SPACE = "[\u00a0\u2000-\u200a\u202f\u3000]"
_INVISIBLE = "[\u200b\u2060\ufeff]"


def read_toml(path: Path) -> dict[str, Any]:
    text = _text(path)
    if found := _LONG_KEY.search(text):
        number = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path}, line {number}: a key has over {MOST_KEY_PARTS} dotted parts. Correct or remove it.")
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if "\\" in line and re.search(
            r'"(?:[A-Za-z]:|\.{1,2}|[\w -]*\w)\\(?![\\"])[^"]*\.[A-Za-z]{2,4}(?::\w+)?"', line.split("#")[0]
        ):
            raise InputError(
                f"{path}, line {number}: between double quotes, TOML reads the backslashes of a Windows path as "
                "escapes. Use single quotes around the path, or forward slashes."
            )
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests its brackets too deeply. Check that it is a TOML file.") from None
    except ValueError as error:
        found = re.search(r"line (\d+)", str(error))
        line = lines[int(found[1]) - 1].strip() if found else ""
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(line)}") from None


def _text(path: Path) -> str:
    """A result's scenario holds its profiles whole, so it may have any size."""
    if not os.path.isfile(path) or path.stat().st_size <= MOST_BYTES:
        return _with_plain_spaces(_decoded(path))
    if path.name == "scenario.toml" and os.path.isfile(path.with_name("summary.json")):
        with suppress(OSError, ValueError):
            return path.read_text(encoding="utf-8-sig")
    raise InputError(f"{path} is larger than {MOST_BYTES // 10**6} MB. Keep long profiles in their own files.")


def _decoded(path: Path) -> str:
    """A legacy code page may be guessed for comments, but for a text value only if one page clearly fits."""
    data = read_bytes(path)
    text, guessed = decode(data, str(path), None)
    if guessed and len(pages := code_pages(data)) > 1:
        for match in re.finditer(_TEXT_OR_COMMENT, text, re.DOTALL):
            if not match[0].startswith("#") and not match[0].isascii():
                line = text.count("\n", 0, match.start()) + 1
                raise InputError(
                    f"{path}, line {line}: the file is not UTF-8, and this text could be in {' or '.join(pages)}. "
                    "Save the file as UTF-8."
                )
    return text


def _with_plain_spaces(text: str) -> str:
    """Text pasted from a web page has no-break spaces, which TOML allows only between quotes."""
    if not re.search(f"{_ODD_SPACE}|{_INVISIBLE}", text):
        return text
    pattern = f"(?P<kept>{_TEXT_OR_COMMENT})|(?P<space>{_ODD_SPACE})|{_INVISIBLE}"
    return re.sub(pattern, lambda match: match["kept"] or (" " if match["space"] else ""), text, flags=re.DOTALL)


def _remedy(line: str) -> str:
    if "\\" in line:
        return "Use single quotes around a Windows path, or forward slashes."
    if re.search(r"[“”‘’]", line):
        return "Replace the curly quotes with straight ones."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point."
    return f"Correct the line{f': {line[:60]}' if line else ''} (text needs quotes, and numbers take no unit)."
