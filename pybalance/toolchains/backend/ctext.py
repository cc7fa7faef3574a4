"""Numbers, strings and operators as C text."""

import math

from pybalance.toolchains.backend.graph import MATH

C_FUNCTIONS = {name: name for name in (*MATH, "pow", "sign")}
C_FUNCTIONS |= {"abs": "fabs", "min": "smaller", "max": "larger"}


def number(value: float) -> str:
    if not math.isfinite(value):
        return "NAN" if math.isnan(value) else "HUGE_VAL" if value > 0 else "(-HUGE_VAL)"
    return repr(float(value)) if value >= 0 else f"({float(value)!r})"


def string(text: str) -> str:
    """A C string literal; whatever could end it or start an escape or trigraph is written in octal."""
    plain = (chr(b) if 32 <= b < 127 and chr(b) not in '"\\?' else f"\\{b:03o}" for b in text.encode())
    return f'"{"".join(plain)}"'
