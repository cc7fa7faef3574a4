"""The files that C sources may include, under any defines. A study copies them."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

_NAMED = re.compile(r'"([^"\n]+)"|<([^<>\n]+)>')
_DIRECTIVE = re.compile(r"#\s*(?:include|define|embed|if|elif).*")
_COMPUTED = re.compile(r"#\s*include\s+\w")


def included_by(sources: Iterable[Path], folders: Iterable[Path], defines: Iterable[str] = ()) -> list[Path]:
    """Every match in every folder, in every branch of a condition. `defines` are texts that may name a header."""
    folders, defined = list(folders), _names(defines)
    waiting = [Path(os.path.abspath(source)) for source in sources]
    found, given = dict.fromkeys(waiting), len(set(waiting))
    computing: list[Path] = []  # the folders in which `#include MACRO` may look
    while waiting:
        file, text = waiting.pop(), ""
        with suppress(OSError):  # the compiler will say what is wrong
            text = os.fsdecode(file.read_bytes()) if os.name == "posix" else file.read_text(errors="replace")
        names = _names(_DIRECTIVE.findall(text.replace("\\\r\n", "").replace("\\\n", "")))
        places = [file.parent, *folders]
        defined |= names
        candidates = [place / name for place in places for name in names]
        if _COMPUTED.search(text):
            computing += places
            candidates += [header for place in places for header in place.glob("*.h")]
        candidates += [place / name for place in set(computing) for name in defined]
        for path in (Path(os.path.abspath(each)) for each in candidates if os.path.isfile(each)):
            if path not in found:
                found[path] = None
                waiting.append(path)
    return sorted(list(found)[given:])


def _names(lines: Iterable[str]) -> set[str]:
    return {quoted or angled for line in lines for quoted, angled in _NAMED.findall(line)}
