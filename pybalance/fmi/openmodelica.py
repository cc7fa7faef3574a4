"""A model-exchange FMU from OpenModelica, with the faults of its runtime worked around.

Each remedy uses symbols that its FMUs export, and is left out where one is absent.
"""

import contextlib
import ctypes
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from pybalance.fmi.exchange import ExchangeFmu, address
from pybalance.fmi.fmu import Call
from pybalance.native.cache import cache_folder

# 1e-4 of this is the hysteresis of relations. With less, a diode at its knee flips for ever on the
# noise of OpenModelica's nonlinear solver.
_TOLERANCE = 1e-4
_HOOKS = {
    "messageFunction": "omc_message",
    "messageClose": "omc_message_end",
    "messageCloseWarning": "omc_message_end",
    "omc_assert": "omc_assertion",
    "omc_terminate": "omc_termination",
}


class OpenModelicaFmu(ExchangeFmu):
    """Instances of one binary share a memory pool, which the first to close frees. So each loads its own copy."""

    def __init__(self, folder: Path, label: str, identifier: str) -> None:
        import fmpy

        home = cache_folder() if os.access(cache_folder(), os.W_OK) else None
        self._copy = Path(tempfile.mkdtemp(prefix="instance-", dir=home))
        try:
            shutil.copytree(folder / "binaries" / fmpy.platform, self._copy, dirs_exist_ok=True)
            super().__init__(folder, label, self._copy / f"{identifier}{fmpy.sharedLibraryExtension}")
        finally:
            shutil.rmtree(self._copy, ignore_errors=True)  # Windows lets it go only once it is unloaded
        self._hook()  # again: instantiating replaces omc_assert

    def _before_instantiating(self) -> None:
        self._hook()

    def _hook(self) -> None:
        with contextlib.suppress(AttributeError, ValueError):
            self._log.leave = address(self.slave.dll["omc_assert_simulation"])
            for hook, ours in _HOOKS.items():
                ctypes.c_void_p.in_dll(self.slave.dll, hook).value = address(self._library[ours])

    def _free(self) -> None:
        key = None
        with contextlib.suppress(ValueError):
            kind = ctypes.c_ulong if sys.platform == "darwin" else ctypes.c_uint
            key = kind(kind.in_dll(self.slave.dll, "mmc_thread_data_key").value)
        super()._free()
        shutil.rmtree(self._copy, ignore_errors=True)
        if key and sys.platform != "win32":  # each instance takes one of the process's 1024 keys, and keeps it
            ctypes.CDLL(None).pthread_key_delete(key)

    def _functions(self) -> list[Any]:
        pool = (getattr(self.slave.dll, f"omc_util_{verb}_pool_state", None) for verb in ("get", "restore"))
        return [*super()._functions()[:-2], *pool]

    def _bind(self, name: str, *arguments: Any) -> Call:
        if name == "fmi2SetupExperiment":
            arguments = (1, ctypes.c_double(_TOLERANCE), *arguments[2:])
        return super()._bind(name, *arguments)
