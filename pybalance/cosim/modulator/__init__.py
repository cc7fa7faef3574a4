"""From setpoints to gate edges. `inner_loops` senses and trims, `pwm` places the edges, `stepping` steps to them."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pybalance.cosim.modulator.gates import Gates
from pybalance.cosim.modulator.inner_loops import Converter, InnerLoops
from pybalance.cosim.modulator.pwm import Pwm
from pybalance.cosim.modulator.stepping import Stepper
from pybalance.errors import InputError
from pybalance.fmi.fmu import Fmu
from pybalance.scenario.pack import Floats
from pybalance.topologies import CurrentRegulator, Regulator, Topology

_SETPOINT_HELD = 0.02  # a setpoint that changes by less than this share does not unsettle its converter
_START_UP_TRIMS, _MOST_SAMPLES = 25, 10_000


class Modulator:
    """Decides which converters switch and which selector gates are held. Converters are known by channel and sign."""

    def __init__(self, fmu: Fmu, topology: Topology, levels: NDArray[np.int32], samples_per_period: int) -> None:
        period_s = 1 / topology.options.frequency_hz
        self.topology, self.gates, self.loops = topology, Gates(fmu, levels), InnerLoops(fmu, period_s)
        self.pwm = Pwm(self.gates, self.loops, period_s)
        self.stepper = Stepper(fmu, self.pwm, samples_per_period)
        self._regulators: dict[tuple[int, int], Regulator] = {}  # they keep their trim while their converter rests
        self._converters: dict[tuple[int, int], Converter] = {}
        self._held_gates: list[int] = []
        self._open_loop = False
        self.reached: deque[tuple[int, float, float]] = deque(maxlen=_MOST_SAMPLES)  # channel, A asked, A metered

    def apply(self, setpoint: Floats, selected: NDArray[np.int32], open_loop: bool) -> None:
        """`selected` has a cell number for each selector, or 0."""
        other_mode, self._open_loop = open_loop != self._open_loop, open_loop
        if not np.isfinite(setpoint).all():
            raise InputError("a setpoint is not a number.")
        picks = dict(zip(self.topology.selectors, selected.tolist(), strict=True))
        source, target = (picks[name] - 1 if picks.get(name) else None for name in ("source", "target"))
        converters = {}
        for channel in np.flatnonzero(setpoint).tolist():
            key, size = (channel, 1 if setpoint[channel] > 0 else -1), abs(float(setpoint[channel]))
            path = self.topology.path(*key, source, target)
            if (converter := self._converters.get(key)) is None:
                regulator = self._regulators[key] = self._regulators.get(key) or self.topology.regulator(*key)
                turn_on, turn_off = (self.gates.writer(regulator.gate, level) for level in (1, 0))
                converter = Converter(regulator, path, turn_on, turn_off)
            converter.settled &= abs(size - converter.setpoint) < _SETPOINT_HELD * size
            converter.setpoint, converter.path, converters[key] = size, path, converter
        held = list(self.topology.selection(source, target))
        if converters.keys() != self._converters.keys() or held != self._held_gates or other_mode:
            self.topology.check_gates([*held, *(converter.regulator.gate for converter in converters.values())])
            self._converters, self._held_gates, self.pwm.carried_edges = converters, held, []
            self.gates.hold_only(held)
            for converter in converters.values():
                converter.phase = converter.regulator.phase if len(converters) > 1 else 0.0
            self.loops.close_around([] if open_loop else converters.values())

    def update_regulators(self, cell_v: Floats) -> None:
        """Give each regulator its setpoint and port voltages, and plan the gate edges."""
        converters = self._converters.values()
        if converters and not self._open_loop:
            volts = cell_v.tolist()
            for converter in converters:
                source, target = converter.path.source, converter.path.target or range(0)
                ports_v = sum(volts[source.start : source.stop]), sum(volts[target.start : target.stop])
                converter.regulator.aim(converter.setpoint, *ports_v)
                if converter.trims > _START_UP_TRIMS and isinstance(converter.regulator, CurrentRegulator):
                    self.reached.append((converter.path.channel, converter.setpoint, abs(converter.metered_a)))
        self.pwm.plan(converters, self._open_loop)
        self.pwm.start_period(converters)

    def run(self, period: int, last: int, record: Callable[[float], None] | None) -> None:
        """Step to the start of period `last`, and trim on the way. `record` is called with the time of each sample."""
        loops, converters = self.loops, self._converters.values()
        step = partial(self.stepper.sampled, record) if record else self.stepper.quickest(converters)
        while period < last:
            count = min(last - period, loops.periods_to_trim) if loops.metered else last - period
            step(period, period + count)
            period += count
            loops.periods_to_trim -= count
            if loops.metered and not loops.periods_to_trim:
                loops.trim()
                if len(loops.metered) > len(loops.sensed):  # some converter's fixed duty ratio has changed
                    self.pwm.plan(converters, self._open_loop)
                if not (record or loops.sensed):
                    step = self.stepper.quickest(converters)
