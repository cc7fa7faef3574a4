"""The SOC of each cell from its voltage at rest."""

import numpy as np

from pybalance.errors import InputError
from pybalance.scenario.cell import Ocv
from pybalance.scenario.effects import Hysteresis
from pybalance.tables.numbers import Floats

_SOC = np.linspace(0, 1, 2001)
_BEYOND_V = 0.05  # a cell that has just been charged or emptied rests this far outside its OCV curve
_READING_V = 0.005  # what a meter and hysteresis leave open


def soc_at_rest(volts: Floats, curves: tuple[Ocv, ...], hysteresis: Hysteresis | None, notes: list[str]) -> Floats:
    """`curves` has one OCV for all cells, or one for each."""
    socs, doubts, readings, clipped = [], [], [], []
    for k, voltage in enumerate(volts):
        curve = curves[k % len(curves)]
        grid = np.union1d(_SOC, np.clip(curve.soc or [], 0, 1))
        gap_v = hysteresis.half_gap_at(grid[:, None])[:, k] if hysteresis else 0 * grid
        state = hysteresis.state[k] if hysteresis else 0.0
        ocv = np.maximum.accumulate(curve.at(grid) + state * gap_v)
        if ocv[-1] <= ocv[0]:
            raise InputError("pack.rest_voltage_v gives no SOC, because pack.ocv does not rise. Give pack.soc instead.")
        if not ocv[0] - _BEYOND_V <= voltage <= ocv[-1] + _BEYOND_V:
            raise InputError(
                f"pack.rest_voltage_v is {voltage:g} V for cell {k + 1}, outside its OCV of {ocv[0]:.3f} to "
                f"{ocv[-1]:.3f} V. Give the voltage at rest, in volts, and check pack.cell or pack.ocv."
            )
        if not ocv[0] - 1e-9 <= voltage <= ocv[-1] + 1e-9:
            clipped.append(str(k + 1))
        readings.append(max(_READING_V, (1 - abs(state)) * np.interp(voltage, ocv, gap_v)))
        low, soc, high = np.interp(voltage + np.array([-1, 0, 1]) * readings[-1], ocv, grid)
        socs.append(soc)
        doubts.append((high - low) / 2)
    notes.append("Each cell's SOC comes from its rest voltage, through the OCV.")
    if clipped:
        notes.append(f"Cell(s) {', '.join(clipped)} rest just outside the OCV curve, and start full or empty.")
    if max(doubts) > 0.025:
        k = int(np.argmax(doubts))
        notes.append(
            f"The OCV is flat at the rest voltage of cell {k + 1}: {1e3 * readings[k]:.2g} mV there is "
            f"{doubts[k]:.0%} of SOC. Voltages from near full or near empty tell more."
        )
    if max(readings) > _READING_V:
        notes.append("If the voltages were read after a charge, set pack.hysteresis_state = 1; after a discharge, -1.")
    return np.round(socs, 9)
