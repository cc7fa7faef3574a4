"""The plant at switching resolution: the master sets every gate edge.

Time is counted in whole switching periods. Outside the waveform window, a row holds the cells'
mean voltages and currents up to the next row; inside it, instantaneous values.
"""

from __future__ import annotations

from collections.abc import Callable
from ctypes import c_double
from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np

from pybalance.cosim.fmu import Call, Fmu
from pybalance.cosim.plant import Plant, vector
from pybalance.design import Design
from pybalance.errors import InputError
from pybalance.scenario.pack import Floats
from pybalance.topologies._channels import Command, Path
from pybalance.topologies._regulators import Regulator

TRIM_PERIODS = 8  # between two readings of the charge meters
_STILL_PERIODS = 64  # in one step while no gate moves
_BEFORE_EDGE = 1e-5  # of a period: a row this close before each edge keeps the waveforms square

Edge = tuple[float, Call, int, int]  # place in the period, the write, the gate, its new value
_place = itemgetter(0)


@dataclass(eq=False)
class _Drive:
    """A regulator at work."""

    regulator: Regulator
    path: Path
    on: Edge
    off: Call
    setpoint: float = 0.0
    settled: bool = False  # its setpoint has held, and its duty stayed off the limit, since the last trim


class SwitchingPlant(Plant):
    def __init__(self, design: Design, fmu: Fmu) -> None:
        super().__init__(design, fmu)
        self.tick_s = 1 / self.topology.options.frequency_hz
        assert design.run.waveform_window_s and design.run.samples_per_period
        self.window = [round(edge / self.tick_s) for edge in design.run.waveform_window_s]
        self.samples = design.run.samples_per_period
        periods = min(design.duration_s / self.tick_s / 400, 1e5 / (10 + self.n) / max(len(self.setpoint), 1) ** 0.5)
        self.longest_s = max(round(periods / TRIM_PERIODS), 1) * TRIM_PERIODS * self.tick_s
        self._names = vector("gate", len(self.gate))
        self._write_gates = fmu.writer(self._names, self.gate)
        self._rest = c_double()
        self._step_rest = fmu.stepper(self.clock, self._rest)
        self._writes: dict[tuple[int, int], Call] = {}
        self._regulators: dict[tuple[int, int], Regulator] = {}
        self._drives: dict[tuple[int, int], _Drive] = {}
        self._sensing: dict[tuple[str, ...], tuple[Call, Any]] = {}
        self._held: list[int] = []
        self._sensed: list[_Drive] = []
        self._metered: list[_Drive] = []
        self._pattern: list[Edge] = []
        self._meter_before: list[float] = []
        self._countdown = TRIM_PERIODS
        self._charge, self._leak = 3600 * design.pack.capacity_ah, design.pack.self_discharge_a
        integrals = vector("voltageIntegral", self.n) + ["packVoltageIntegral"] * bool(self.topology.of_kind("output"))
        self._integrals = np.zeros(len(integrals))
        self._read_integrals = fmu.reader(integrals, self._integrals)
        self._smooth: Floats | None = None  # `values` with the last means

    def apply(self, command: Command) -> None:
        other_mode = command.open_loop != self.open_loop
        super().apply(command)
        if not np.isfinite(self.setpoint).all():
            raise InputError("a setpoint is not a number.")
        picks = dict(zip(self.topology.selectors, self.selected.tolist(), strict=True))
        source, target = (picks[name] - 1 if picks.get(name) else None for name in ("source", "target"))
        drives = {}
        for channel in np.flatnonzero(self.setpoint).tolist():
            key = (channel, 1 if self.setpoint[channel] > 0 else -1)
            drive = drives[key] = self._drives.get(key) or self._drive(*key, source, target)
            size = abs(float(self.setpoint[channel]))
            drive.settled &= abs(size - drive.setpoint) < 0.02 * size
            drive.setpoint, drive.path = size, self.topology.path(*key, source, target)
        held = list(self.topology.selection(source, target))
        if drives.keys() != self._drives.keys() or held != self._held or other_mode:
            self.topology.check_gates([*held, *(drive.regulator.gate for drive in drives.values())])
            self._drives, self._held = drives, held
            self.gate[:] = 0
            self.gate[held] = 1
            self.fmu.check(self._write_gates())
            self._wire()

    def _write(self, gate: int, value: int) -> Call:
        if (gate, value) not in self._writes:
            self._writes[gate, value] = self.fmu.writer([self._names[gate]], np.array([value], dtype=np.int32))
        return self._writes[gate, value]

    def _drive(self, channel: int, sign: int, source: int | None, target: int | None) -> _Drive:
        regulator = self._regulators.get((channel, sign)) or self.topology.regulator(channel, sign)
        self._regulators[channel, sign], gate = regulator, regulator.gate
        path = self.topology.path(channel, sign, source, target)
        return _Drive(regulator, path, (0.0, self._write(gate, 1), gate, 1), self._write(gate, 0))

    def _sense(self, names: list[str | None]) -> tuple[Call, Any]:
        key = tuple(name for name in names if name)
        if key not in self._sensing:
            if len(self._sensing) > 1000:
                self._sensing.clear()
            values = np.zeros(len(key))
            self._sensing[key] = self.fmu.reader(key, values), values.data
        return self._sensing[key]

    def _wire(self) -> None:
        closed = [] if self.open_loop else list(self._drives.values())
        self._sensed = [drive for drive in closed if drive.regulator.sensor]
        self._metered = [drive for drive in closed if drive.regulator.meter]
        self._read_sensors, self._sensors = self._sense([drive.regulator.sensor for drive in self._sensed])
        self._read_meters, self._meters = self._sense([drive.regulator.meter for drive in self._metered])
        self.fmu.check(self._read_meters())
        self._meter_before, self._countdown = self._meters.tolist(), TRIM_PERIODS

    def _edges(self, drive: _Drive, duty: float) -> list[Edge]:
        regulator = drive.regulator
        edges = [drive.on] if duty > 0 else []
        if duty < 1:
            edges.append((max(duty, 0.0), drive.off, regulator.gate, 0))
        gate, dead = regulator.complement, regulator.dead_time_s / self.tick_s
        if gate is not None and max(duty, 0) + 2 * dead < 1:
            edges += [(max(duty, 0) + dead, self._write(gate, 1), gate, 1), (1 - dead, self._write(gate, 0), gate, 0)]
        return edges

    def _plan(self) -> None:
        """The edges of the drives that need no sensor, which hold from period to period."""
        self._pattern = []
        for drive in self._drives.values():
            if self.open_loop:
                self._pattern += self._edges(drive, drive.setpoint)
            elif not drive.regulator.sensor:
                self._pattern += self._edges(drive, min(drive.regulator.bias, drive.regulator.most))
        self._pattern.sort(key=_place)

    def _aim(self) -> None:
        if not self.open_loop and self._drives:
            volts = (self.values if self._smooth is None else self._smooth)[self.n : 2 * self.n].tolist()
            for drive in self._drives.values():
                source, target = drive.path.source, drive.path.target or range(0)
                sides = sum(volts[source.start : source.stop]), sum(volts[target.start : target.stop])
                drive.regulator.aim(drive.setpoint, *sides)
        self._plan()

    def _trim(self) -> None:
        if status := self._read_meters():
            self.fmu.check(status)
        now, span = self._meters.tolist(), TRIM_PERIODS * self.tick_s
        for drive, before, after in zip(self._metered, self._meter_before, now, strict=True):
            if drive.settled:
                drive.regulator.trim((after - before) / span)
            drive.settled = True
        self._meter_before, self._countdown = now, TRIM_PERIODS
        if len(self._metered) > len(self._sensed):
            self._plan()

    def _next_edges(self) -> list[Edge]:
        if not self._sensed:
            return self._pattern
        if status := self._read_sensors():
            self.fmu.check(status)
        edges = self._pattern.copy()
        for drive, value in zip(self._sensed, self._sensors, strict=True):
            regulator = drive.regulator
            duty = regulator.duty_at(value)
            if duty > regulator.most:
                duty, drive.settled = regulator.most, False
            edges += self._edges(drive, duty)
        edges.sort(key=_place)
        return edges

    def _run_any(self, first: int, last: int) -> None:
        clock, span, step, tick, check = self.clock, self.span, self._step, self.tick_s, self.fmu.check
        for period in range(first, last):
            at = 0.0
            for place, write, _, _ in self._next_edges():
                if place > at:
                    clock.value, span.value, at = (period + at) * tick, (place - at) * tick, place
                    if status := step():
                        check(status)
                if status := write():
                    check(status)
            if at < 1:
                clock.value, span.value = (period + at) * tick, (1 - at) * tick
                check(step())

    def _run_fixed(self, first: int, last: int) -> None:
        """One switch at a fixed duty ratio. This and `_run_regulated` are `_run_any` with the fewest calls."""
        (drive,) = self._drives.values()
        on, off, check, tick = drive.on[1], drive.off, self.fmu.check, self.tick_s
        clock, step_on, step_off = self.clock, self._step, self._step_rest
        self.span.value = width = self._pattern[-1][0] * tick
        self._rest.value = tick - width
        for period in range(first, last):
            clock.value = start = period * tick
            if status := on() | step_on():
                check(status)
            clock.value = start + width
            if status := off() | step_off():
                check(status)

    def _run_regulated(self, first: int, last: int) -> None:
        (drive,) = self._sensed
        regulator, on, off, check = drive.regulator, drive.on[1], drive.off, self.fmu.check
        clock, span, step, tick = self.clock, self.span, self._step, self.tick_s
        read, sensors = self._read_sensors, self._sensors
        bias, gain, most = regulator.bias * tick, regulator.gain * tick, regulator.most * tick
        for period in range(first, last):
            status = read()
            width = bias - gain * sensors[0]
            if width > most:
                width, drive.settled = most, False
            elif width < 0:
                width = 0.0
            clock.value = start = period * tick
            span.value = width
            if status := status | on() | step():
                check(status)
            clock.value = start + width
            span.value = tick - width
            if status := off() | step():
                check(status)

    def _run_still(self, first: int, last: int) -> None:
        for _, write, _, _ in self._pattern:
            self.fmu.check(write())
        for period in range(first, last, _STILL_PERIODS):
            self.clock.value, self.span.value = period * self.tick_s, min(last - period, _STILL_PERIODS) * self.tick_s
            self.fmu.check(self._step())

    def _run_recorded(self, first: int, last: int) -> None:
        grid = [k / self.samples for k in range(self.samples)]
        for period in range(first, last):
            edges = self._next_edges()
            before = [(place or 1) - _BEFORE_EDGE for place, *_ in edges if not 0 < place < 2 * _BEFORE_EDGE]
            places = sorted({*(edge[0] for edge in edges), *before, 1.0})
            places = sorted({0.0, *places, *(p for p in grid if all(abs(p - q) > _BEFORE_EDGE for q in places))})
            for place, following in zip(places, [*places[1:], None], strict=True):
                for _, write, gate, value in (edge for edge in edges if edge[0] == place):
                    self.gate[gate] = value
                    self.fmu.check(write())
                if following is not None:
                    self.clock.value, self.span.value = (
                        (period + place) * self.tick_s,
                        (following - place) * self.tick_s,
                    )
                    self.recorder.add(self.row(self.clock.value), kept=True)
                    self.fmu.check(self._step())

    def _runner(self) -> Callable[[int, int], None]:
        if not self._sensed and all(edge[0] == 0 for edge in self._pattern):
            return self._run_still
        regulator = next(iter(self._drives.values())).regulator
        if (
            len(self._drives) > 1
            or regulator.complement is not None
            or type(regulator).duty_at is not Regulator.duty_at
        ):
            return self._run_any
        return self._run_regulated if self._sensed else self._run_fixed

    def advance(self, start_s: float, end_s: float) -> None:
        first, last = round(start_s / self.tick_s), round(end_s / self.tick_s)
        cuts = [first, *(edge for edge in sorted(set(self.window)) if first < edge < last), last]
        for begin, end in pairwise(cuts):
            self._advance(begin, end, recorded=self.window[0] <= begin < self.window[1])

    def _advance(self, first: int, last: int, recorded: bool) -> None:
        self._aim()
        for drive in self._drives.values():
            self.gate[drive.regulator.gate] = 1  # as it is at the start of a period
        row = self.row(first * self.tick_s) if not recorded and self.recorder.due() else None
        soc, integrals, period = self.soc.copy(), self._integrals.copy(), first
        run = self._run_recorded if recorded else self._runner()
        while period < last:
            count = min(last - period, self._countdown) if self._metered else last - period
            run(period, period + count)
            period += count
            if self._metered:
                self._countdown -= count
                if not self._countdown:
                    self._trim()
                    if not (recorded or self._sensed):
                        run = self._runner()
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

    def _with_means(self, row: Floats) -> Floats:
        assert self._smooth is not None
        n = self.n
        row[2], row[4 : 3 + 3 * n : 3] = self._smooth[3 * n], self._smooth[n : 2 * n]
        row[5 : 3 + 3 * n : 3] = self._smooth[2 * n : 3 * n]
        return row

    def last_row(self, time_s: float) -> Floats:
        row = self.row(time_s)
        return row if self._smooth is None or self._was_recorded else self._with_means(row)
