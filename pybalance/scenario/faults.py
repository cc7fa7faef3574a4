"""The scenario's `faults`."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, model_validator

from pybalance.scenario.section import CellNumber, NonNegative, Section, Signed

_NAMES = {
    "short": "a short in cell {}",
    "open-wire": "an open wire at cell {}",
    "stuck-on": "a switch stuck on at cell {}",
    "stuck-off": "a switch stuck off at cell {}",
    "sensor-offset": "a sensor offset at cell {}",
}


class Fault(Section):
    """Something that breaks at a given time, and stays broken."""

    kind: Literal["short", "open-wire", "stuck-on", "stuck-off", "sensor-offset"] = Field(description="What breaks.")
    cell: CellNumber | None = Field(None, description="Where. An open wire is that at its positive pole.")
    at_s: NonNegative = Field(0.0, description="When it begins.")
    ohm: Annotated[float, Field(ge=1e-3, le=1e12)] | None = Field(None, description="short: its resistance.")
    offset_v: Signed | None = Field(None, description="sensor-offset: added to that cell's voltage reading.")
    offset_a: Signed | None = Field(None, description="sensor-offset: added to the pack's current reading.")

    @model_validator(mode="after")
    def _its_keys(self) -> Fault:
        of_pack = self.kind == "sensor-offset" and self.offset_a is not None
        size = {"short": ["ohm"], "sensor-offset": ["offset_v"]}.get(self.kind, [])
        needed, given = ["offset_a"] if of_pack else ["cell", *size], self.table().keys() - {"kind", "at_s"}
        if missing := [key for key in needed if key not in given]:
            raise ValueError(f"is {self.kind}, and has no {missing[0]}. Add it.")
        if spare := sorted(given - set(needed)):
            which = "an offset of the pack's current" if of_pack else self.kind
            raise ValueError(f"has {spare[0]}, which {which} does not take. Remove it.")
        return self

    @property
    def index(self) -> int:
        """Of its cell, from 0."""
        assert self.cell is not None
        return self.cell - 1

    @property
    def name(self) -> str:
        return _NAMES[self.kind].format(self.cell) if self.cell else "an offset of the current sensor"
