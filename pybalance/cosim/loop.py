"""One control period after another: observe, apply a command, step the plant under its load."""

import math
from collections.abc import Callable

import numpy as np

from pybalance.cosim.ambient import Ambient
from pybalance.cosim.design import Design
from pybalance.cosim.faults import Faults
from pybalance.cosim.limits import Balance, Limits
from pybalance.cosim.loads import LoadDriver
from pybalance.cosim.observer import Observer
from pybalance.cosim.plant import AveragedPlant, Plant
from pybalance.cosim.provision import open_plant
from pybalance.cosim.switching import SwitchingPlant
from pybalance.cosim.watch import Watch
from pybalance.errors import SimulationError
from pybalance.observation import Observation
from pybalance.toolchains import Built
from pybalance.topologies import Command

SAMPLES_OF_TIME = 20  # steps in a control period, of an FMU that could step over a pulse
_STALE_LOSS = 5e-4  # of a new cell's capacity or resistance
_LEAST_PERIODS = 5000  # of switching, for a period to be run in parts: in fewer, the converters' start-up would tell


class Loop:
    """A run in progress. It has ended once `stop_reason` is set; `close` frees its FMU."""

    def __init__(self, design: Design, built: Built) -> None:
        self.design, self.built, self.topology = design, built, design.topology
        self.fmu = open_plant(design, built)
        try:
            self.plant: Plant = (SwitchingPlant if design.switching else AveragedPlant)(design, self.fmu)
            if built.samples_time and not design.switching:
                self.plant.longest_s = design.period_s / SAMPLES_OF_TIME
            self.ambient = Ambient(design.pack, self.plant)
            self.load, self.limits = LoadDriver(design, self.plant), Limits(design, self.plant, self.ambient)
            self.balance, self.watch = Balance(design, self.plant), Watch(design, self.plant)
            self.faults, self.observer = Faults(design, self.plant, self.watch), Observer(design, self.plant)
            self.plant.recorder.sources += [self.observer.estimator] if self.observer.estimator else []
            self.time_s, self.steps = 0.0, 0
            self.stop_reason: str | None = None
            self.on_progress: Callable[[float], None] | None = None
            self._command, self._is_stale = self.topology.idle, False  # stale: not read since its inputs changed
            self._has_exclusions = bool(self.topology.groups or self.topology.selectors)
            self._slack_s = max(self.plant.tick_s / 2, 1e-9 * min(design.period_s, design.duration_s))
            self.plant.apply(self._command)
            self.plant.read()
            self._pass_events(0.0)
            self.load.update(0.0)
            self.plant.read()
            self.start_energies = self.watch.accounts = self.plant.energies()
            self._check_balance()
            self._followed = self.plant.losses - 1
            if self.plant.ages:
                self._follow_ageing()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.fmu.close()

    def observe(self) -> Observation:
        """What the controller sees now. Call it once a period: an estimator moves on with each call."""
        return self.observer.observe(self.time_s, self._command)

    def step(self, command: Command) -> None:
        """Hold `command` for one control period, or until the run ends."""
        self.steps += 1
        end_s = min(self.steps * self.design.period_s, self.design.duration_s)
        if self.steps == 1:  # later ones start where the limits have been checked
            self._check_limits(0.0)
        if command is not self._command or command.duty is not None:
            if self._has_exclusions:
                self.topology.check(command)
            if self.topology.dead_time_s:
                self._wait_dead_time(command, end_s)
            if self.stop_reason is None:
                self._apply(command)
            if command.duty is not None and self.plant.switches.needs_parts(command) and not self.stop_reason:
                self._run_in_parts(command, end_s)
        self._run_to(end_s)
        if self.stop_reason is None and self.time_s >= self.design.duration_s - self._slack_s:
            self.stop_reason = "duration"

    def _apply(self, command: Command) -> None:
        self._command, self._is_stale = command, True
        self.plant.apply(command)

    def _run_in_parts(self, command: Command, end_s: float) -> None:
        """When averaged, the period's row and its readings are those of the mean command, so that they do not alias."""
        plant, start_s = self.plant, self.time_s
        if end_s - start_s < _LEAST_PERIODS * plant.tick_s:
            return
        if not plant.tick_s:
            self._update_load(start_s)
            if plant.recorder.due():
                plant.recorder.add(plant.row(start_s))
            plant.recorder.is_paused = True
        left = 1.0
        for share, part in command.in_parts():
            if self.stop_reason is None:
                left -= share
                self._apply(part)
                self._run_to(end_s - (end_s - start_s) * left * (left > 1e-9))
        plant.recorder.is_paused = False
        if self.stop_reason is None:
            self._apply(command)
            if not plant.tick_s:
                plant.read()

    def _update_load(self, now: float) -> None:
        """When averaged, the plant has then been read under all its inputs."""
        plant, load = self.plant, self.load
        if load.follows_voltage or now >= load.next_s - self._slack_s:
            before = plant.load_a
            load.update(now)
            self._is_stale |= plant.load_a != before
        if self._is_stale and not plant.tick_s:
            plant.read()
            self._is_stale = False

    def _wait_dead_time(self, command: Command, end_s: float) -> None:
        """Between two selections the converter stops, its current dies away, and then the matrix opens."""
        old = self._command
        same = (old.source, old.target) == (command.source, command.target)
        if old.setpoint.any() and not (same and np.array_equal(old.setpoint > 0, command.setpoint > 0)):
            began, dead_s = self.time_s, self.topology.dead_time_s
            self._apply(self.topology.idle)
            self._run_to(min(began + 0.75 * dead_s, end_s))
            self.plant.release()
            self._run_to(min(began + dead_s, end_s))

    def _run_to(self, end_s: float) -> None:
        """In steps that end wherever the load changes or an event is due, and shorten as a limit nears."""
        plant, load = self.plant, self.load
        while self.stop_reason is None and self.time_s < end_s - self._slack_s:
            now = self.time_s
            self._update_load(now)
            span = self._time_to_limit_s(now, min(end_s, load.next_s) - now)
            if self.stop_reason:
                return
            until = min(load.next_s, self._next_event_s, now + span, now + plant.longest_s)
            if until > end_s - self._slack_s:
                until = end_s
            if plant.tick_s:
                until = max(round(until / plant.tick_s), round(now / plant.tick_s) + 1) * plant.tick_s
            self.watch.before_step()
            plant.advance(now, until)
            self.time_s = until
            if not math.isfinite(plant.pack_voltage):
                raise SimulationError(
                    f"At t = {now:.9g} s, the plant's packVoltage is not a number. Check the part values."
                )
            self.watch.after_step(now, until, self._command)
            if self.observer.counts:
                self.observer.count(until - now)
            self._check_balance()
            if plant.ages:
                self._follow_ageing()
            if self.limits.is_near and not self.stop_reason:  # the next command or load might hide that it was reached
                self._check_limits(until)
            if until >= self._next_event_s - self._slack_s and not self.stop_reason:
                self._pass_events(until)
            if self.on_progress:
                self.on_progress(until)

    def _follow_ageing(self) -> None:
        """Capacities are read at every step. What else looks ahead of the plant is told now and then."""
        change = (self.plant.losses - self._followed).ravel()
        if change[change.argmax()] > _STALE_LOSS:
            self._followed, aged = self.plant.losses.copy(), self.plant.pack
            self.plant.follow(aged)
            self.stop_reason = self.stop_reason or self.limits.follow(aged)

    def _pass_events(self, now: float) -> None:
        """The ambient's corners, and faults."""
        if now >= self.ambient.next_s - self._slack_s:
            self.ambient.update(now, self._slack_s)
        if now >= self.faults.next_s - self._slack_s and now < self.design.duration_s - self._slack_s:
            self.faults.update(now + self._slack_s)
            self._apply(self._command)
            if not self.plant.tick_s:
                self.plant.read()
        self._next_event_s = min(self.ambient.next_s, self.faults.next_s)

    def _check_balance(self) -> None:
        balance, run = self.balance, self.design.run
        if balance.until and balance.time_s is None and balance.reached(self.time_s):
            self.watch.note_balance(balance.until, self.time_s - (balance.time_s or 0))
            self.stop_reason = "balanced" if run.stop_when_balanced else self.stop_reason

    def _check_limits(self, now: float) -> float:
        """At a limit, end the load step or the run. Returns the margin to the nearest, in volts."""
        plant, load, limits, margin = self.plant, self.load, self.limits, math.inf
        while load.segment.until and limits.is_reached(margin := limits.step_margin(load.segment.until)):
            load.end_step(now)
            plant.read()
            margin = math.inf
        if load.overloaded:
            self.stop_reason = "power_limit"
        if plant.load_a:
            margin_v, reason, cell = limits.cutoff_margin(holding_v=load.segment.voltage_v is not None)
            if limits.is_reached(margin_v):
                self.stop_reason, limits.cell = reason, cell
            margin = min(margin, margin_v)
        return margin

    def _time_to_limit_s(self, now: float, longest_s: float) -> float:
        """How far the next step may go before a limit."""
        limits, margin = self.limits, self._check_limits(now)
        limits.is_near, span = False, math.inf
        if (margin < math.inf or self.load.segment.voltage_v) and not self.stop_reason:
            span = limits.safe_span_s(now, margin, self.load.segment, longest_s)
        if limits.soc_limit_is_near() and not self.stop_reason:
            seconds, self.stop_reason = limits.time_to_soc_limit_s()
            span = min(span, seconds)
        return span
