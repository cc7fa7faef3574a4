"""The voltage across each switch and diode in a zoom, and the current through it."""

import numpy as np

from pybalance.cosim.loop import Loop
from pybalance.fmi.fmu import vector


class Semiconductors:
    """A source of signals for the recorder. It has none where the plant does not show these parts."""

    def __init__(self, loop: Loop) -> None:
        self.fmu, self.leakage = loop.fmu, loop.topology.semiconductors()
        count = len(self.leakage)
        names = [*vector("semiconductorVoltage", count), *vector("semiconductorCurrent", count)]
        if not self.fmu.variables.keys() >= set(names) or f"semiconductorVoltage[{count + 1}]" in self.fmu.variables:
            self.leakage, names = {}, []
        self._columns = [column(name) for column in (voltage_of, current_of) for name in self.leakage]
        self._values = np.zeros(len(names))
        self._read = self.fmu.reader(names, self._values)

    @property
    def signals(self) -> dict[str, float]:
        self.fmu.check(self._read())
        return dict(zip(self._columns, self._values.tolist(), strict=True))


def voltage_of(part: str) -> str:
    return f"across_{part}_v"


def current_of(part: str) -> str:
    return f"through_{part}_a"
