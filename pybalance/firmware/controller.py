"""Firmware as a controller."""

import math
from pathlib import Path

import numpy as np

from pybalance.controllers import Controller, Setup
from pybalance.errors import InputError, SimulationError
from pybalance.firmware import build, fmu
from pybalance.firmware.channels import Channels
from pybalance.firmware.options import FmuOptions, SourceOptions
from pybalance.firmware.process import Host, Program
from pybalance.observation import Observation
from pybalance.scenario.pack import Floats
from pybalance.topologies import Command

_MOST_TICKS = 1_000_000  # in a control period
_MOST_KNOWN = 256  # answers whose commands are remembered
_OPTIONAL = {"board_temperature_c": "the balancer has no thermal node", "soh": "these cells do not age"}


class Firmware(Controller):
    """Its process lives until `close`. `origin` is how errors name the scenario."""

    def __init__(self, setup: Setup, duration_s: float, origin: str) -> None:
        super().__init__(setup)
        self._duration_s, self._channels = duration_s, Channels(self.topology)
        self._label = f"the firmware {self.options.kind}"
        self._held = self.topology.idle  # the last tick's answer
        self._known: dict[bytes, Command] = {}
        try:
            self._start()
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None

    def _start(self) -> None:
        options, rating = self.options, self._channels.rating
        host, program = build.host_program(), Program(Path(options.kind))
        if isinstance(options, SourceOptions):
            program = Program(build.library_of(options, self.topology.n, len(rating)))
        elif isinstance(options, FmuOptions):
            program = fmu.program_of(options, self.topology.n, len(rating))
            self._channels.names = program.outputs
        tick_s = options.tick_s or program.step_s or self.period_s
        if self.period_s / tick_s > _MOST_TICKS:
            raise InputError(
                f"controller.period_s of {self.period_s:g} holds {self.period_s / tick_s:.3g} ticks of {tick_s:g} s, "
                f"and the limit is {_MOST_TICKS:.0e}. Shorten the period, or lengthen controller.tick_s."
            )
        self._slack_s = max(1e-9 * min(tick_s, self.period_s), min(1e-15 * self._duration_s, 1e-3 * tick_s))
        self._needed = [name for name in program.readings if name in _OPTIONAL]
        self._host = Host(host, program, self._label, options.timeout_s)
        self.signals = self._host.signals
        try:
            self._host.start(self.topology.pack.capacity_ah, rating, tick_s, self._slack_s)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._host.close()

    def control(self, seen: Observation) -> Command:
        while self._needed:
            if not np.isfinite(getattr(seen, name := self._needed.pop())).any():
                raise SimulationError(
                    f"At t = 0 s, {self._label} has an input for {name}, and {_OPTIONAL[name]}. "
                    "Give it a constant in controller.parameters."
                )
        start_s = seen.time_s
        end_s = min((math.floor(start_s / self.period_s + 0.5) + 1) * self.period_s, self._duration_s)
        if (changes := self._host.run(seen, end_s)) is None:
            return self._held
        commands, times_s = [self._command(row) for row in changes], changes[:, 0]
        if times_s[0] > start_s:
            commands, times_s = [self._held, *commands], np.append(start_s, times_s)
        self._held = commands[-1]
        if len(commands) == 1:
            return self._held
        try:
            return self._channels.combined(commands, np.diff(times_s, append=end_s), seen.voltage_v)
        except InputError as error:
            raise self._refusal(start_s, error) from None

    def _command(self, row: Floats) -> Command:
        """Firmware that pulses its channels gives the same few answers again and again."""
        if (command := self._known.get(answer := row[1:].tobytes())) is None:
            if len(self._known) == _MOST_KNOWN:
                self._known.clear()
            try:
                command = self._known[answer] = self._channels.command(row[1:])
            except InputError as error:
                raise self._refusal(row[0], error) from None
        return command

    def _refusal(self, time_s: float, error: InputError) -> SimulationError:
        return SimulationError(f"At t = {time_s:.9g} s, the answer of {self._label} was refused: {error}")
