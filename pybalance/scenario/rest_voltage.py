"""The SOC of each cell from its voltage at rest."""

import numpy as np

from pybalance.errors import InputError
from pybalance.scenario.cell import Ocv
from pybalance.tables.numbers import Floats

_SOC = np.linspace(0, 1, 2001)
_BEYOND_V = 0.05  # a cell that has just been charged or emptied rests this far outside its OCV curve
_READING_V = 0.005  # what a meter and hysteresis leave open


def soc_at_rest(volts: Floats, curves: tuple[Ocv, ...], notes: list[str]) -> Floats:
    """`curves` has one OCV for all cells, or one for each."""
    socs, doubts, clipped = [], [], []
    for k, voltage in enumerate(volts):
        curve = curves[k % len(curves)]
        grid = np.union1d(_SOC, np.clip(curve.soc or [], 0, 1))
        ocv = np.maximum.accumulate(curve.at(grid))
        if ocv[-1] <= ocv[0]:
            raise InputError("pack.rest_voltage_v gives no SOC, because pack.ocv does not rise. Give pack.soc instead.")
        if not ocv[0] - _BEYOND_V <= voltage <= ocv[-1] + _BEYOND_V:
            raise InputError(
                f"pack.rest_voltage_v is {voltage:g} V for cell {k + 1}, outside its OCV of {ocv[0]:.3f} to "
                f"{ocv[-1]:.3f} V. Give the voltage at rest, in volts, and check pack.cell or pack.ocv."
            )
        if not ocv[0] - 1e-9 <= voltage <= ocv[-1] + 1e-9:
            clipped.append(str(k + 1))
        low, soc, high = np.interp(voltage + np.array([-_READING_V, 0, _READING_V]), ocv, grid)
        socs.append(soc)
        doubts.append((high - low) / 2)
    notes.append("Each cell's SOC comes from its rest voltage, through the OCV.")
    if clipped:
        notes.append(f"Cell(s) {', '.join(clipped)} rest just outside the OCV curve, and start full or empty.")
    if max(doubts) > 0.025:
        notes.append(
            f"The OCV is flat at the rest voltage of cell {np.argmax(doubts) + 1}: {1e3 * _READING_V:g} mV there is "
            f"{max(doubts):.0%} of SOC. Voltages from near full or near empty tell more."
        )
    return np.round(socs, 9)
