"""A user's Python code, which a scenario names as `file.py:Class` or `module:Class`."""

import importlib
import importlib.util
import os
import sys
import traceback
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from pybalance.errors import InputError, nearest
from pybalance.scenario.source import locate

_MACHINERY = (f"{Path(__file__).parents[1]}{os.sep}", importlib.__file__, "<frozen")  # how their file names start


def is_own(name: object) -> bool:
    """Whether a controller.kind or a balancer.topology names a user's code."""
    return isinstance(name, str) and (":" in name or name.lower().endswith(".py"))


def resolve_code(reference: str, folder: Path, key: str, example: str) -> str:
    """With an absolute path. `key` is where it stands in the scenario, and `example` is a class name for errors."""
    place, _, name = reference.rpartition(":")
    if not name.isidentifier():
        raise InputError(f"{key} is '{reference}', which names no class. Write it as file.py:{example}.")
    if place.lower().endswith(".py"):
        place = str(locate(place, folder).absolute())
        if not Path(place).is_file():
            raise InputError(f"{key} names {place}, which does not exist. Paths start at the scenario's folder.")
    return f"{place}:{name}"


def load_code(reference: str, key: str) -> Any:
    """What a resolved reference names. Its file is run anew, so an edit takes effect."""
    place, _, name = reference.rpartition(":")
    try:
        module = _load(place)
    except (Exception, SystemExit) as error:
        raise InputError(f"{key}: {name} could not be set up: {describe_error(error)}. Correct it.") from error
    if not hasattr(module, name):
        known = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        raise InputError(f"{key}: {place} has no {name}. {nearest(name, known)}")
    return getattr(module, name)


def describe_error(error: BaseException) -> str:
    """With the last line of the user's own file that ran, not that of a library which it called."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(_MACHINERY)]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    where = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{where}"


def _load(place: str) -> ModuleType:
    if not place.lower().endswith(".py"):
        return importlib.import_module(place)
    name = f"pybalance_user_{Path(place).stem}"
    spec = importlib.util.spec_from_file_location(name, place, loader=SourceFileLoader(name, place))  # for .PY too
    assert spec is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(Path(place).parent))  # so that it can import its neighbours
    try:
        exec(compile(Path(place).read_bytes(), place, "exec"), module.__dict__)
    finally:
        sys.path.remove(str(Path(place).parent))
    return module
