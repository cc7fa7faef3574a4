"""An ambient temperature that changes over time."""

from __future__ import annotations

import math
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from pybalance.errors import InputError
from pybalance.scenario.cell import check_points
from pybalance.scenario.files import DataFile, open_data
from pybalance.scenario.run import DAY_S, YEAR_S
from pybalance.scenario.section import Celsius, NonNegative, Section, validate
from pybalance.tables import read_temperature_profile

_COLDEST_OF_DAY_S = 5 * 3600.0
_ALLOWED_K, _ALLOWED_SHARE = 0.1, 0.03  # between the seasons' cosines and their straight pieces: the larger
_CORNERS = (2, 4, 6, 8, 10, 12, 16)  # in one period; each divides a day into whole minutes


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

    @cached_property
    def _points(self) -> Any:
        return np.array([self.time_s, self.temperature_c])

    def at(self, time_s: Any) -> Any:
        """Of one time, or of an array."""
        return np.interp(time_s % self.time_s[-1] if self.repeat else time_s, *self._points)

    def after(self, time_s: float) -> AmbientProfile:
        """The same weather, for a run that starts at that time."""
        (times, celsius), now_c = self._points, float(self.at(time_s))
        whole_s = times[-1] if self.repeat else max(times[-1] - time_s, 1.0)
        if self.repeat:
            times, celsius, time_s = np.r_[times, times[1:] + whole_s], np.r_[celsius, celsius[1:]], time_s % whole_s
        inner = (times > time_s + 1e-3) & (times < time_s + whole_s - 1e-3)
        return AmbientProfile.model_construct(
            time_s=[0.0, *(times[inner] - time_s).tolist(), float(whole_s)],
            temperature_c=[now_c, *celsius[inner].tolist(), now_c if self.repeat else self.temperature_c[-1]],
            repeat=self.repeat,
        )


class Seasons(Section):
    """A yearly and a daily cosine about a mean. The run starts at midnight, and the night is coldest at 5:00."""

    mean_c: Celsius = Field(description="Over the year.")
    yearly_swing_k: NonNegative | None = Field(None, description="Amplitude: summer is this much above the mean.")
    daily_swing_k: NonNegative | None = Field(None, description="Amplitude: 17:00 is this much above the day's mean.")
    coldest_day: Annotated[float, Field(ge=0, le=365)] | None = Field(
        None, description="Days from the start of the run to the depth of winter (15: it starts on 1 January)."
    )

    @model_validator(mode="after")
    def _possible(self) -> Seasons:
        swing_k = (self.yearly_swing_k or 0) + (self.daily_swing_k or 0)
        if not -80 <= self.mean_c - swing_k <= self.mean_c + swing_k <= 150:
            raise ValueError(f"swings {swing_k:g} K about {self.mean_c:g} °C, beyond -80 to 150 °C. Lower the swings.")
        if self.coldest_day is not None and self.yearly_swing_k is None:
            raise ValueError("has a coldest_day, but no yearly_swing_k. Add one.")
        return self

    def profile(self) -> AmbientProfile:
        """Its corners lie on the curve, and include the extremes of the faster swing."""
        coldest_s = DAY_S * (15 if self.coldest_day is None else self.coldest_day)
        waves = [(self.yearly_swing_k, YEAR_S, coldest_s), (self.daily_swing_k, DAY_S, _COLDEST_OF_DAY_S)]
        swings = [(swing_k, period_s, low_s) for swing_k, period_s, low_s in waves if swing_k] or [(0.0, YEAR_S, 0.0)]
        whole_s, (swing_k, period_s, low_s) = swings[0][1], swings[-1]
        allowed_k = max(_ALLOWED_K, _ALLOWED_SHARE * swing_k)
        corners = next(n for n in _CORNERS if swing_k * (1 - math.cos(math.pi / n)) <= allowed_k)
        inner_s = np.arange(low_s % (period_s / corners), whole_s, period_s / corners)
        time_s = np.r_[0.0, inner_s[(inner_s > 1) & (inner_s < whole_s - 1)], whole_s]
        celsius = self.mean_c - sum(
            k * np.cos(2 * np.pi * (time_s % each_s - at_s) / each_s) for k, each_s, at_s in swings
        )
        return AmbientProfile(time_s=time_s.tolist(), temperature_c=np.clip(celsius, -80, 150).tolist(), repeat=True)


def profile_of(value: Any) -> AmbientProfile | None:
    """None for an ambient that is given as constant."""
    return value.profile() if isinstance(value, Seasons) else value if isinstance(value, AmbientProfile) else None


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
