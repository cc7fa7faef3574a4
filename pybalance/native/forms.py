"""The forms in which a scenario may name native code, told by the file's name."""

import re

ENDINGS = {"c": r"\.c$", "library": r"\.(so(\.\d+)*|dylib|dll)$", "fmu": r"\.fmu$"}


def form_of(kind: object) -> str | None:
    """`c` for a C file or a list that starts with one, `library`, `fmu`, or None."""
    if isinstance(kind, list):
        return "c" if kind and form_of(kind[0]) == "c" else None
    found = (form for form, ending in ENDINGS.items() if isinstance(kind, str) and re.search(ending, kind, re.I))
    return next(found, None)
