"""omc's errors as one paragraph, with file and line."""

import re
from collections.abc import Iterable

_MESSAGE = re.compile(
    r"^(?:\[(?P<file>[^\n]*?):(?P<line>\d+):\d+-\d+:\d+:\w+\] )?(?P<level>Error|Warning|Notification): ", re.MULTILINE
)
_SHOWN = 3


def explain(model: str, logs: Iterable[str]) -> str:
    """Only the first log with errors counts: the later ones follow from it."""
    errors = next(filter(None, map(_errors, logs)), [])
    if errors and errors[0].startswith("Error building simulator"):
        return (
            f"OpenModelica could not compile the C code of {model}: {errors[0]} "
            "Check that cmake 3.21 or later, make, zip and a C compiler are installed."
        )
    shown = " ".join(errors[:_SHOWN]) or "It gave no reason."
    return f"OpenModelica could not build {model}. {shown} Correct the Modelica text, or the scenario's [plant]."


def _errors(log: str) -> list[str]:
    found, errors = list(_MESSAGE.finditer(log)), []
    for message, end in zip(found, [*(later.start() for later in found[1:]), len(log)], strict=False):
        if message["level"] == "Error":
            text = " ".join(log[message.end() : end].split()).rstrip(".")
            text = text if len(text) < 700 else f"{text[:200]} ... {text[-500:]}"
            in_file = message["file"] and message["file"].endswith(".mo") and "/Compiler/" not in message["file"]
            errors.append(f"{message['file']}, line {message['line']}: {text}." if in_file else f"{text}.")
    return list(dict.fromkeys(errors))
