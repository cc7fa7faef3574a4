"""How cells age: the keys of a law, the published laws, and what is lost so far. The plant works the law out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import Discriminator, Field, Tag, model_validator

from pybalance.errors import InputError
from pybalance.scenario.run import YEAR_S
from pybalance.scenario.section import Activation, Positive, Section, Signed, shape_of
from pybalance.tables.numbers import Floats

LOSS_KEYS = ("calendar_fade", "cycle_fade", "calendar_resistance_gain", "cycle_resistance_gain")
RECENT_KEYS = ("recent_weight", "recent_soc", "recent_depth", "recent_ocv_v")
WORN_OUT = 0.1  # of its new capacity: a cell with less ends the run
_LEAST_LEFT = 0.01  # of it, as in the plant

_Cubic = Annotated[list[Signed], Field(min_length=1, max_length=4)]
_Published = Literal["lfp-naumann", "nmc-schmalstieg"]


class _Term(Section):
    share: float = Field(0, ge=0, le=10, description="Of the new cell's value, lost or gained at 25 °C.")
    exponent: float = Field(1, ge=0.25, le=4, description="Of the time or the cycles; 0.5 is a square root.")
    activation_j_per_mol: Activation = Field(0, description="Arrhenius law of the share.")


class CalendarTerm(_Term):
    """share * by_soc * by_ocv * (time / years)^exponent. Polynomials list their highest power first."""

    years: Positive = Field(1, description="The time that takes that share.")
    by_soc: _Cubic = Field([1], description="A factor: a polynomial in the SOC.")
    by_ocv: _Cubic = Field([1], description="A factor: a polynomial in the OCV.")


class CycleTerm(_Term):
    """share * by_c_rate * (by_depth + plus_ocv) * (full cycles / cycles)^exponent."""

    cycles: Positive = Field(1000, description="The equivalent full cycles that take that share.")
    cycles_of: Literal["present", "new"] = Field("present", description="The capacity that a full cycle passes.")
    by_c_rate: _Cubic = Field([1], description="A factor: a polynomial in the current over the new capacity.")
    by_depth: _Cubic = Field([1], description="A factor: a polynomial in the depth of the recent cycles.")
    plus_ocv: _Cubic = Field([0], description="Added to by_depth: a polynomial in their mean OCV.")


class AgeingLaw(Section):
    """A loss that is left out is that of `law`, or none."""

    law: _Published | None = Field(None, description="A published law; the other keys change its coefficients.")
    calendar_fade: CalendarTerm | None = Field(None, description="Capacity lost with time.")
    cycle_fade: CycleTerm | None = Field(None, description="Capacity lost with cycles.")
    calendar_resistance_gain: CalendarTerm | None = Field(None, description="Resistance gained with time.")
    cycle_resistance_gain: CycleTerm | None = Field(None, description="Resistance gained with cycles.")

    @model_validator(mode="after")
    def _complete(self) -> AgeingLaw:
        if not (given := self.table()):
            raise ValueError(f"is empty. Give it a law, or one of {', '.join(LOSS_KEYS)}.")
        for key in () if self.law else given:
            if "share" not in given[key]:
                raise ValueError(f"has no share in {key}. Add it, as in share = 0.02, or name a law.")
            if key.startswith("cycle") and "cycles" not in given[key]:
                raise ValueError(f"does not say how many cycles take the share in {key}. Add it, as in cycles = 4000.")
        for key in LOSS_KEYS[:2]:
            if (share := given.get(key, {}).get("share", 0)) > 1:
                raise ValueError(f"has a share of {share:g} in {key}. For {share:g} %, write {share / 100:g}.")
        return self

    def table(self) -> dict[str, Any]:
        """Without defaults, which would replace the coefficients of `law`."""
        return self.model_dump(exclude_none=True, exclude_unset=True)


Law = Annotated[Annotated[_Published, Tag("<text>")] | Annotated[AgeingLaw, Tag("<table>")], Discriminator(shape_of)]


@dataclass(frozen=True, eq=False)
class Ageing:
    """Rows are in the order of LOSS_KEYS and RECENT_KEYS, and the last axis runs over the cells."""

    law: str | None  # the published one that it rests on
    terms: tuple[CalendarTerm | CycleTerm, ...]
    factor: Floats
    losses: Floats  # at the start
    recent: Floats  # likewise

    @property
    def exponents(self) -> Floats:
        """Under a steady duty, a loss to the power of 1 / exponent grows evenly."""
        return np.array([term.exponent for term in self.terms])


def capacity_left(losses: Floats) -> Floats:
    return np.maximum(1 - losses[0] - losses[1], _LEAST_LEFT)


def resistance_growth(losses: Floats) -> Floats:
    return np.asarray(1 + losses[2] + losses[3])


def rows_of(values: Mapping[str, Any], keys: tuple[str, ...], others: Floats) -> Floats:
    """A row for each key: its value, or else that of `others`."""
    rows = others.copy()
    for row, key in zip(rows, keys, strict=True):
        if key in values:
            row[:] = values[key]
    return rows


def losses_of(values: Mapping[str, Any], n: int) -> Floats:
    """`values` are those of [pack], with spreads drawn."""
    losses = rows_of(values, LOSS_KEYS, np.zeros((len(LOSS_KEYS), n)))
    if (fade := losses[0] + losses[1]).max() > 1 - _LEAST_LEFT:
        raise InputError(
            f"pack.calendar_fade and cycle_fade take {100 * fade.max():.4g} % of the capacity of cell "
            f"{fade.argmax() + 1}. Give the shares that are lost, not those that are left."
        )
    return losses


def ageing_of(values: Mapping[str, Any], losses: Floats) -> Ageing | None:
    if 0 < len(missing := [key for key in RECENT_KEYS if key not in values]) < len(RECENT_KEYS):
        raise InputError(f"pack.{missing[0]} is missing: give all of {', '.join(RECENT_KEYS)}, or none.")
    if (law := values.get("ageing")) is None:
        return None
    own: dict[str, Any] = {"law": law} if isinstance(law, str) else law.table()
    published = _published(own["law"]) if "law" in own else ({},) * len(LOSS_KEYS)
    kinds: tuple[type[CalendarTerm | CycleTerm], ...] = (CalendarTerm, CycleTerm) * 2
    terms = (
        kind.model_construct(**base | own.get(key, {}))
        for kind, base, key in zip(kinds, published, LOSS_KEYS, strict=True)
    )
    factor = np.ones(losses.shape[1]) * values.get("ageing_factor", 1.0)
    return Ageing(own.get("law"), tuple(terms), factor, losses, rows_of(values, RECENT_KEYS, np.zeros_like(losses)))


def _published(name: str) -> tuple[dict[str, Any], ...]:
    """As SimSES 2.1.1 and BLAST-Lite 1.1.1 have them. Each polynomial is scaled to 1 at half charge, 3.7 V, full depth
    and 0.5C, so that `share` is the loss there after a year, or after 1000 cycles."""
    x = Polynomial([0, 1])
    if name == "lfp-naumann":  # doi 10.1016/j.est.2018.01.019 and 10.1016/j.jpowsour.2019.227666
        return (
            _term(1.2571e-5 * YEAR_S**0.5, 0.5, 17126, by_soc=2.8575 * (x - 0.5) ** 3 + 0.60225),
            _term(0.01 * 1000**0.5, 0.5, 0, by_c_rate=0.0630 * x + 0.0971, by_depth=4.0253 * (x - 0.6) ** 3 + 1.0923),
            _term(3.4194e-10 * YEAR_S, 1, 71827, by_soc=1.5604 - 3.3903 * (x - 0.5) ** 2),
            _term(0.01 * 1000, 1, 0, by_c_rate=0.0021 - 0.0020 * x, by_depth=6.8477 * (x - 0.5) ** 3 + 0.9182),
        )

    def calendar(scale: float, kelvin: float, by_ocv: Polynomial) -> dict[str, Any]:
        return _term(scale * np.exp(-kelvin / 298.15) * 365**0.75, 0.75, 8.314462618 * kelvin, by_ocv=by_ocv)

    def cycle(exponent: float, by_depth: Polynomial, by_ocv: Polynomial) -> dict[str, Any]:
        by_depth, by_ocv = by_depth + by_ocv(3.7), by_ocv - by_ocv(3.7)
        term = _term((2 * 2.15 * 1000) ** exponent, exponent, 0, by_depth=by_depth)  # its cell has 2.15 Ah
        return term | {"plus_ocv": _listed(by_ocv / by_depth(1)), "cycles_of": "new"}

    return (  # doi 10.1016/j.jpowsour.2014.02.012
        calendar(1e6, 6976, 7.543 * x - 23.75),
        cycle(0.5, 7.6e-4 + 4.081e-3 * x, 7.348e-3 * (x - 3.667) ** 2),
        calendar(1e5, 5986, 5.270 * x - 16.32),
        cycle(1, 2.798e-4 * x - 1.521e-5, 2.153e-4 * (x - 3.725) ** 2),
    )


def _listed(polynomial: Polynomial) -> list[float]:
    return [float(each) for each in polynomial.coef[::-1]]


def _term(share: float, exponent: float, activation: float, **factors: Polynomial) -> dict[str, Any]:
    term: dict[str, Any] = {"exponent": float(exponent), "activation_j_per_mol": activation}
    for key, factor in factors.items():
        usual = float(factor({"by_soc": 0.5, "by_ocv": 3.7, "by_depth": 1.0, "by_c_rate": 0.5}[key]))
        term[key], share = _listed(factor / usual), share * usual
    return term | {"share": float(share)}
