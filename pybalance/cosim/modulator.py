"""The modulator: from setpoints to gate edges, period by period, with each converter's inner loop."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator
from ctypes import c_double
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pybalance.cosim.fmu import Call, Fmu
from pybalance.cosim.plant import vector
from pybalance.errors import InputError
from pybalance.scenario.pack import Floats
from pybalance.topologies import Topology
from pybalance.topologies._channels import Path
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
    on: Call
    off: Call
    phase: float = 0.0
    setpoint: float = 0.0
    settled: bool = False  # its setpoint has held, and its duty stayed off the limit, since the last trim


class Modulator:
    """Sets the FMU's gates and steps it. `gate` holds their values at the start of a period and at recorded rows."""

    def __init__(self, fmu: Fmu, topology: Topology, gate: NDArray[np.int32], samples: int) -> None:
        self.fmu, self.topology, self.gate, self.samples = fmu, topology, gate, samples
        self.tick_s, self.open_loop = 1 / topology.options.frequency_hz, False
        self.clock, self.span = c_double(), c_double()
        self._step = fmu.stepper(self.clock, self.span)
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
        self._carried: list[Edge] = []  # of pulses that end in the next period
        self._phases: list[tuple[float, list[_Drive], Call, Any]] = []
        self._meter_before: list[float] = []
        self._countdown = TRIM_PERIODS

    def apply(self, setpoint: Floats, selected: NDArray[np.int32], open_loop: bool) -> None:
        """`selected` has a cell number for each selector, or 0."""
        other_mode, self.open_loop = open_loop != self.open_loop, open_loop
        if not np.isfinite(setpoint).all():
            raise InputError("a setpoint is not a number.")
        picks = dict(zip(self.topology.selectors, selected.tolist(), strict=True))
        source, target = (picks[name] - 1 if picks.get(name) else None for name in ("source", "target"))
        drives = {}
        for channel in np.flatnonzero(setpoint).tolist():
            key = (channel, 1 if setpoint[channel] > 0 else -1)
            drive = drives[key] = self._drives.get(key) or self._drive(*key, source, target)
            size = abs(float(setpoint[channel]))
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

    def aim(self, voltage: Floats) -> None:
        """Before each stretch of periods, with the cells' mean voltages."""
        if not self.open_loop and self._drives:
            volts = voltage.tolist()
            for drive in self._drives.values():
                source, target = drive.path.source, drive.path.target or range(0)
                sides = sum(volts[source.start : source.stop]), sum(volts[target.start : target.stop])
                drive.regulator.aim(drive.setpoint, *sides)
        self._plan()
        latest = {gate: value for _, _, gate, value in self._pattern} | {gate: 1 for _, _, gate, _ in self._carried}
        for drive in self._drives.values():  # as the gates are at the start of a period
            self.gate[drive.regulator.gate] = latest.get(drive.regulator.gate, 0) if drive.phase else 1
            if drive.phase and self.gate[drive.regulator.gate]:
                self.fmu.check(drive.on())

    def run(self, period: int, last: int, record: Callable[[float], None] | None) -> None:
        """Step to the start of period `last`. `record` is called with the time of each sample."""
        run = partial(self._run_recorded, record) if record else self._runner()
        while period < last:
            count = min(last - period, self._countdown) if self._metered else last - period
            run(period, period + count)
            period += count
            if self._metered:
                self._countdown -= count
                if not self._countdown:
                    self._trim()
                    if not (record or self._sensed):
                        run = self._runner()

    def _write(self, gate: int, value: int) -> Call:
        if (gate, value) not in self._writes:
            self._writes[gate, value] = self.fmu.writer([self._names[gate]], np.array([value], dtype=np.int32))
        return self._writes[gate, value]

    def _drive(self, channel: int, sign: int, source: int | None, target: int | None) -> _Drive:
        regulator = self._regulators.get((channel, sign)) or self.topology.regulator(channel, sign)
        self._regulators[channel, sign], gate = regulator, regulator.gate
        path = self.topology.path(channel, sign, source, target)
        return _Drive(regulator, path, self._write(gate, 1), self._write(gate, 0))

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
        for drive in self._drives.values():
            drive.phase = drive.regulator.phase if len(self._drives) > 1 else 0.0
        self._carried, self._phases = [], []
        for phase in sorted({drive.phase for drive in self._sensed}):
            members = [drive for drive in self._sensed if drive.phase == phase]
            self._phases.append((phase, members, *self._sense([drive.regulator.sensor for drive in members])))
        self._read_meters, self._meters = self._sense([drive.regulator.meter for drive in self._metered])
        self.fmu.check(self._read_meters())
        self._meter_before, self._countdown = self._meters.tolist(), TRIM_PERIODS

    def _edges(self, drive: _Drive, duty: float) -> list[Edge]:
        regulator = drive.regulator
        edges = [(drive.phase, drive.on, regulator.gate, 1)] if duty > 0 else []
        if duty < 1:
            edges.append((drive.phase + max(duty, 0.0), drive.off, regulator.gate, 0))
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
        self._pattern = sorted(((p - (p > 1), write, gate, on) for p, write, gate, on in self._pattern), key=_place)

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

    def _next_edges(self) -> Iterator[Edge]:
        """One period's edges, in order. Step to each before taking the next, for sensors are read on the way."""
        edges = sorted(self._pattern + self._carried, key=_place)
        for phase, drives, read, values in self._phases:
            due = bisect_right(edges, phase, key=_place)
            yield from edges[:due]
            del edges[:due]
            if phase:
                yield phase, int, -1, 0
            if status := read():
                self.fmu.check(status)
            for drive, value in zip(drives, values, strict=True):
                duty = drive.regulator.duty_at(value)
                if duty > drive.regulator.most:
                    duty, drive.settled = drive.regulator.most, False
                edges += self._edges(drive, duty)
            edges.sort(key=_place)
        due = bisect_right(edges, 1.0, key=_place)
        self._carried = [(place - 1, write, gate, value) for place, write, gate, value in edges[due:]]
        yield from edges[:due]

    def _run_any(self, first: int, last: int) -> None:
        clock, span, step, tick, check = self.clock, self.span, self._step, self.tick_s, self.fmu.check
        for period in range(first, last):
            at = 0.0
            for place, write, _, _ in self._next_edges() if self._sensed else self._pattern:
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
        on, off, check, tick = drive.on, drive.off, self.fmu.check, self.tick_s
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
        regulator, on, off, check = drive.regulator, drive.on, drive.off, self.fmu.check
        clock, span, step, tick = self.clock, self.span, self._step, self.tick_s
        _, _, read, sensors = self._phases[0]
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

    def _run_recorded(self, record: Callable[[float], None], first: int, last: int) -> None:
        for period in range(first, last):
            at = 0.0
            for place, write, gate, value in self._next_edges():
                if place > at:
                    self._record(record, period, at, at := place)
                if gate >= 0:
                    self.gate[gate] = value
                    self.fmu.check(write())
            if at < 1:
                self._record(record, period, at, 1.0)

    def _record(self, record: Callable[[float], None], period: int, start: float, end: float) -> None:
        """Step from one edge to the next, with a row at the first, at each sample, and just before the second."""
        grid = (k / self.samples for k in range(int(start * self.samples), int(end * self.samples) + 1))
        inner = [place for place in (*grid, end - _BEFORE_EDGE) if start + _BEFORE_EDGE / 2 < place]
        places = [start, *(place for place in inner[:-1] if place < end - 2 * _BEFORE_EDGE), *inner[-1:], end]
        for place, following in pairwise(places if end - start > 2 * _BEFORE_EDGE else (start, end)):
            self.clock.value, self.span.value = (period + place) * self.tick_s, (following - place) * self.tick_s
            if following - place > _BEFORE_EDGE / 2:
                record(self.clock.value)
            self.fmu.check(self._step())

    def _runner(self) -> Callable[[int, int], None]:
        if not self._sensed and all(edge[0] == 0 for edge in self._pattern):
            return self._run_still
        regulator = next(iter(self._drives.values())).regulator
        if len(self._drives) > 1 or regulator.complement is not None:
            return self._run_any
        return self._run_regulated if self._sensed else self._run_fixed
