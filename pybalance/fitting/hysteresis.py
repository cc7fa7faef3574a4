"""The hysteresis state along a test: dh = dx - |dx| h |h|^(n - 1), where x is the SOC over the width."""

from bisect import bisect

import numpy as np
from scipy.integrate import cumulative_trapezoid

from pybalance.tables.numbers import Floats

_GRID = np.linspace(-7, 7, 1401)
_STATES = np.tanh(_GRID)  # close at both ends, and the same when mirrored


def hysteresis_state(travel: Floats, exponent: float, start: float) -> Floats:
    """Every charge moves along one curve, and every discharge along its mirror image. Only the turns take a loop."""
    pace = (1 - _STATES**2) / (1 - np.sign(_STATES) * np.abs(_STATES) ** exponent)
    distances = cumulative_trapezoid(pace, _GRID, initial=0)  # how far a charge travels from -1 to each state
    moved = np.diff(travel)
    latest = np.maximum.accumulate(np.where(moved != 0, np.arange(len(moved)), 0))
    signs = np.where(moved[latest] < 0, -1.0, 1.0)  # a rest belongs to the leg before it
    is_turn = np.r_[True, signs[1:] != signs[:-1]]
    turns, leg = np.flatnonzero(is_turn), np.cumsum(is_turn) - 1

    along, mirrored = distances.tolist(), distances[::-1].tolist()
    entries = [float(np.interp(signs[0] * start, _STATES, distances))]
    for length in np.abs(np.diff(travel[turns])).tolist():
        end = entries[-1] + length
        if (k := bisect(along, end)) == len(along):
            entries.append(0.0)
        else:
            share = (end - along[k - 1]) / (along[k] - along[k - 1])
            entries.append(mirrored[k - 1] + share * (mirrored[k] - mirrored[k - 1]))
    reached = np.array(entries)[leg] + np.abs(travel[1:] - travel[turns][leg])
    return np.r_[start, signs * np.interp(reached, distances, _STATES)]
