"""What a user gives a plant, and whether it is what they meant: parameters' names, and another cell."""

import re
from collections.abc import Callable
from pathlib import Path

from pybalance.cosim.design import Design
from pybalance.cosim.provision import build_plant, parameter_names, unused_parameters
from pybalance.errors import BuildError, InputError, nearest
from pybalance.resources import LIBRARY
from pybalance.scenario.run import MOST_SWITCHING_CELLS
from pybalance.toolchains import Built
from pybalance.toolchains.recipe import source_text, sources

_NO_CODE = re.compile(r'"(?:\\.|[^"\\])*"|//[^\n]*|/\*.*?\*/', re.DOTALL)
_OTHER_CELL = re.compile(r"\bredeclare\b[^;(),=]*\bcell\b|\bextends\b[^;]*[(,]\s*(?:(?:each|final)\s+)*cell\s*[(.]")


def check_given(design: Design, built: Built, announce: Callable[[str], None] | None = None) -> None:
    """A parameter that this plant lacks must be one of the other resolution's. Otherwise it is misspelt."""
    if not (unused := unused_parameters(design, built)):
        return
    known, other = parameter_names(built), design.at("averaged" if design.switching else "switching")
    plants = [design.plant_name]
    if design.topology.model_at(other.run.resolution) and other.plant_name != design.plant_name:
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
    text = " ".join(map(_code, sources(files)))
    return set(re.findall(r"\bparameter\s+[\w.]+\s+(\w+)", text))


def replaces_cell(design: Design) -> str | None:
    """The name of a user's file that redeclares or modifies `cell`, in whichever of its classes."""
    return next(
        (file.name for file in sources(map(Path, design.modelica_files)) if _OTHER_CELL.search(_code(file))), None
    )


def _code(file: Path) -> str:
    return _NO_CODE.sub("", source_text(file))
