"""A value that is one number, a list with one for each cell, or a spread."""

from __future__ import annotations

import zlib
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Tag, model_validator

from pybalance.errors import InputError
from pybalance.scenario.section import NonNegative, Section, Signed, shape_of, validate
from pybalance.tables.numbers import Floats


class Spread(Section):
    """A value drawn for each cell: normal (mean and std; cut at three std), or uniform (low and high)."""

    mean: Signed | None = None
    std: NonNegative | None = None
    low: Signed | None = None
    high: Signed | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Spread:
        if set(self.table()) not in ({"mean", "std"}, {"low", "high"}):
            raise ValueError("needs either mean and std, or low and high. Give one of the two pairs.")
        low, high = self.reach()
        if low > high:
            raise ValueError("has low above high. Swap them.")
        return self

    def reach(self) -> tuple[float, float]:
        if self.mean is not None and self.std is not None:
            return self.mean - 3 * self.std, self.mean + 3 * self.std
        return self.low or 0.0, self.high or 0.0

    def check_reach(self, kind: type[Section], section: str, key: str) -> None:
        """Every value that can be drawn must be one that this key takes."""
        for end in self.reach():
            try:
                validate(kind, {key: end}, section)
            except InputError:
                raise InputError(
                    f"{section}.{key} has a spread that reaches {end:g}, which is not a possible value. "
                    "Narrow it; a normal spread reaches three times std from its mean."
                ) from None

    def draw(self, random: np.random.Generator, count: int) -> Floats:
        if self.mean is None or self.std is None:
            return random.uniform(*self.reach(), count)
        normal = random.standard_normal(2 * count + 20)
        return self.mean + self.std * normal[np.abs(normal) <= 3][:count]


def named_random(seed: int, key: str) -> np.random.Generator:
    """Each key has its own stream, so that adding a spread does not change the others' values."""
    return np.random.default_rng([seed, zlib.crc32(key.encode())])


def _form(value: Any) -> str:
    keys = (
        set(value) if isinstance(value, dict) else set(type(value).model_fields if isinstance(value, Section) else ())
    )
    if "file" in keys:
        return "<file>"
    if keys & {"mean_c", "yearly_swing_k", "daily_swing_k", "coldest_day"}:
        return "<seasons>"
    return "<curve>" if keys & {"soc", "ohm", "voltage_v", "time_s", "temperature_c"} else shape_of(value)


def per_cell_type(kind: Any, *more: Any) -> Any:
    union = Annotated[kind, Tag("<number>")] | Annotated[list[kind], Tag("<list>")] | Annotated[Spread, Tag("<table>")]
    for other in more:
        union |= other
    return Annotated[union, Discriminator(_form)]
