"""One instance of a co-simulation FMU, loaded by FMPy and called through prepared ctypes calls.

Readers, writers and steppers are made once and then called without arguments. They return the FMI
status: after anything but 0, call `check` with it.
"""

import ctypes
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pybalance.errors import BuildError, InputError, SimulationError
from pybalance.fmi.logger import Errors

Call = Callable[[], int]
_WARNING = 1


class Variable(NamedTuple):
    reference: int
    type: str
    causality: str


@lru_cache(maxsize=8)
def describe(folder: Path) -> tuple[Any, dict[str, Variable]]:
    from fmpy import read_model_description

    description = read_model_description(str(folder), validate=False)
    return description, {v.name: Variable(v.valueReference, v.type, v.causality) for v in description.modelVariables}


def is_ours(description: Any) -> bool:
    return str(description.generationTool).startswith("pybalance")


def vector(name: str, count: int) -> list[str]:
    return [f"{name}[{k}]" for k in range(1, count + 1)]


def flat_parameters(parameters: Mapping[str, Any]) -> dict[str, float]:
    flat: dict[str, float] = {}
    for name, value in parameters.items():
        if np.ndim(value):
            flat |= {f"{name}[{k}]": item for k, item in enumerate(np.ravel(value).tolist(), 1)}
        else:
            flat[name] = value
    return flat


class Fmu:
    """`folder` is an unpacked FMU, and `label` is what errors call it."""

    def __init__(self, folder: Path, label: str) -> None:
        from fmpy import fmi2

        self.label = label
        self.description, self.variables = describe(folder)
        self.callbacks = fmi2.fmi2CallbackFunctions()
        self._errors = Errors(self.callbacks)
        self._load(fmi2.FMU2Slave, self.description.coSimulation, folder)

    def _load(self, kind: Any, offer: Any, folder: Path, binary: Path | None = None) -> None:
        from fmpy import calloc, fmi2, free

        self.callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
        self.callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
        here = os.getcwd()
        try:
            self.slave = kind(
                guid=self.description.guid,
                modelIdentifier=offer.modelIdentifier,
                unzipDirectory=str(folder),
                libraryPath=binary and str(binary),
            )
            self._before_instantiating()
            self.slave.instantiate(callbacks=self.callbacks)
        except Exception as error:
            raise BuildError(
                f"{self.label} could not be loaded from {folder}: {error} {self._said()}".strip()
            ) from None
        finally:
            os.chdir(here)  # FMPy leaves it changed after a failure
        self.component = ctypes.c_void_p(self.slave.component)

    def _before_instantiating(self) -> None:
        """The binary is loaded, and has not been called."""

    def close(self) -> None:
        if self.slave is not None:
            self.slave.freeInstance()
            self.slave = None

    def check(self, status: int) -> None:
        if status > _WARNING:
            raise SimulationError(f"{self.label} failed: {self._said() or 'it gave no reason'}.")

    def _said(self) -> str:
        return " ".join(self._errors.messages)

    def initialise(self, parameters: Mapping[str, Any]) -> None:
        """Set Real parameters, given as numbers or vectors, and start at time 0."""
        flat = flat_parameters(parameters)
        for name in flat:
            if (kind := self._find(name).type) != "Real":
                raise InputError(f"{self.label} declares {name} as {kind}. Write its value without a decimal point.")
            if self._find(name).causality != "parameter":
                raise InputError(
                    f"{self.label} does not let {name} be set. Declare it as a parameter with a literal value."
                )
        self.check(self.writer(list(flat), np.array(list(flat.values()), dtype=float))())
        self._start()

    def _start(self) -> None:
        zero = ctypes.c_double(0)
        self.check(self._bind("fmi2SetupExperiment", 0, zero, zero, 0, zero)())
        self.check(self._bind("fmi2EnterInitializationMode")())
        self.check(self._bind("fmi2ExitInitializationMode")())

    def reader(self, names: Sequence[str], values: NDArray[Any]) -> Call:
        """A call that fills `values`: float64 for Real variables, int32 for Integer or Boolean ones."""
        return self._access("Get", names, values)

    def writer(self, names: Sequence[str], values: NDArray[Any]) -> Call:
        """A call that sets the variables to what `values` holds at that moment."""
        return self._access("Set", names, values)

    def stepper(self, time: ctypes.c_double, span: ctypes.c_double) -> Call:
        """A call that steps from `time` by `span`, as these stand at that moment."""
        return self._bind("fmi2DoStep", time, span, 1)

    def _find(self, name: str) -> Variable:
        if name not in self.variables:
            raise InputError(
                f"{self.label} has no variable {name}, which the plant interface needs. Add it to the model."
            )
        return self.variables[name]

    def _access(self, verb: str, names: Sequence[str], values: NDArray[Any]) -> Call:
        if not names:
            return int
        found = [self._find(name) for name in names]
        for name, variable in zip(names, found, strict=True):
            if (variable.type == "Real") != (values.dtype == np.float64) or variable.type != found[0].type:
                raise InputError(
                    f"{self.label} declares {name} as {variable.type}, against the plant interface. Correct it."
                )
        assert len(values) == len(names)
        references = (ctypes.c_uint * len(names))(*(variable.reference for variable in found))
        buffer = (ctypes.c_char * values.nbytes).from_buffer(values)  # type: ignore[arg-type]
        return self._bind(f"fmi2{verb}{found[0].type}", references, ctypes.c_size_t(len(names)), buffer)

    @cached_property
    def _calls(self) -> ctypes.CDLL:
        """Our own FMUs start no threads and return soon, so their calls can save releasing the interpreter's lock."""
        dll: ctypes.CDLL = self.slave.dll
        return ctypes.PyDLL(dll._name, handle=dll._handle) if is_ours(self.description) else dll

    def _bind(self, name: str, *arguments: Any) -> Call:
        """Indexing gives a function without FMPy's argument conversions, which cost more than most calls."""
        return partial(self._calls[name], self.component, *arguments)
