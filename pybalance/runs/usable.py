"""The energy that a string holds over the years, beside what it would with a perfect balancer."""

from typing import NamedTuple

import numpy as np

from pybalance.scenario.pack import Floats, Pack

_SOC = np.linspace(0, 1, 4001)


class Usable(NamedTuple):
    """At open circuit, with a value for each row."""

    usable_ah: Floats
    usable_wh: Floats  # from its first cell full to its first cell empty
    levelled_wh: Floats  # the same, if all cells were full together: the most that resistors can give
    perfect_wh: Floats  # all that the cells hold, which takes lossless converters without a limit


def usable_of(pack: Pack, soc: Floats, capacity_ah: Floats) -> Usable:
    """The last axis runs over the cells."""
    middles = (_SOC[1:] + _SOC[:-1]) / 2
    curves = np.array([np.r_[0, np.cumsum(ocv.at(middles) * np.diff(_SOC))] for ocv in pack.ocv])
    below = np.broadcast_to(curves, (pack.n, len(_SOC)))  # Wh for each Ah of a cell's capacity, up to each SOC

    def energy_wh(top: Floats, drawn_ah: Floats) -> Floats:
        bottom = top - drawn_ah[:, None] / capacity_ah
        held = [np.interp(top[:, k], _SOC, each) - np.interp(bottom[:, k], _SOC, each) for k, each in enumerate(below)]
        return np.asarray((capacity_ah * np.transpose(held)).sum(axis=1))

    above_ah = ((1 - soc) * capacity_ah).min(axis=1)
    usable_ah = np.maximum((soc * capacity_ah).min(axis=1) + above_ah, 0)
    usable_wh = energy_wh(soc + above_ah[:, None] / capacity_ah, usable_ah)
    return Usable(
        usable_ah, usable_wh, energy_wh(np.ones_like(soc), capacity_ah.min(axis=1)), capacity_ah @ below[:, -1]
    )
