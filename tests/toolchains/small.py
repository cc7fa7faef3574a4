"""Build and run small models, which are no plants."""

import ctypes

import numpy as np

from pybalance.fmi.instance import instantiate
from pybalance.toolchains import Recipe, build


def built_from(text, folder, toolchain, model="M", values=()):
    file = folder / f"{model}.mo"
    file.write_bytes(text if isinstance(text, bytes) else text.encode())
    return build(Recipe(model, (), (file,), values=tuple(values)), toolchain)


def final_values(built, names=("y",), stop=1.0, step=0.1, parameters=None):
    fmu = instantiate(built.unpacked, "The model")
    try:
        fmu.initialise(parameters or {})
        time = ctypes.c_double(0)
        advance = fmu.stepper(time, ctypes.c_double(step))
        for k in range(round(stop / step)):
            time.value = k * step
            fmu.check(advance())
        found = []
        for name in names:
            value = np.zeros(1, float if fmu.variables[name].type == "Real" else np.int32)
            fmu.check(fmu.reader([name], value)())
            found.append(value.item())
        return found
    finally:
        fmu.close()
