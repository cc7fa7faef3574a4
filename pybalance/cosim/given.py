"""What a user gives a plant, and whether it is what they meant: the parameters' names."""

import re
from collections.abc import Callable
from pathlib import Path

from pybalance.cosim.design import Design
from pybalance.cosim.own_text import code_of
from pybalance.cosim.provision import build_plant, parameter_names, unused_parameters
from pybalance.errors import BuildError, InputError, nearest
from pybalance.resources import LIBRARY
from pybalance.scenario.run import MOST_SWITCHING_CELLS
from pybalance.toolchains import Built
from pybalance.toolchains.recipe import sources


def check_given(design: Design, built: Built, announce: Callable[[str], None] | None = None) -> None:
    """A parameter that this plant lacks must be one of the other resolution's. Otherwise it is misspelt."""
    if not (unused := unused_parameters(design, built)):
        return
    known, other = parameter_names(built), design.at("averaged" if design.switching else "switching")
    plants = [design.plant_name]
    if design.topology.model_at(other.run.plant_resolution) and other.plant_name != design.plant_name:
        known |= _parameters_at(other, announce)
        plants.append(other.plant_name)
    for name in unused:
        if name not in known:
            setter = design.setter_of(name)
            nor = "".join(f", nor has {plant}" for plant in plants[1:])
            offer = nearest(name, sorted(known))
            raise InputError(f"The plant {plants[0]} has no parameter {name}, which {setter} sets{nor}. {offer}")


def _parameters_at(design: Design, announce: Callable[[str], None] | None) -> set[str]:
    """From its FMU. A model that cannot be built here must not block the other, so its text is read instead."""
    if not design.switching or design.pack.n <= MOST_SWITCHING_CELLS:
        try:
            return parameter_names(build_plant(design, announce))
        except BuildError:
            pass
    files = [Path(name) for name in design.modelica_files] or [Path(design.plant.library or LIBRARY)]
    text = " ".join(map(code_of, sources(files)))
    return set(re.findall(r"\bparameter\s+[\w.]+\s+(\w+)", text))
