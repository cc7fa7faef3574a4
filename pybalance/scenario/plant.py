"""The [plant] section: where the plant's FMU comes from."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from pybalance.errors import InputError
from pybalance.scenario.section import Section, shape_of, validate
from pybalance.scenario.source import locate

RESOLUTIONS = ("averaged", "switching")
NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
CLASS_NAME = re.compile(rf"{NAME.pattern}(\.{NAME.pattern})*(?<!\.mo)")


class ByResolution(Section):
    averaged: str | None = Field(None, description="For averaged runs.")
    switching: str | None = Field(None, description="For switching runs and zoom.")


Own = Annotated[Annotated[str, Tag("<text>")] | Annotated[ByResolution, Tag("<table>")], Discriminator(shape_of)]
Paths = Annotated[Annotated[str, Tag("<text>")] | Annotated[list[str], Tag("<list>")], Discriminator(shape_of)]
Value = Annotated[
    Annotated[bool | int | float, Tag("<number>")] | Annotated[list[float], Tag("<list>")], Discriminator(shape_of)
]


class PlantSection(Section):
    toolchain: Literal["builtin", "hybrid", "openmodelica"] | None = Field(
        None,
        description="What compiles the Modelica. Default: hybrid for your own, if OpenModelica is there; else builtin.",
    )
    model: Own | None = Field(None, description="Your own Modelica class, or one for each resolution.")
    file: Paths | None = Field(None, description="The .mo files or package folders that it needs.")
    library: str | None = Field(
        None, description="Your own copy of the folder PyBalance, in place of the built-in one."
    )
    fmu: Own | None = Field(None, description="A ready FMI 2.0 FMU, or one for each resolution.")
    parameters: dict[str, Value] | None = Field(None, description="Values for the plant's parameters, by name.")

    def model_at(self, resolution: str) -> str | None:
        return _at(self.model, resolution)

    def fmu_at(self, resolution: str) -> str | None:
        return _at(self.fmu, resolution)

    def own_at(self, resolution: str) -> str | None:
        """The user's class or FMU for this resolution, if they name one."""
        return self.model_at(resolution) or self.fmu_at(resolution)

    def files(self) -> list[str]:
        return [self.file] if isinstance(self.file, str) else self.file or []

    def beside_switching(self) -> PlantSection:
        """The averaged plant that goes with a switching run: the user's if they name one, otherwise the library's."""
        if any(isinstance(own, ByResolution) and own.averaged for own in (self.model, self.fmu)):
            return self.model_copy(update={"toolchain": None})
        return PlantSection.model_validate({"library": self.library})


def _at(own: str | ByResolution | None, resolution: str) -> str | None:
    return getattr(own, resolution) if isinstance(own, ByResolution) else own


def resolve_plant(data: dict[str, Any], folder: Path) -> PlantSection:
    """With absolute paths, so that the scenario of a result runs from any folder."""
    plant = validate(PlantSection, data, "plant")
    _check_names(plant)
    found: dict[str, Any] = {}
    if plant.file:
        found["file"] = [modelica_source(name, folder, "plant.file") for name in plant.files()]
    if plant.library is not None:
        found["library"] = library = modelica_source(plant.library, folder, "plant.library")
        if not os.path.isdir(os.path.join(library, "Plants")):
            raise InputError(f"plant.library names {library}, which has no folder Plants. Name a copy of PyBalance.")
        if Path(library).name.split()[0] != "PyBalance":
            raise InputError(
                f"plant.library names {library}, but a Modelica package's folder bears its name. "
                "Call the folder PyBalance, and put it where you like."
            )
    if isinstance(plant.fmu, ByResolution):
        found["fmu"] = ByResolution(**{key: _archive(name, folder) for key, name in plant.fmu.table().items()})
    elif plant.fmu is not None:
        found["fmu"] = _archive(plant.fmu, folder)
    return plant.model_copy(update=found)


def _check_names(plant: PlantSection) -> None:
    """Names go into Modelica text, so they may be nothing but names."""
    for resolution in RESOLUTIONS:
        model = plant.model_at(resolution)
        if model is not None and plant.fmu_at(resolution) is not None:
            raise InputError("plant.model and plant.fmu both name the plant. Remove one of them.")
        if model is not None and not CLASS_NAME.fullmatch(model):
            raise InputError(
                f"plant.model is {model!r}, which is no class name. Write one such as MyPlants.Chain, "
                "and its file in plant.file."
            )
    if plant.file and plant.model is None:
        raise InputError("plant.file is given without plant.model. Name the class that is the plant.")
    for name, value in (plant.parameters or {}).items():
        if not NAME.fullmatch(name):
            raise InputError(f"plant.parameters has the key {name!r}. Use the name of a top-level parameter.")
        if value == [] or (isinstance(value, int) and abs(value) >= 2**31):
            raise InputError(f"plant.parameters.{name} is empty or too large. Write a Real with a decimal point.")


def modelica_source(name: str, folder: Path, key: str) -> str:
    """The absolute path of a .mo file or a package folder."""
    path = Path(os.path.abspath(locate(name, folder)))
    path = path.parent if path.name == "package.mo" else path
    if not (os.path.isfile(path / "package.mo") or (os.path.isfile(path) and path.suffix.lower() == ".mo")):
        raise InputError(
            f"{key} names {path}, which is neither a .mo file nor a folder with a package.mo. "
            "Check the path, which is relative to the file that gives it."
        )
    return str(path)


def _archive(name: str, folder: Path) -> str:
    path = os.path.abspath(locate(name, folder))
    if not os.path.isfile(path):
        raise InputError(f"plant.fmu names {path}, which is no file. Check the path, relative to the scenario file.")
    return path
