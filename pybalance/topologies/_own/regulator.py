"""A user's `Pwm` as an inner loop."""

import inspect
import math
import numbers
from dataclasses import dataclass, field
from typing import Any

from pybalance.errors import InputError, SimulationError, nearest
from pybalance.scenario.circuit import Pwm
from pybalance.scenario.code import describe_error
from pybalance.topologies._own.members import is_number
from pybalance.topologies._regulators import Regulator

_TRIM_PACE, _MOST_ERROR = 0.5, 0.3
_LEAST_CORRECTION, _MOST_CORRECTION = 0.05, 20.0


@dataclass(eq=False, kw_only=True)
class OwnRegulator(Regulator):
    """Asks the user's law for the setpoint times a correction, which the meter trims. `label` names it in errors."""

    law: Any
    label: str
    correction: float = field(default=1.0, init=False)

    def aim(self, setpoint: float, source_v: float, target_v: float) -> None:
        self.setpoint, self.ports_v = setpoint, (source_v, target_v)
        if not self.sensor:
            self.duty_at(0.0)

    def duty_at(self, sensed: float) -> float:
        arguments = (self.correction * self.setpoint, *self.ports_v, sensed)
        try:
            duty = self.law(*arguments)
        except (Exception, SystemExit) as error:
            raise SimulationError(f"{self._call(arguments)} raised {describe_error(error)}.") from error
        if not isinstance(duty, float | numbers.Real) or math.isnan(duty):
            raise SimulationError(f"{self._call(arguments)} returned {duty!r:.80}. Return a number from 0 to 1.")
        self.bias = float(duty)
        return self.bias

    def _call(self, arguments: tuple[float, ...]) -> str:
        return f"In {self.label}, duty({', '.join(f'{value:.4g}' for value in arguments)})"

    def trim(self, rate: float) -> None:
        error = min(max(1 - abs(rate) / self.setpoint, -_MOST_ERROR), _MOST_ERROR)
        if self.bias > 0 and (self.bias < self.max_duty or error < 0):  # at rest or at the limit, it would wind up
            self.correction = min(max(self.correction * (1 + _TRIM_PACE * error), _LEAST_CORRECTION), _MOST_CORRECTION)
            if not self.sensor:
                self.duty_at(0.0)


def regulator_of(pwm: Any, gates: dict[str, int], label: str) -> OwnRegulator:
    """`gates` has each gate's index by its name, and `label` is the call that returned `pwm`."""
    if not isinstance(pwm, Pwm):
        raise InputError(f"{label} returned {pwm!r:.80}. Return a pybalance.Pwm(gate, duty).")
    if problem := _problem(pwm):
        raise InputError(f"{label} returned a Pwm {problem}")
    second = pwm.complement if pwm.opposite is None else pwm.opposite
    return OwnRegulator(
        gate=gate_index(pwm.gate, gates, label),
        complement=None if second is None else gate_index(second, gates, label),
        push_pull=pwm.opposite is not None,
        phase=pwm.phase,
        sensor=pwm.sensor,
        meter=pwm.meter,
        max_duty=pwm.max_duty if pwm.opposite is None else min(pwm.max_duty, 0.5),
        law=pwm.duty,
        label=label,
    )


def gate_index(name: Any, gates: dict[str, int], label: str) -> int:
    if not isinstance(name, str) or name not in gates:
        raise InputError(f"{label} names the gate {name!r}, which is not among its gates. {nearest(str(name), gates)}")
    return gates[name]


def _problem(pwm: Pwm) -> str | None:
    try:
        inspect.signature(pwm.duty).bind(*range(4))
    except (TypeError, ValueError):
        return "whose duty is no function of (current_a, source_v, target_v, sensed). Give it these four arguments."
    for name in ("max_duty", "phase"):
        if not (is_number(value := getattr(pwm, name)) and 0 <= value <= 1):
            return f"whose {name} is {value!r}. Give a share of a period, from 0 to 1."
    for name in ("sensor", "meter"):
        if not isinstance(value := getattr(pwm, name), str | None):
            return f'whose {name} is {value!r}. Name an output of the switching model, such as "charge[1]".'
    if sum(map(bool, (pwm.opposite, pwm.complement, pwm.phase))) > 1:
        return "with more than one of opposite, complement and phase. Keep one."
    if pwm.gate in (pwm.opposite, pwm.complement):
        return f"that names the gate {pwm.gate!r} twice. Name another."
    return None
