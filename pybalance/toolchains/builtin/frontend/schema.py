"""Small readers of rumoca's tagged JSON."""

from __future__ import annotations

from typing import Any

Json = Any
TYPES = {0: "Real", 1: "Integer", 2: "Boolean", 3: "String"}


def tagged(value: Json) -> tuple[str, Json]:
    """The variant's name and its content."""
    if isinstance(value, str):
        return value, {}
    ((tag, body),) = value.items()
    return tag, body


def text(value: Json) -> str:
    """The fixed words of a message; a number that it would print becomes an ellipsis."""
    tag, body = tagged(value)
    if tag == "Literal":
        return str(body["value"].get("String", "..."))
    return text(body["lhs"]) + text(body["rhs"]) if tag == "Binary" else "..."


def is_warning(assertion: Json) -> bool:
    """Whether an assertion has AssertionLevel.warning, which never stops a run."""
    level = assertion.get("level") or {}
    return bool(level.get("Literal", {}).get("value") == {"Integer": 1})
