"""Where a scenario comes from: a file, a ready scenario's name or a dictionary, plus overrides."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from pybalance.errors import InputError, nearest
from pybalance.resources import SCENARIOS
from pybalance.scenario.snapshot import copy_of
from pybalance.tables.toml import MOST_KEY_PARTS, read_toml

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any]
_LOAD_FORMS = ("current_a", "c_rate", "power_w", "profile", "steps")
_DURATIONS = ("duration_s", "duration_years")


@dataclass(frozen=True)
class Source:
    data: dict[str, Any]
    origin: str  # how errors name it
    folder: Path  # what its paths are relative to

    def changed(self, overrides: Mapping[str, Any] | None) -> Source:
        """With dotted keys such as `balancer.current_a` or `faults.1.ohm` replaced; None removes a key."""
        data = plain(self.data)
        for dotted, value in (overrides or {}).items():
            *parents, last = dotted.split(".")
            if len(parents) >= MOST_KEY_PARTS:
                raise InputError(
                    f"{self.origin}: {dotted[:30]}... has over {MOST_KEY_PARTS} dotted parts. Correct the key."
                )
            table: Any = data
            for part, then in pairwise([*parents, last]):
                table = table[int(part) - 1] if isinstance(table, list) else table.setdefault(part, {})
                is_item = isinstance(table, list) and then.isdecimal() and 0 < int(then) <= len(table) and then != last
                if isinstance(table, list) and then.isdecimal() and not is_item:
                    raise InputError(
                        f"{self.origin}: {dotted} cannot be set. {part} has {len(table)} item(s), counted from 1. "
                        f"Name a key of one, or set {part} as a whole."
                    )
                if not (isinstance(table, dict) or is_item):
                    raise InputError(f"{self.origin}: {dotted} cannot be set, because {part} is not a table.")
            if parents == ["load"] and last in _LOAD_FORMS and value is not None:
                for other in _LOAD_FORMS:
                    table.pop(other, None)
            if parents == ["run"] and last in _DURATIONS and value is not None:
                for other in (key for key in _DURATIONS if f"run.{key}" not in (overrides or {})):
                    table.pop(other, None)
            if value is None:
                table.pop(last, None)
            else:
                table[last] = plain(value, (*parents, last))
        return Source(data, self.origin, self.folder)


def ready_scenarios() -> dict[str, Path]:
    return {file.stem: file for file in sorted(SCENARIOS.glob("*.toml"))}


def open_source(scenario: ScenarioLike | Source) -> Source:
    if isinstance(scenario, Source):
        return scenario
    if isinstance(scenario, Mapping):
        return Source(plain(scenario), "The scenario", Path.cwd())
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"A scenario is a file, a ready scenario's name or a dictionary, not {scenario!r}.")
    name = os.fspath(scenario)
    path = Path(name)
    if os.path.isfile(path / "scenario.toml"):
        path = path / "scenario.toml"
    elif not os.path.isfile(path):
        ready = ready_scenarios()
        if name not in ready:
            close = nearest(path.stem, ready).split("Known:")[0]
            raise InputError(
                f"There is no file or ready scenario called '{name}'. {close}"
                "Check the path, or see the ready ones with: pybalance list"
            )
        path = ready[name]
    return Source({"name": path.stem, **read_toml(path)}, name, path.absolute().parent)


def parse_settings(settings: list[str]) -> dict[str, Any]:
    """`section.key=VALUE` items as overrides. VALUE is TOML, or else plain text; an empty one removes the key."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not all(key.split(".")):
            raise InputError(f"--set {setting} is not of the form section.key=VALUE, as in --set run.duration_s=60.")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"] if text else None
        except (ValueError, RecursionError):
            overrides[key] = text
        if key == "estimator.kind" and overrides[key] is True:
            overrides[key] = "true"
        if isinstance(overrides[key], str) and Path(text).suffix and os.path.isfile(overrides[key]):
            overrides[key] = os.path.abspath(overrides[key])  # typed in a shell, so relative to it
    return overrides


def plain(value: Any, within: tuple[Any, ...] = ()) -> Any:
    """A deep copy in TOML's types, from NumPy arrays, tuples, paths and the like. `within` are the keys around it."""
    if len(within) > MOST_KEY_PARTS:
        start = ".".join(map(str, within[:4]))
        raise InputError(f"The key {start[:60]}... is nested over {MOST_KEY_PARTS} deep. Correct or remove it.")
    if isinstance(value, Mapping):
        return {key: plain(item, (*within, key)) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [item if type(item) is float else plain(item, (*within, k)) for k, item in enumerate(value, 1)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def locate(name: str, folder: Path) -> Path:
    """A path from a scenario; one written on Windows works elsewhere too. Within a study, it is that of its copy."""
    path = _joined(folder, os.path.expanduser(name))
    return _joined(folder, name.replace("\\", "/")) if "\\" in name and not os.path.exists(path) else path


def _joined(folder: Path, name: str) -> Path:
    """Without `..`, which from a linked folder leads to the parent of the link's target."""
    path = folder / name
    if ".." in path.parts:
        last = len(path.parts) - path.parts[::-1].index("..")
        followed, spelt = (
            Path(os.path.realpath(Path(*path.parts[:last])), *path.parts[last:]),
            Path(os.path.abspath(path)),
        )
        is_elsewhere = os.path.exists(followed) and os.path.realpath(followed) != os.path.realpath(spelt)
        path = followed if is_elsewhere else spelt
    return copy_of(path)
