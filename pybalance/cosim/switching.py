"""The plant at switching resolution: the master sets every gate edge.

Time is counted in whole switching periods. Outside the waveform window, a row holds the cells'
mean voltages and currents up to the next row; inside it, instantaneous values.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from pybalance.cosim.fmu import Fmu
from pybalance.cosim.modulator import TRIM_PERIODS, Modulator
from pybalance.cosim.plant import Plant, vector
from pybalance.design import Design
from pybalance.scenario.pack import Floats
from pybalance.topologies._channels import Command


class SwitchingPlant(Plant):
    def __init__(self, design: Design, fmu: Fmu) -> None:
        super().__init__(design, fmu)
        self.tick_s = 1 / self.topology.options.frequency_hz
        assert design.run.waveform_window_s and design.run.samples_per_period
        self.window = [round(edge / self.tick_s) for edge in design.run.waveform_window_s]
        self.modulator = Modulator(fmu, self.topology, self.gate, design.run.samples_per_period)
        periods = min(design.duration_s / self.tick_s / 400, 1e5 / (10 + self.n) / max(len(self.setpoint), 1) ** 0.5)
        self.longest_s = max(round(periods / TRIM_PERIODS), 1) * TRIM_PERIODS * self.tick_s
        self._charge, self._leak = 3600 * design.pack.capacity_ah, design.pack.self_discharge_a
        integrals = vector("voltageIntegral", self.n) + ["packVoltageIntegral"] * bool(self.topology.of_kind("output"))
        self._integrals = np.zeros(len(integrals))
        self._read_integrals = fmu.reader(integrals, self._integrals)
        self._smooth: Floats | None = None  # `values` with the last means

    def apply(self, command: Command) -> None:
        super().apply(command)
        self.modulator.apply(self.setpoint, self.selected, self.open_loop)

    def advance(self, start_s: float, end_s: float) -> None:
        first, last = round(start_s / self.tick_s), round(end_s / self.tick_s)
        cuts = [first, *(edge for edge in sorted(set(self.window)) if first < edge < last), last]
        for begin, end in pairwise(cuts):
            self._advance(begin, end, recorded=self.window[0] <= begin < self.window[1])

    def _advance(self, first: int, last: int, recorded: bool) -> None:
        self.modulator.aim((self.values if self._smooth is None else self._smooth)[self.n : 2 * self.n])
        row = self.row(first * self.tick_s) if not recorded and self.recorder.due() else None
        soc, integrals = self.soc.copy(), self._integrals.copy()
        self.modulator.run(first, last, self._record if recorded else None)
        self.read()
        self.fmu.check(self._read_integrals())
        span, n = (last - first) * self.tick_s, self.n
        means = (self._integrals - integrals) / span
        self.voltage[:] = means[:n]
        self.current[:] = (soc - self.soc) * self._charge / span - self._leak
        self.values[3 * n] = means[n] if len(means) > n else means.sum()
        self._smooth, self._was_recorded = self.values.copy(), recorded
        if row is not None:
            self.recorder.add(self._with_means(row))

    def _record(self, time_s: float) -> None:
        self.recorder.add(self.row(time_s), kept=True)

    def _with_means(self, row: Floats) -> Floats:
        assert self._smooth is not None
        n = self.n
        row[2], row[4 : 3 + 3 * n : 3] = self._smooth[3 * n], self._smooth[n : 2 * n]
        row[5 : 3 + 3 * n : 3] = self._smooth[2 * n : 3 * n]
        return row

    def last_row(self, time_s: float) -> Floats:
        row = self.row(time_s)
        return row if self._smooth is None or self._was_recorded else self._with_means(row)
