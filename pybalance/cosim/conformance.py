"""Whether an FMU is the plant that a scenario describes. Outputs are checked where they are first read."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pybalance.cosim.design import Design
from pybalance.errors import InputError, nearest
from pybalance.fmi.fmu import Fmu


def check_interface(design: Design, fmu: Fmu, parameters: Mapping[str, Any]) -> None:
    """Before initialisation: the inputs and parameters exist, and the vectors have the scenario's lengths."""
    topology, resolution = design.topology, design.run.resolution
    wanted, other = ("gate", "setpoint") if design.switching else ("setpoint", "gate")
    if f"{other}[1]" in fmu.variables and f"{wanted}[1]" not in fmu.variables:
        raise InputError(
            f"{fmu.label} has the input {other} and no {wanted}, so it is no plant for {resolution} resolution. Change "
            'run.resolution, or name one plant for each, as in { averaged = "...", switching = "..." }.'
        )
    for name in design.plant.parameters or ():
        if name not in fmu.variables and f"{name}[1]" not in fmu.variables:
            known = {key.split("[")[0] for key, v in fmu.variables.items() if v.causality == "parameter"}
            offer = nearest(name, sorted(key for key in known if "." not in key))
            raise InputError(f"{fmu.label} has no parameter {name}, which plant.parameters sets. {offer}")
    lengths = {"soc": design.pack.n, wanted: len(topology.gates() if design.switching else topology.channels)}
    lengths |= {name: np.size(value) for name, value in parameters.items() if np.ndim(value)}
    needed = [f"{name}[1]" for name, length in lengths.items() if length]
    needed += ["loadCurrent", *(name for name in parameters if name not in lengths)]
    if missing := [name.removesuffix("[1]") for name in needed if name not in fmu.variables]:
        raise InputError(
            f"{fmu.label} lacks {', '.join(missing)}, which the plant interface of {topology.name} needs. "
            "Add them to the model, or correct balancer.topology."
        )
    for name, length in lengths.items():
        if f"{name}[{length + 1}]" in fmu.variables or (length and f"{name}[{length}]" not in fmu.variables):
            has = sum(key.startswith(f"{name}[") for key in fmu.variables)
            raise InputError(
                f"{fmu.label} has {has} elements in {name}, and this scenario, with {design.pack.n} cells and "
                f"{topology.name}, has {length}. Make the two agree."
            )


def check_structure(fmu: Fmu, structure: Mapping[str, int | bool]) -> None:
    """After initialisation: a ready FMU was built for this scenario's structure, as far as it shows its own."""
    value = np.zeros(1, dtype=np.int32)
    for name, wanted in structure.items():
        if name in fmu.variables and fmu.variables[name].type != "Real":
            fmu.check(fmu.reader([name], value)())
            if (has := type(wanted)(value[0])) != wanted:
                raise InputError(
                    f"{fmu.label} was built with {name} = {str(has).lower()}, and this scenario needs "
                    f"{str(wanted).lower()}. Build it again for this scenario."
                )
