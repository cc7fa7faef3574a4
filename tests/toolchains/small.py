"""Build and run small models, which are no plants."""

import ctypes

import numpy as np

from pybalance.fmi.fmu import describe
from pybalance.fmi.instance import instantiate
from pybalance.toolchains import Recipe, build
from pybalance.toolchains.openmodelica.session import evaluate, load


def y_at_one(file, model, toolchain, parameters=None, step=0.1):
    """A parameter is set on the FMU where that is offered, and compiled in otherwise, as a scenario's is."""
    settable, compiled_in = dict(parameters or {}), {}
    while True:
        built = build(Recipe(model, (), (file,), values=tuple(compiled_in.items())), toolchain)
        assert built.toolchain == toolchain
        _, variables = describe(built.unpacked)
        fixed = [name for name in settable if (variables.get(name) or variables[f"{name}[1]"]).causality != "parameter"]
        if not fixed:
            return final_values(built, ["y"], step=step, parameters=settable)[0]
        compiled_in |= {name: settable.pop(name) for name in fixed}


def final_values(built, names, stop=1.0, step=0.1, parameters=None):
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


def simulated_by_omc(text, instances, folder):
    """y at time 1 of each instance, given as its class and parameters, from one run of omc's own simulation."""
    lines = []
    for k, (model, parameters) in enumerate(instances):
        values = ", ".join(f"{name} = {value}" for name, value in parameters.items())
        lines.append(f"{model} m{k}({values.replace('(', '{').replace(')', '}')}); Real y{k} = m{k}.y;")
    (folder / "All.mo").write_text(f"package All\n{text}\nmodel Run\n{' '.join(lines)}\nend Run;\nend All;\n")
    simulate = 'simulate(All.Run, stopTime=1, tolerance=1e-9, numberOfIntervals=20000, variableFilter="y[0-9]+")'
    steps = ['setCommandLineOptions("--numProcs=2")', load(folder / "All.mo"), simulate]
    _, _, run, *values = evaluate([*steps, *(f"val(y{k}, 1)" for k in range(len(instances)))], folder)
    assert "The simulation finished successfully" in run.value, run
    return [float(answer.value) for answer in values]
