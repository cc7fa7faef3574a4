"""An ambient temperature that changes over time."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from pydantic import Field, model_validator

from pybalance.errors import InputError
from pybalance.scenario.cell import check_points
from pybalance.scenario.files import DataFile, open_data
from pybalance.scenario.section import Celsius, NonNegative, Section, validate
from pybalance.tables import read_temperature_profile


class AmbientProfile(Section):
    """Straight between the points. After the last, it keeps that temperature or repeats."""

    time_s: list[NonNegative] = Field(min_length=2, description="Rising from 0.")
    temperature_c: list[Celsius] = Field(description="The ambient temperature at each time.")
    repeat: bool | None = Field(None, description="true: it starts again at its last time.")

    @model_validator(mode="after")
    def _matching(self) -> AmbientProfile:
        check_points(self.time_s, self.temperature_c, "temperature_c", "time_s")
        if self.time_s[0]:
            raise ValueError("has times that do not start at 0. Add a point for time 0.")
        if self.repeat and self.temperature_c[0] != self.temperature_c[-1]:
            raise ValueError("repeats, but does not end at the temperature at which it starts. Make the two equal.")
        return self


class AmbientFile(DataFile):
    repeat: bool | None = Field(None, description="true: after its last row, it starts again.")


def read_ambient(value: Any, folder: Path, notes: list[str]) -> Any:
    """A file as a profile; any other value as it is."""
    if not isinstance(value, str | AmbientFile):
        return value
    repeat = isinstance(value, AmbientFile) and value.repeat
    path, options = open_data(value, folder)
    try:
        found = read_temperature_profile(path, options)
    except InputError as error:
        raise InputError(f"pack.ambient_c: {error}") from None
    notes += [f"{path.name}: {note}" for note in found.notes]
    times, values = found.time_s.tolist(), found.temperature_c.tolist()
    if repeat and values[-1] != values[0]:  # such as 24 hourly rows: the next would be the first again
        times, values = [*times, 2 * times[-1] - times[-2]], [*values, values[0]]
        notes.append(f"{path.name}: it repeats every {times[-1]:.10g} s, one interval after its last row.")
    points = {"time_s": times, "temperature_c": values} | ({"repeat": True} if repeat else {})
    return validate(AmbientProfile, points, "pack.ambient_c")
