"""TOML files, with errors that name the line and the remedy."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from pybalance.errors import InputError
from pybalance.tables.text import read_text

MOST_BYTES = 100_000_000


def read_toml(path: Path) -> dict[str, Any]:
    if os.path.isfile(path) and path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path} is larger than {MOST_BYTES // 10**6} MB. Keep long profiles in their own files.")
    text = read_text(path)
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if re.search(r'"(?:[A-Za-z]:|\.{1,2}|[\w -]*\w)\\(?![\\"])[^"]*\.[A-Za-z]{2,4}(?::\w+)?"', line.split("#")[0]):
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


def _remedy(line: str) -> str:
    if "\\" in line:
        return "Use single quotes around a Windows path, or forward slashes."
    if re.search(r"[“”‘’]", line):
        return "Replace the curly quotes with straight ones."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point."
    return f"Correct the line{f': {line[:60]}' if line else ''} (text needs quotes, and numbers take no unit)."
