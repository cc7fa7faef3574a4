"""The keys of [balancer] that all topologies share, and how missing part values are chosen."""

import math

from pydantic import Field

from pybalance.scenario.section import NonNegative, Positive, Section

LEAST_OHM = 1e-6  # an ideal switch gets this resistance, so that every switch state has one solution
RIPPLE = 0.3  # of the mean inductor current at the rated current, where the inductance is left out
INDUCTOR_AND_DIODE = ("inductance_h", "inductor_ohm", "diode_drop_v", "diode_ohm")
_E6 = (1.0, 1.5, 2.2, 3.3, 4.7, 6.8, 10.0)


class BalancerOptions(Section):
    topology: str = Field("none", description="The circuit.")
    current_a: Positive | None = Field(None, description="Rated mean current of one converter (default 2).")
    frequency_hz: float = Field(20e3, ge=1e-3, le=1e8, description="Switching frequency.")
    inductance_h: Positive | None = Field(
        None, description="Inductance; a transformer's is magnetising, seen from the primary. Default: for 30 % ripple."
    )
    inductor_ohm: NonNegative = Field(0.0, description="Resistance in series with that inductance.")
    switch_ohm: NonNegative = Field(0.02, description="Resistance of a switch that is on.")
    diode_drop_v: NonNegative = Field(0.4, description="Forward drop of a diode.")
    diode_ohm: NonNegative = Field(0.02, description="Slope resistance of a diode.")
    efficiency: float | None = Field(
        None, gt=0, le=1, description="Replaces the derived losses of an averaged converter by a constant."
    )


def preferred(value: float) -> float:
    """The next value up in the E6 series."""
    decade = math.floor(math.log10(value))
    return next(part for step in _E6 if (part := float(f"{step}e{decade}")) >= value * (1 - 1e-9))


def inductance_for(volts: float, mean_a: float, frequency_hz: float) -> float:
    """For RIPPLE at half duty, with `volts` across the inductor and `mean_a` through it."""
    return preferred(volts / (2 * frequency_hz * RIPPLE * mean_a))
