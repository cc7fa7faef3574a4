"""A model-exchange FMU behind the calls of a co-simulation one. The C code in solver/ integrates it."""

import ctypes
from collections.abc import Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pybalance.errors import InputError, SimulationError
from pybalance.fmi.fmu import Call, Fmu, describe
from pybalance.native.compiler import shared_library

_FUNCTIONS = (
    "SetTime",
    "SetContinuousStates",
    "GetContinuousStates",
    "GetDerivatives",
    "GetEventIndicators",
    "CompletedIntegratorStep",
    "EnterEventMode",
    "NewDiscreteStates",
    "EnterContinuousTimeMode",
)


class Log(ctypes.Structure):
    _fields_ = (("text", ctypes.c_char * 1024), ("leave", ctypes.c_void_p))


def address(function: Any) -> int | None:
    return ctypes.cast(function, ctypes.c_void_p).value


@cache
def _solver() -> ctypes.CDLL:
    library = ctypes.CDLL(str(shared_library(Path(__file__).with_name("solver"))))
    library.solver_new.restype = ctypes.c_void_p
    return library


class ExchangeFmu(Fmu):
    """`binary` replaces the shared library in `folder`."""

    def __init__(self, folder: Path, label: str, binary: Path | None = None) -> None:
        from fmpy import fmi2

        self.label = label
        self.description, self.variables = describe(folder)
        self._library, self._state = _solver(), ctypes.c_void_p()
        self._log = Log()
        discrete = [name for name, v in self.variables.items() if v.causality == "input" and v.type != "Real"]
        self._slots = {name: slot for slot, name in enumerate(discrete)}
        self.callbacks = fmi2.fmi2CallbackFunctions()
        self.callbacks.logger = ctypes.cast(self._library.solver_log, fmi2.fmi2CallbackLoggerTYPE)
        self.callbacks.componentEnvironment = ctypes.addressof(self._log)
        self._load(fmi2.FMU2Model, self.description.modelExchange, folder, binary)

    def close(self) -> None:
        if self._state:
            self._library.solver_free(self._state)
            self._state.value = None
        super().close()

    def check(self, status: int) -> None:
        if status > 1:
            said = "; ".join(line.strip(" .") for line in self._log.text.decode(errors="replace").splitlines())
            raise SimulationError(f"{self.label} failed: {said or 'it gave no reason'}.")

    def initialise(self, parameters: Mapping[str, Any]) -> None:
        super().initialise(parameters)
        count = self.description.numberOfContinuousStates
        nominal = (ctypes.c_double * count)()
        self.check(self._bind("fmi2GetNominalsOfContinuousStates", nominal, ctypes.c_size_t(count))())
        functions = self._functions()
        calls = (ctypes.c_void_p * len(functions))(*map(address, functions))
        sizes = (count, self.description.numberOfEventIndicators, len(self._slots))
        self._state.value = self._library.solver_new(calls, self.component, ctypes.byref(self._log), *sizes, nominal)
        if not self._state:
            raise SimulationError(f"{self.label} has {count} states, which is too many for this machine's memory.")

    def stepper(self, time: ctypes.c_double, span: ctypes.c_double) -> Call:
        return partial(self._library.solver_step, self._state, time, span)

    def _access(self, verb: str, names: Sequence[str], values: NDArray[Any]) -> Call:
        direct = super()._access(verb, names, values)
        if not self._state or not isinstance(direct, partial):
            return direct
        arguments = (self._state, direct.func, *direct.args[1:])
        if verb == "Get":
            return partial(self._library.solver_get, *arguments)
        for name in names:
            if self.variables[name].causality != "input":
                raise InputError(
                    f"{self.label} does not take {name} as an input, against the plant interface. Correct it."
                )
        slots = (
            None if values.dtype == np.float64 else (ctypes.c_int * len(names))(*map(self._slots.__getitem__, names))
        )
        return partial(self._library.solver_set, *arguments, slots)

    def _functions(self) -> list[Any]:
        """The members of `Calls` in solver.h."""
        return [*(self.slave.dll[f"fmi2{name}"] for name in _FUNCTIONS), None, None]
