"""A model-exchange FMU behind the calls of a co-simulation one. The C code in solver/ integrates it."""

import ctypes
import time
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pybalance.errors import InputError, SimulationError
from pybalance.fmi.fmu import Call, Fmu, describe
from pybalance.fmi.worker import Worker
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
_PENDING = 5  # the FMI status of a step that has paused
_LONG_S = 0.5


class Log(ctypes.Structure):
    _fields_ = (("text", ctypes.c_char * 1024), ("leave", ctypes.c_void_p), ("terminated", ctypes.c_int))


def address(function: Any) -> int | None:
    return ctypes.cast(function, ctypes.c_void_p).value


@cache
def _solver() -> ctypes.CDLL:
    library = ctypes.CDLL(str(shared_library(Path(__file__).with_name("solver"))))
    library.solver_new.restype = ctypes.c_void_p
    return library


class ExchangeFmu(Fmu):
    """`binary` replaces the shared library in `folder`.

    Ctrl-C is taken at once: a step returns to Python now and then, and calls that may be long are made by a worker.
    Those are the initialisation, and every later call into a model that took long over it.
    """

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
        self._library.solver_listen(ctypes.byref(self._log))
        try:
            self._load(fmi2.FMU2Model, self.description.modelExchange, folder, binary)
        finally:
            self._library.solver_listen(None)
        self._worker: Worker | None = Worker()
        self._is_large = False

    def close(self) -> None:
        if worker := self._worker:
            self._worker = None
            worker.finish(self._free)

    def _free(self) -> None:
        self._library.solver_listen(ctypes.byref(self._log))
        if self._state:
            self._library.solver_free(self._state)
            self._state.value = None
        super().close()

    def _said(self) -> str:
        return "; ".join(line.strip(" .") for line in self._log.text.decode(errors="replace").splitlines())

    def _start(self) -> None:
        assert self._worker
        self._worker.call(self._start_solver)

    def _start_solver(self) -> None:
        self._library.solver_listen(ctypes.byref(self._log))
        began = time.perf_counter()
        super()._start()
        # OpenModelica can list a state twice.
        count = len({unknown.variable.name for unknown in self.description.derivatives})
        # A step evaluates the model once for each state and some fifty times more, each faster than this.
        self._is_large = (time.perf_counter() - began) * (count + 50) > _LONG_S
        nominal = (ctypes.c_double * max(count, 1))()
        self.check(self._bind("fmi2GetNominalsOfContinuousStates", nominal, ctypes.c_size_t(count))())
        functions = self._functions()
        calls = (ctypes.c_void_p * len(functions))(*map(address, functions))
        sizes = (count, self.description.numberOfEventIndicators, len(self._slots))
        self._state.value = self._library.solver_new(calls, self.component, ctypes.byref(self._log), *sizes, nominal)
        if not self._state:
            raise SimulationError(f"{self.label} has {count} states, which is too many for this machine's memory.")

    def stepper(self, time: ctypes.c_double, span: ctypes.c_double) -> Call:
        begin, resume = self._solver_call("solver_step", time, span), self._solver_call("solver_resume")

        def step() -> int:
            status = begin()
            while status == _PENDING:
                status = resume()
            return status

        return step

    def _solver_call(self, name: str, *arguments: Any) -> Call:
        call = partial(self._library[name], self._state, *arguments)
        return partial(self._worker.call, call) if self._is_large and self._worker else call

    def _access(self, verb: str, names: Sequence[str], values: NDArray[Any]) -> Call:
        direct = super()._access(verb, names, values)
        if not self._state or not isinstance(direct, partial):
            return direct
        arguments = (direct.func, *direct.args[1:])
        if verb == "Get":
            return self._solver_call("solver_get", *arguments)
        for name in names:
            if self.variables[name].causality != "input":
                raise InputError(
                    f"{self.label} does not take {name} as an input, against the plant interface. Correct it."
                )
        slots = (
            None if values.dtype == np.float64 else (ctypes.c_int * len(names))(*map(self._slots.__getitem__, names))
        )
        return self._solver_call("solver_set", *arguments, slots)

    def _functions(self) -> list[Any]:
        """The members of `Calls` in solver.h."""
        return [*(self.slave.dll[f"fmi2{name}"] for name in _FUNCTIONS), None, None]
