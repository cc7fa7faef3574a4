"""The SOC at which a dynamic test starts."""

import numpy as np

from pybalance.errors import InputError
from pybalance.fitting.circuit import Circuit, Drive
from pybalance.fitting.slow import Curve

_REST_DOUBT_V = 0.02  # hysteresis and unfinished relaxation
OVERRUN = 0.15  # how much more than the slow test's capacity a dynamic test may move
_BELOW_FULL = 1e-6  # a run stops at SOC 1


def start_soc(drive: Drive, ocv: Curve, capacity_ah: float, source: str) -> tuple[float, bool]:
    """The SOC, and whether a rest voltage gave it. If not, it is the best match along the whole test."""
    used = drive.discharged_ah / capacity_ah
    if np.ptp(used) > 1 + OVERRUN:
        raise InputError(
            f"{source} spans {np.ptp(used) * capacity_ah:.4g} Ah, but the slow test gives a capacity of "
            f"{capacity_ah:.4g} Ah. Both must test the same cell, and the slow test must run from full to "
            "empty. `pybalance inspect` shows the units that were read."
        )
    middle = float(np.nanmedian(drive.voltage_v))
    if not ocv.voltage_v[0] - 0.2 < middle < ocv.voltage_v[-1] + 0.2:
        raise InputError(
            f"{source} runs at about {middle:.2f} V, outside the slow test's {ocv.voltage_v[0]:.2f} to "
            f"{ocv.voltage_v[-1]:.2f} V. Both must test the same cell."
        )
    highest = 1 + used.min() - _BELOW_FULL
    if highest < 0:
        raise InputError(
            f"{source} charges more than the capacity of {capacity_ah:.4g} Ah. Both must test the same cell, and the "
            "slow test must run from full to empty."
        )
    lowest = min(max(used.max() - OVERRUN, _BELOW_FULL), highest)
    if abs(drive.current_a[0]) < capacity_ah / 50 and np.isfinite(drive.voltage_v[0]):
        doubt = drive.voltage_v[0] + np.array([-_REST_DOUBT_V, 0, _REST_DOUBT_V])
        low, likely, high = np.clip(np.interp(doubt, ocv.voltage_v, ocv.soc), lowest, highest)
        if high - low < 0.04:
            return float(likely), True
        lowest, highest = low, high

    # For each candidate, three time scales of resistance explain what they can; the least remainder wins.
    rows = np.flatnonzero(np.isfinite(drive.voltage_v))
    rows = rows[:: 1 + len(rows) // 5000]
    one_knot = np.zeros(1)
    responses = [drive.current_a[rows]]
    for tau_s in (10.0, 100.0, 1000.0):
        pair = Circuit(one_knot, np.array([[0.0], [0.5], [0.5]]), np.full(2, 2 * tau_s))
        responses.append(pair.drop(drive, used)[rows])
    basis = np.linalg.qr(np.column_stack(responses))[0]

    def remainder(soc: float) -> float:
        drop = ocv(soc - used[rows]) - drive.voltage_v[rows]
        return float(np.abs(drop - basis @ (basis.T @ drop)).mean())

    for _ in range(2):
        candidates = np.linspace(lowest, highest, 101)
        best = int(np.argmin([remainder(soc) for soc in candidates]))
        lowest, highest = candidates[max(best - 1, 0)], candidates[min(best + 1, 100)]
    return float(candidates[best]), False
