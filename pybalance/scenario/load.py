"""The [load] section: one step, or a list of them."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Field, Tag, model_validator

from pybalance.errors import InputError
from pybalance.scenario.files import DataFile, open_data
from pybalance.scenario.run import DAY_S, MOST_STEPS
from pybalance.scenario.section import Fraction, NonNegative, Positive, Section, Signed, shape_of, validate
from pybalance.tables import read_profile

_FORMS = ("rest", "current_a", "c_rate", "power_w", "profile", "steps")
SAME_TIME = 1e-12  # sums of times that differ by this share differ only by rounding


class Points(Section):
    """A profile in the scenario itself. Each value holds until the next time; the last time ends it."""

    time_s: list[NonNegative] = Field(min_length=2)
    current_a: list[Signed] | None = None
    power_w: list[Signed] | None = None

    @model_validator(mode="after")
    def _matching(self) -> Points:
        if (self.current_a is None) == (self.power_w is None) or len(self.values) != len(self.time_s):
            raise ValueError("needs either current_a or power_w, with one value for each time_s.")
        if self.time_s[0] or any(b <= a for a, b in zip(self.time_s, self.time_s[1:], strict=False)):
            raise ValueError("has times that do not rise from 0. Sort them, and drop repeated ones.")
        return self

    @property
    def values(self) -> list[float]:
        return self.current_a or self.power_w or []


class StepEnd(Section):
    """A step ends at the first of these."""

    min_voltage_v: NonNegative | None = Field(None, description="The lowest cell falls to this voltage.")
    max_voltage_v: Positive | None = Field(None, description="The highest cell rises to this voltage.")
    min_soc: Fraction | None = Field(None, description="The lowest cell falls to this SOC.")
    max_soc: Fraction | None = Field(None, description="The highest cell rises to this SOC.")
    current_a: Positive | None = Field(None, description="At constant voltage, the current falls to this size.")


class Window(Section):
    """Once the load drives a cell to one of these, the pack rests until the load next changes."""

    min_voltage_v: NonNegative | None = Field(None, description="Of the lowest cell, in a discharge.")
    max_voltage_v: Positive | None = Field(None, description="Of the highest cell, in a charge.")
    min_soc: Fraction | None = Field(None, description="Of the lowest cell, in a discharge.")
    max_soc: Fraction | None = Field(None, description="Of the highest cell, in a charge.")

    @model_validator(mode="after")
    def _in_order(self) -> Window:
        for name in ("soc", "voltage_v"):
            low, high = getattr(self, f"min_{name}"), getattr(self, f"max_{name}")
            if low is not None and high is not None and low >= high:
                raise ValueError(f"has a min_{name} of {low:g}, which is not below its max_{name}. Correct one.")
        return self


def _profile_form(value: Any) -> str:
    return (
        "<points>" if isinstance(value, Points) or (isinstance(value, dict) and "time_s" in value) else shape_of(value)
    )


_Profile = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[DataFile, Tag("<table>")] | Annotated[Points, Tag("<points>")],
    Discriminator(_profile_form),
]
_Repeat = Annotated[
    Annotated[bool, Tag("<boolean>")] | Annotated[int, Field(ge=1), Tag("<number>")],
    Discriminator(lambda value: "<boolean>" if isinstance(value, bool) else shape_of(value)),
]


class Step(Section):
    """One of rest, current_a, c_rate, power_w, profile and steps. Positive discharges."""

    rest: bool | None = Field(None, description="true: no load. A step that names no load is a rest too.")
    current_a: Signed | None = Field(None, description="Constant current.")
    c_rate: Signed | None = Field(None, description="Constant current, in mean cell capacities an hour.")
    power_w: Signed | None = Field(None, description="Constant power of the whole pack.")
    profile: _Profile | None = Field(None, description="A file of current or power over time.")
    steps: list[Step] | None = Field(None, min_length=1, description="Steps, one after the other.")
    scale: Signed | None = Field(None, description="Factor on the profile.")
    voltage_v: Positive | None = Field(None, description="CC-CV: no cell is charged above this voltage.")
    duration_s: Positive | None = Field(None, description="The longest that one pass of the step lasts.")
    until: StepEnd | None = Field(None, description="Conditions that end the step.")
    within: Window | None = Field(None, description="Limits at which the load pauses, while its clock runs on.")
    repeat: _Repeat | None = Field(None, description="Number of passes; true: to the end of the run.")
    every_s: Positive | None = Field(
        None, description="Each pass starts on this clock. The pack rests until then, or the pass is cut short."
    )
    start_s: NonNegative | None = Field(
        None, description="The pack rests until this time of the clock around the step, or else of its list's pass."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Step:
        forms = [key for key in _FORMS if getattr(self, key) is not None and getattr(self, key) is not False]
        if len(forms) > 1:
            raise ValueError(f"gives both {forms[0]} and {forms[1]}. Keep one, or make them separate steps.")
        if self.scale is not None and self.profile is None:
            raise ValueError("has a scale but no profile. Remove the scale.")
        if self.voltage_v and not (self.current_a or self.c_rate or self.power_w or 0) < 0:
            raise ValueError("has a voltage_v, which limits a charge. Give it a negative current_a, c_rate or power_w.")
        if self.until and self.until.current_a and not self.voltage_v:
            raise ValueError("ends on a current, but has no voltage_v at which the current would fall. Add one.")
        if self.steps and (self.until or self.duration_s):
            raise ValueError("is a list of steps, which takes no until or duration_s. Put those on its steps.")
        if self.every_s and self.repeat is None:
            raise ValueError("has an every_s, but no repeat. Add repeat = true, or the number of passes.")
        for number, step in enumerate((self.steps or [])[:-1], 1):
            if step.repeat is True:
                raise ValueError(
                    f"has a step {number} that never ends: an until ends only a pass. Give repeat a number."
                )
            if not (step.duration_s or step.until or step.profile or step.steps or step.every_s):
                raise ValueError(f"has a step {number} that never ends. Give it a duration_s or an until.")
        return self

    @property
    def is_load(self) -> bool:
        """Rather than a rest or a list."""
        return bool(self.current_a or self.c_rate or self.power_w or self.profile)

    @property
    def passes(self) -> float:
        return math.inf if self.repeat is True else self.repeat or 1

    def length_s(self) -> float:
        """The longest that a whole load can last."""
        return (self.start_s or 0.0) + self.span_s()

    def span_s(self, waits: bool = True) -> float:
        """The longest that the step can last once begun, with its repeats. `waits`: with its steps' `start_s`."""
        return self.passes * self._pass_s(waits)

    def _pass_s(self, waits: bool) -> float:
        if self.every_s:
            return self.every_s
        if not self.steps:
            profile_s = self.profile.time_s[-1] if isinstance(self.profile, Points) else math.inf
            return min(self.duration_s or math.inf, profile_s)
        end_s = 0.0
        for step in self.steps:
            end_s = max(end_s, waits * (step.start_s or 0.0)) + step.span_s(waits)
        return end_s

    def most_steps(self, span_s: float, on_clock: bool = False) -> float:
        """How often the load can change within that time, if no `until` cuts a step short."""
        once_s = self._pass_s(waits=not on_clock)  # on a clock around it, only the first pass waits
        passes, left_s = min(self.passes, max(span_s / once_s, 1)), min(span_s, once_s)
        if self.every_s:
            passes, on_clock = math.ceil(passes), True
        count = 0.0 if self.steps else 1.0
        if isinstance(self.profile, Points):
            count = bisect_left(self.profile.time_s, left_s)
        for step in self.steps or ():
            if left_s > 0:
                count += step.most_steps(left_s, on_clock)
            if not any(leaf.until for leaf in step.leaves()):
                left_s -= step.span_s(waits=not on_clock)
        return passes * (count * (2 if self.within else 1) + bool(self.every_s)) + bool(self.start_s)

    def pauses(self) -> bool:
        """Whether the pack may rest where no step says so."""
        return bool(self.every_s or self.start_s or self.within) or any(step.pauses() for step in self.steps or ())

    def stages(self) -> list[Step]:
        """The parts of a whole load that come once, one after the other. Each may repeat within itself."""
        return self.steps if self.steps and not (self.repeat or self.start_s) else [self]

    def leaves(self) -> list[Step]:
        return [leaf for step in self.steps for leaf in step.leaves()] if self.steps else [self]


