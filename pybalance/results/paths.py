"""The paths of a user's code in a result: absolute in memory, and relative to the result's folder on disk."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pybalance.native.forms import form_of
from pybalance.results.data import ResultData

_PYTHON = (("controller", "kind"), ("balancer", "topology"))  # as file.py:Class
_PLANT = (("plant", "file"), ("plant", "library"), ("plant", "fmu"))
_FIRMWARE = (("controller", "kind"), ("controller", "sources"), ("controller", "include"))


def relative_to(folder: Path, scenario: dict[str, Any]) -> dict[str, Any]:
    def relative(path: str) -> str:
        if not os.path.isabs(path):
            return path
        try:
            found = os.path.relpath(path, folder)
            if os.path.realpath(folder / found) != os.path.realpath(path):  # `..` leaves a linked folder elsewhere
                found = os.path.relpath(path, os.path.realpath(folder))
        except ValueError:  # on another drive
            return path
        return Path(found).as_posix()

    return _with_paths(scenario, relative)


def absolute_from(folder: Path, scenario: dict[str, Any]) -> dict[str, Any]:
    def absolute(path: str) -> str:
        if os.path.isabs(path := os.path.expanduser(path)):
            return path
        found = os.path.abspath(folder / path)
        is_same = os.path.realpath(found) == os.path.realpath(folder / path)
        return found if is_same else os.path.normpath(os.path.join(os.path.realpath(folder), path))

    return _with_paths(scenario, absolute)


def with_short_names(result: ResultData) -> ResultData:
    """Its summary names code by the file's name alone. The scenario says where that lies."""
    names: dict[str, str] = {}
    _with_paths(result.scenario, lambda path: names.setdefault(path, os.path.basename(path)))

    def shortened(text: str) -> str:
        for path in sorted(filter(os.path.isabs, names), key=len, reverse=True):
            text = text.replace(path, names[path])
        return text

    return replace(result, summary=_with_texts(result.summary, shortened))


def _with_paths(scenario: dict[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    def of_class(reference: str) -> str:
        place, _, name = reference.rpartition(":")
        return f"{change(place)}:{name}" if place.lower().endswith(".py") else reference

    changed, controller = dict(scenario), scenario.get("controller")
    paths = _PLANT + (_FIRMWARE if isinstance(controller, dict) and form_of(controller.get("kind")) else ())
    for section, key in dict.fromkeys(_PYTHON + paths):
        if isinstance(table := changed.get(section), dict) and key in table:
            changed[section] = table | {key: _with_texts(table[key], change if (section, key) in paths else of_class)}
    return changed


def _with_texts(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {key: _with_texts(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_texts(item, change) for item in value]
    return change(value) if isinstance(value, str) else value
