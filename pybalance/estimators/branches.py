"""How the hysteresis state moves between its branches, exactly for a period of any length."""

import numpy as np

from pybalance.scenario.pack import Floats

_NEAREST = 1 - 1e-6  # to a branch, at the start of a move; the table goes on far beyond it


class Branches:
    """Signed towards the branch that the current leads to, h rises by 1 - h |h|^(exponent - 1) in a width of charge.

    So every move is a stretch of one path from -1 to 1, which is tabulated.
    """

    def __init__(self, exponent: float) -> None:
        self._power = exponent - 1
        self._states = np.r_[np.linspace(-1, 0.8, 180, endpoint=False), 1 - np.geomspace(0.2, 1e-12, 800)]
        widths = np.diff(self._states) / self._speed((self._states[1:] + self._states[:-1]) / 2)
        self._widths = np.r_[0, np.cumsum(widths)]

    def _speed(self, state: Floats) -> Floats:
        return np.asarray(1 - state * np.abs(state) ** self._power)

    def move(self, state: Floats, widths: Floats) -> tuple[Floats, Floats]:
        """h after charging by `widths`, and for its first row the derivative by the h before."""
        side = np.copysign(1.0, widths)
        before = np.minimum(side * state, _NEAREST)
        after = np.interp(np.interp(before, self._states, self._widths) + side * widths, self._widths, self._states)
        speeds = self._speed(np.array((before[0], after[0])))
        return side * after, speeds[1] / speeds[0]
