"""omc's errors as one paragraph, with file and line."""

import re
from collections.abc import Iterable

from pybalance.errors import BuildError
from pybalance.resources import LIBRARY
from pybalance.toolchains.openmodelica.libraries import STANDARD_LIBRARY, folders, installed, standard_library

_MESSAGE = re.compile(
    r"^(?:\[(?P<file>[^\n]*?):(?P<line>\d+):\d+-\d+:\d+:\w+\] )?(?P<level>Error|Warning|Notification): ", re.MULTILINE
)
_NOT_FOUND = re.compile(r"(?:Class|Base class|Import|Function|Variable(?= Modelica)) (\w+)\S* not found in scope")
_SHOWN = 3


def explain(model: str, logs: Iterable[str]) -> str:
    """Only the first log with errors counts: the later ones follow from it."""
    errors = next(filter(None, map(_errors, logs)), [])
    if errors and errors[0].startswith("Error building simulator"):
        return (
            f"OpenModelica could not compile the C code of {model}: {errors[0]} "
            "Check that cmake 3.21 or later, make, zip and a C compiler are installed."
        )
    if missing := next(filter(None, map(_needs_standard_library, errors)), None):
        return f"OpenModelica could not build {model}. {missing}"
    shown = " ".join(errors[:_SHOWN]) or "It gave no reason."
    return (
        f"OpenModelica could not build {model}. {shown} Correct the Modelica text, or the scenario's [plant]."
        + next(filter(None, map(_may_need_library, errors)), "")
    )


def _needs_standard_library(error: str) -> str | None:
    if _missing_package(error) in STANDARD_LIBRARY:
        try:
            standard_library()
        except BuildError as missing:
            return f"{error} {missing}"
    return None


def _may_need_library(error: str) -> str | None:
    name = _missing_package(error)
    if name and f" {name}." in error and name != LIBRARY.name and name not in installed(folders()):
        return f" If {name} is a library of its own, put it in {folders()[0]}."
    return None


def _missing_package(error: str) -> str | None:
    """The first part of a name that omc did not find."""
    found = _NOT_FOUND.search(error)
    return found[1] if found else None


def _errors(log: str) -> list[str]:
    found, errors = list(_MESSAGE.finditer(log)), []
    for message, end in zip(found, [*(later.start() for later in found[1:]), len(log)], strict=False):
        if message["level"] == "Error":
            text = " ".join(log[message.end() : end].split()).rstrip(".")
            text = text if len(text) < 700 else f"{text[:200]} ... {text[-500:]}"
            in_file = (
                message["file"] and message["file"].lower().endswith(".mo") and "/Compiler/" not in message["file"]
            )
            errors.append(f"{message['file']}, line {message['line']}: {text}." if in_file else f"{text}.")
    return list(dict.fromkeys(errors))
