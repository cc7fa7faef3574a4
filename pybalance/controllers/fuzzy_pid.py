"""The controller `fuzzy-pid`."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from pybalance.controllers import _mamdani as mamdani
from pybalance.controllers import mean_difference
from pybalance.controllers._base import Setup
from pybalance.controllers._sides import Sides
from pybalance.observation import Observation
from pybalance.scenario.section import Fraction, NonNegative, Positive
from pybalance.topologies import Command

LABELS = ("SS", "S", "M", "B")
_REACH = 3  # of the rules' output
_Shares = Annotated[list[Fraction], mamdani.rising(5)]
_Output = Annotated[list[Annotated[float, Field(ge=-_REACH, le=_REACH)]], mamdani.rising(4)]
_Rules = Annotated[list[str], mamdani.table_of(LABELS)]


class Options(mean_difference.Options):
    kp: Positive = Field(50.0, description="Share of the rated current for each unit of SOC to move.")
    ki_per_s: NonNegative | None = Field(
        None, description="Integral gain (default: kp squared over 4 T; T empties a cell at the rated current)."
    )
    kd_s: NonNegative | None = Field(None, description="Derivative gain (default: T / 20).")
    adaptation: Fraction = Field(0.5, description="An output of 3 raises a gain by this share; 0 gives a plain PID.")
    soc_mean: _Shares = Field([0, 0.25, 0.5, 0.75, 1], description="Peaks of the mean SOC of a converter's two sides.")
    soc_difference: _Shares = Field([0, 0.25, 0.5, 0.75, 1], description="Peaks of their difference.")
    output: _Output = Field([-3, -1, 1, 3], description="Peaks of the change of a gain, from -3 to 3.")
    kp_rules: _Rules = Field(
        ["SS S S M B", "S B B M M", "M B B M S", "B M M S SS", "B M S SS SS"],
        description="A row for each set of the mean, a word for each set of the difference.",
    )
    ki_rules: _Rules = Field(
        ["SS B M SS SS", "S B M SS SS", "M B B S SS", "B B M S S", "B B M S S"], description="Likewise."
    )
    kd_rules: _Rules = Field(
        ["B S SS S S", "B S SS S SS", "B B S S SS", "B S S S SS", "B S SS S SS"], description="Likewise."
    )


def surface(options: Options) -> mamdani.Surface:
    """The changes of the three gains, from the mean and the difference."""
    tables = (mamdani.parse_rules(rules, LABELS) for rules in (options.kp_rules, options.ki_rules, options.kd_rules))
    peaks = (options.soc_mean, options.soc_difference, options.output)
    return mamdani.mean_of_maximum(*map(tuple, peaks), *tables)


class FuzzyPid(mean_difference.MeanDifference):
    """Wu W. et al.: a PID loop on every converter at once, whose three gains fuzzy rules adapt.

    A loop's error is the charge that its converter still has to move, in SOC of one cell. The
    integral rests while the current is limited, and is cleared when the error ends or changes sign.
    """

    Options = Options

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        options, rating, charge = self.options, self.topology.upper, float(self.charge.mean())
        emptying_s = charge / rating
        ki = options.kp**2 / (4 * emptying_s) if options.ki_per_s is None else options.ki_per_s
        kd = emptying_s / 20 if options.kd_s is None else options.kd_s
        # The loop works on the current that would end the error in one period, so the gains take that scale.
        gains = np.broadcast_arrays(options.kp, ki * self.period_s, kd / self.period_s, rating)[:3]
        self.gains = np.array(gains) * rating * self.period_s / charge
        changes = surface(options)
        self.factors = changes._replace(values=1 + options.adaptation / _REACH * changes.values)
        self.sides = Sides(self.topology)
        self.terms = np.zeros((3, len(rating)))
        self.error, self.integral, self.change = self.terms
        self.before, self.ones = np.zeros(len(rating)), np.ones(3)

    @classmethod
    def unused_keys(cls, options: Any) -> dict[str, str]:
        keys = ("soc_mean", "soc_difference", "output", "kp_rules", "ki_rules", "kd_rules")
        return {} if options.adaptation else dict.fromkeys(keys, "controller.adaptation is 0")

    @classmethod
    def memory(cls, options: Any) -> str | None:
        return "an integral of each error"

    def control(self, seen: Observation) -> Command:
        amount, source, target = self.surplus(seen.soc)
        size = np.abs(amount)
        size[size <= self.least_a] = 0.0
        going_on = amount * self.before > 0
        self.before = np.copysign(size, amount)
        np.subtract(size, self.error, out=self.change)
        self.terms[1:] *= going_on
        self.error[:] = size
        difference, middle = self.sides(seen.soc, source, target)
        asked = self.ones.dot(self.factors(middle, difference) * self.gains * self.terms)
        np.add(self.integral, size, out=self.integral, where=asked < self.topology.upper)
        return Command(np.copysign(np.minimum(np.maximum(asked, 0.0), size), amount), source, target)


CONTROLLER = FuzzyPid