def check_steps(load: Step, duration_s: float) -> None:
    """Each change of the load is a step of the simulation, whatever the control period."""
    if (steps := load.most_steps(duration_s)) > MOST_STEPS:
        raise InputError(
            f"load changes {steps:.3g} times in a run.duration_s of {duration_s:g}, and the limit is {MOST_STEPS:.0e} "
            "steps. Lengthen its steps' duration_s, lower its repeat, or shorten the run."
        )


def resolve_load(data: Any, folder: Path, notes: list[str]) -> Step:
    """The load with its profiles read in."""
    load = _read_in(validate(Step, {"steps": data} if isinstance(data, list) else data, "load"), folder, notes)
    _earliest_end_s(load, "load", 0.0, math.inf)
    return load


def _earliest_end_s(step: Step, key: str, time_s: float, every_s: float) -> float:
    """On the nearest clock around the step, which ticks at `every_s`. Refuses a step that the clock never reaches."""
    start_s = step.start_s or 0.0
    if start_s >= every_s:
        raise InputError(
            f"{key}.start_s is {start_s:.10g}, but its pass ends at {every_s:.10g} s, so the step would never run. "
            "Count start_s from the start of the pass, or lengthen every_s."
        )
    if time_s * (1 + SAME_TIME) >= every_s and every_s < math.inf:
        raise InputError(
            f"{key} would never run: the steps before it fill the {every_s:.10g} s of their pass. "
            "Shorten them, or lengthen every_s."
        )
    time_s = max(time_s, start_s)
    end_s, inner_every_s = (0.0, min(step.every_s, every_s - time_s)) if step.every_s else (time_s, every_s)
    for number, inner in enumerate(step.steps or (), 1):
        end_s = _earliest_end_s(inner, f"{key}.steps[{number}]", end_s, inner_every_s)
    if step.every_s or not any(leaf.until for leaf in step.leaves()):
        return max(time_s + step.span_s(waits=False), 0.0 if step.every_s else end_s)
    return end_s


