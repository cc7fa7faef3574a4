"""Topologies and controllers are found by file: `cuk-chain` is the module `cuk_chain` of its package."""

import importlib
import pkgutil
from functools import cache
from types import ModuleType

from pybalance.errors import InputError, nearest


@cache
def names(package: str) -> tuple[str, ...]:
    """Modules that start with an underscore are shared code, not entries."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return tuple(sorted(module.name.replace("_", "-") for module in found if not module.name.startswith("_")))


def module(package: str, name: object, key: str, offered: tuple[str, ...] = ()) -> ModuleType:
    """The error for an unknown name lists `offered`, or else the package's own names."""
    if name not in names(package):
        raise InputError(f"{key} cannot be {name!r}. {nearest(str(name), offered or names(package))}")
    return importlib.import_module(f"{package}.{str(name).replace('-', '_')}")
