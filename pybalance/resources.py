"""Where the Modelica library and the ready scenarios are: in the wheel, or beside a clone's package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent

LIBRARY = _ROOT / "models" / "PyBalance"
SCENARIOS = _ROOT / "scenarios"
CELLS = _PACKAGE / "cells"
FIRMWARE_HEADER = _PACKAGE / "firmware" / "include" / "pybalance.h"
