"""The plant at switching resolution: the master sets every gate edge.

Time is counted in whole switching periods. Outside the waveform window, a row holds the cells'
mean voltages and currents up to the next row; inside it, instantaneous values.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pybalance.cosim.design import Design
from pybalance.cosim.modulator import Modulator
from pybalance.cosim.modulator.inner_loops import TRIM_PERIODS
from pybalance.cosim.plant import Plant
from pybalance.fmi.fmu import Fmu, vector
from pybalance.scenario.pack import Floats
from pybalance.topologies import Command

_LEAST_STRETCHES = 400  # in a run; after each stretch of periods the means are taken and the regulators updated


class Means(NamedTuple):
    """Over the last stretch of periods, so free of switching ripple."""

    voltage: Floats
    current: Floats
    pack_voltage: float


class SwitchingPlant(Plant):
    def __init__(self, design: Design, fmu: Fmu) -> None:
        super().__init__(design, fmu)
        self.tick_s = 1 / self.topology.options.frequency_hz
        assert design.run.waveform_window_s and design.run.samples_per_period
        self.window = range(*(round(edge / self.tick_s) for edge in design.run.waveform_window_s))  # of periods
        self.modulator = Modulator(fmu, self.topology, self.gate, design.run.samples_per_period)
        responsive = 1e5 / (10 + self.n) / max(len(self.setpoint), 1) ** 0.5  # periods between checks of the limits
        periods = min(design.duration_s / self.tick_s / _LEAST_STRETCHES, responsive)
        self.longest_s = max(round(periods / TRIM_PERIODS), 1) * TRIM_PERIODS * self.tick_s
        self._capacity_as = 3600 * design.pack.capacity_ah
        self._pack_is_string = not self.topology.of_kind("output")
        integrals = vector("voltageIntegral", self.n) + ([] if self._pack_is_string else ["packVoltageIntegral"])
        self._integrals = np.zeros(len(integrals))
        self._read_integrals = fmu.reader(integrals, self._integrals)
        place = {name: k for k, name in enumerate(self.recorder.columns)}
        cells = ([place[pattern.format(k + 1)] for k in range(self.n)] for pattern in ("voltage_{}_v", "current_{}_a"))
        self._columns_of_means: tuple[Any, ...] = (*map(np.array, cells), place["pack_voltage_v"])
        self._means: Means | None = None

    def apply(self, command: Command) -> None:
        super().apply(command)
        self.modulator.apply(self.setpoint, self.selected, self.open_loop)

    def advance(self, start_s: float, end_s: float) -> None:
        first, last = round(start_s / self.tick_s), round(end_s / self.tick_s)
        cuts = [edge for edge in sorted({self.window.start, self.window.stop}) if first < edge < last]
        for begin, end in pairwise([first, *cuts, last]):
            self._advance(begin, end, in_window=begin in self.window)

    def _advance(self, first: int, last: int, in_window: bool) -> None:
        self.modulator.update_regulators((self._means or self).voltage)
        row = self.row(first * self.tick_s) if not in_window and self.recorder.due() else None
        soc, integrals = self.soc.copy(), self._integrals.copy()
        self.modulator.run(first, last, self._record if in_window else None)
        self.read()
        self.fmu.check(self._read_integrals())
        span_s = (last - first) * self.tick_s
        volts = (self._integrals - integrals) / span_s
        cell_v, pack_v = (volts, volts.sum()) if self._pack_is_string else (volts[:-1], volts[-1])
        self._means = Means(cell_v, (soc - self.soc) * self._capacity_as / span_s - self.leak, pack_v)
        self.voltage[:], self.current[:], self.pack_voltage = self._means
        self._ended_in_window = in_window
        if row is not None:
            self.recorder.add(self._with_means(row))

    def _record(self, time_s: float) -> None:
        self.recorder.add(self.row(time_s), kept=True)

    def _with_means(self, row: Floats) -> Floats:
        means: tuple[Any, ...] = self._means or ()
        for columns, mean in zip(self._columns_of_means, means, strict=True):
            row[columns] = mean
        return row

    def last_row(self, time_s: float) -> Floats:
        row = self.row(time_s)
        return row if self._means is None or self._ended_in_window else self._with_means(row)
