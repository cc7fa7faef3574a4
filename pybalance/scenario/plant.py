"""The [plant] section: which toolchain builds the FMU."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from pybalance.scenario.section import Section, validate


class PlantSection(Section):
    toolchain: Literal["builtin", "openmodelica"] | None = Field(None, description="What compiles the Modelica.")


def resolve_plant(data: dict[str, Any], folder: Path) -> PlantSection:
    return validate(PlantSection, data, "plant")