def _drift(time_s: NDArray[np.float64]) -> Iterator[str]:
    """Such as 8,760 hourly rows, the last of which only ends the profile."""
    interval_s = time_s[-1] - time_s[-2]
    whole_s = time_s[-1] + interval_s
    if whole_s % DAY_S == 0 and time_s[-1] % DAY_S:
        yield (
            f"Its last row ends it, {interval_s:g} s short of whole days, so each pass starts that much earlier in the "
            f"day. Add a row at {whole_s:.10g} s, or give the step every_s = {whole_s:.10g}."
        )


def _read_in(step: Step, folder: Path, notes: list[str]) -> Step:
    if step.steps:
        return step.model_copy(update={"steps": [_read_in(inner, folder, notes) for inner in step.steps]})
    if step.profile is None or isinstance(step.profile, Points):
        return step
    path, options = open_data(step.profile, folder)
    try:
        profile = read_profile(path, options)
    except InputError as error:
        raise InputError(f"load.profile: {error}") from None
    notes += [f"{path.name}: {note}" for note in profile.notes]
    if step.repeat and not (step.every_s or step.duration_s):
        notes += [f"{path.name}: {note}" for note in _drift(profile.time_s)]
    points = {"time_s": profile.time_s.tolist(), profile.quantity: profile.values.tolist()}
    return step.model_copy(update={"profile": validate(Points, points, "load.profile")})
