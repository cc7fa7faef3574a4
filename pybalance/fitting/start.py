"""The state in which a test starts."""

from dataclasses import dataclass

import numpy as np

from pybalance.errors import InputError
from pybalance.fitting.circuit import Circuit, lagging
from pybalance.fitting.drives import Drive
from pybalance.fitting.rest_voltage import RestVoltage
from pybalance.tables.numbers import Floats

_REST_DOUBT_V = 0.02  # unfinished relaxation, and hysteresis that the cell lacks
OVERRUN = 0.15  # how much more than the slow test's capacity a dynamic test may move
_BELOW_FULL = 1e-6  # a run stops at SOC 1; the rounding of the capacity needs room too


@dataclass(frozen=True)
class Start:
    soc: float
    hysteresis: float
    how: str


def find_start(drive: Drive, temperature_c: Floats, circuit: Circuit, rest: RestVoltage, capacity_ah: float) -> Start:
    """What the first voltage says, if the cell rests where the OCV is steep; or a charge to full later on.

    Where those leave a choice, the voltage along the test makes it.
    """
    used = drive.discharged_ah / capacity_ah
    lowest, highest = _possible_soc(drive, used, rest, capacity_ah)
    course = circuit.course(drive, highest - used, temperature_c)
    rows = np.flatnonzero(np.isfinite(drive.voltage_v))
    rows = rows[:: 1 + len(rows) // 5000]
    behind = (used + circuit.diffusion(course, capacity_ah))[rows]
    states = np.linspace(-1, 1, 9).tolist() if rest.hysteresis_v.any() else [0.0]
    hysteresis = {state: circuit.hysteresis(-used, state)[rows] for state in states}

    # Resistances at three time scales explain what they can, so that the choice does not make up for the circuit's.
    step_s, current = np.diff(drive.time_s), drive.current_a
    responses = [current, circuit.drop(course), *(lagging(current[:-1], step_s / tau) for tau in (10, 100, 1000))]
    basis = np.linalg.qr(np.column_stack(responses)[rows])[0]

    def remainder(start: Start) -> float:
        hysteresis_v = rest.half_gap(start.soc - used[rows]) * hysteresis[start.hysteresis]
        drop = rest.ocv(start.soc - behind) + hysteresis_v - drive.voltage_v[rows]
        return float(np.abs(drop - basis @ (basis.T @ drop)).mean())

    def soc_at(voltage_v: float, state: float) -> float:
        return float(np.clip(rest.soc_at(voltage_v, state), lowest, highest))

    starts, low, high = [], lowest, highest
    if abs(current[0]) < capacity_ah / 10 and np.isfinite(drive.voltage_v[0]):
        first_v = float(drive.voltage_v[0] + responses[1][0])
        low, high = soc_at(first_v - _REST_DOUBT_V, 1), soc_at(first_v + _REST_DOUBT_V, -1)
        if soc_at(first_v + _REST_DOUBT_V, 0) - soc_at(first_v - _REST_DOUBT_V, 0) < 0.04:
            starts = [Start(soc_at(first_v, state), state, "its first voltage at rest") for state in states]
            starts = [each for each in starts if each.soc < highest or highest < 0.99] or starts[-1:]
            if (fullest := soc_at(first_v, -1)) > 0.99:  # it was charged to full, and its voltage has sagged since
                starts.append(Start(fullest, states[-1], starts[0].how))
    if not starts:
        how = "the best match to the OCV along the test"
        for _ in range(2):
            grid = np.linspace(low, high, 101).tolist()
            best = min((Start(soc, state, how) for soc in grid for state in states[::4]), key=remainder)
            low, high = max(best.soc - (high - low) / 100, low), min(best.soc + (high - low) / 100, high)
        starts = [Start(best.soc, state, how) for state in states]
    if _fills(drive, used, rest, capacity_ah):
        how = "counting back from its full charge"
        if abs((otherwise := min(starts, key=remainder)).soc - highest) > 0.01:
            how += f" ({otherwise.how} gives {otherwise.soc:.3f}, so the capacity may differ)"
        starts.append(Start(highest, states[0] if highest < 0.1 else otherwise.hysteresis, how))
    return min(starts, key=remainder)


def _fills(drive: Drive, used: Floats, rest: RestVoltage, capacity_ah: float) -> bool:
    """Whether a long charge tapers off at the top of the OCV curve."""
    before = slice(int(np.argmin(used)) + 1)
    tapered = (drive.current_a < 0) & (drive.current_a > -capacity_ah / 15) & (used < used.min() + 0.005)
    at_top = drive.voltage_v > rest.ocv_v[-1] + rest.hysteresis_v[-1] - _REST_DOUBT_V
    return bool(np.ptp(used[before]) > 0.1 and (tapered & at_top).any())


def _possible_soc(drive: Drive, used: Floats, rest: RestVoltage, capacity_ah: float) -> tuple[float, float]:
    if np.ptp(used) > 1 + OVERRUN:
        raise InputError(
            f"{drive.source} spans {np.ptp(used) * capacity_ah:.4g} Ah, but the slow test gives a capacity of "
            f"{capacity_ah:.4g} Ah. Both must test the same cell, and the slow test must run from full to "
            "empty. `pybalance inspect` shows the units that were read."
        )
    middle = float(np.nanmedian(drive.voltage_v))
    if not rest.ocv_v[0] - 0.2 < middle < rest.ocv_v[-1] + 0.2:
        raise InputError(
            f"{drive.source} runs at about {middle:.2f} V, outside the slow test's {rest.ocv_v[0]:.2f} to "
            f"{rest.ocv_v[-1]:.2f} V. Both must test the same cell."
        )
    highest = float(1 + used.min() * (1 + 1e-5) - _BELOW_FULL)
    if highest < 0:
        raise InputError(
            f"{drive.source} charges more than the capacity of {capacity_ah:.4g} Ah. Both must test the same cell, "
            "and the slow test must run from full to empty."
        )
    return min(max(float(used.max()) - OVERRUN, _BELOW_FULL), highest), highest
