"""The controller `bms`."""

import math
from collections.abc import Collection, Iterable
from typing import Any

from pybalance.controllers._base import Controller, Setup
from pybalance.controllers._bms import options as keys
from pybalance.controllers._bms.account import Account, Status
from pybalance.controllers._bms.countdown import Countdown
from pybalance.controllers._bms.latch import Flags, Latch
from pybalance.controllers._bms.permit import Permit
from pybalance.controllers._bms.switchboard import Switchboard, has_no_way
from pybalance.observation import Observation
from pybalance.scenario.pack import Floats
from pybalance.topologies import Command, Topology

_LONG_INTERVAL_S = 1800.0  # a life run's rehearsal asks less often than this


class Bms(Controller):
    """A real BMS's rule on voltage: start voltage, deltas, allowed states, channel limits, derating; with presets.

    Resistors bleed the cells that stand above the lowest. Converters move charge from the highest cell to the lowest.
    """

    Options = keys.Options

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        options, self.slack_s = self.options, 1e-6 * self.period_s
        self.permit, self.latch, self.account = Permit(options, self.slack_s), Latch(options), Account(options)
        self.switchboard = Switchboard(options, self.topology)
        self.countdown = Countdown(self.topology, self.period_s) if options.rule == "countdown" else None
        self.choice: Flags | Status = "level"  # the cells that give, or why none does
        self.height: Floats  # by which they were chosen
        self.next_choice_s, self.has_given = 0.0, False

    @classmethod
    def refusal(cls, topology: Topology) -> str | None:
        return super().refusal(topology) or has_no_way(topology)

    @classmethod
    def filled(cls, options: Any, topology: Topology) -> keys.Options:
        return keys.filled(options, topology)

    @classmethod
    def check(cls, options: Any, topology: Topology) -> None:
        keys.check(options, topology)

    @classmethod
    def unused_on(cls, options: Any, topology: Topology) -> dict[str, str]:
        return keys.unused(options, topology)

    @classmethod
    def notes_before(cls, options: Any, topology: Topology) -> Iterable[str]:
        return keys.preset_notes(options, topology)

    @classmethod
    def sensors(cls, options: Any) -> Collection[str]:
        reads_current = options.reads_state or options.max_current_a is not None
        return ["voltage", *["current"] * reads_current, *["temperature"] * options.reads_temperature]

    @classmethod
    def memory(cls, options: Any) -> str | None:
        if (options.interval_s or 0) > _LONG_INTERVAL_S:
            return "a choice that lasts for interval_s"
        return "the charge that each cell has yet to give" if options.rule == "countdown" else None

    @classmethod
    def longest_timer_s(cls, options: Any) -> float:
        return float(max(options.rest_time_s, options.after_charge_s))

    def oscillates(self) -> bool:
        return self.account.oscillates

    def notes_after(self, is_balanced: bool | None) -> Iterable[str]:
        return [*(() if is_balanced else self.account.notes(missed=is_balanced is False)), *self.account.cautions()]

    def control(self, seen: Observation) -> Command:
        volts, account, signals = seen.voltage_v, self.account, self.signals
        lowest = volts.argmin()
        low_v, high_v = volts.item(lowest), volts.item(volts.argmax())
        objection = self.permit.objection(seen)
        if self.countdown:
            self.choice = self._by_plan(self.countdown, seen, low_v, high_v, objection)
            signals["planned_{}_ah"] = self.height = self.countdown.left_ah
        elif objection:
            self.latch.clear()
            self.choice, self.next_choice_s = objection, 0.0
        elif seen.time_s >= self.next_choice_s:
            if not isinstance(self.choice, str) and self.choice[lowest] and high_v - low_v > self.latch.start_v:
                account.swings += 1
            self.choice, self.height = self._by_voltage(volts, low_v, high_v), volts
            if interval_s := self.options.interval_s:
                passed = math.floor((seen.time_s + self.slack_s) / interval_s)
                self.next_choice_s = (passed + 1) * interval_s - self.slack_s
        if self.has_given and seen.board_temperature_c > account.hottest_board_c:
            account.hottest_board_c = seen.board_temperature_c

        command, duty = self.topology.idle, 0.0
        if isinstance(self.choice, str):
            status = self.choice
        elif duty := self.permit.duty_at(seen.board_temperature_c):
            status, account.is_unfinished, account.last_delta_v = "balancing", True, high_v - low_v
            duties = self.countdown.count(volts, self.choice, duty) if self.countdown else duty
            command = self.switchboard.command(self.choice, self.height, duties)
        else:
            status = "board temperature"
        self.has_given = duty > 0
        account.periods[status] += 1
        signals["bms_status"], signals["bms_duty"], signals["reading_{}_v"] = status, duty, volts
        return command

    def _is_below_gate(self, low_v: float, high_v: float) -> bool:
        if (gated_v := self.latch.gated_v(low_v, high_v)) >= self.latch.gate_v:
            return False
        self.account.nearest_v = max(self.account.nearest_v, gated_v)
        self.latch.clear()
        return True

    def _level(self, delta_v: float) -> Status:
        self.account.is_unfinished, self.account.level_delta_v = False, max(self.account.level_delta_v, delta_v)
        return "level"

    def _by_voltage(self, volts: Floats, low_v: float, high_v: float) -> Flags | Status:
        if self._is_below_gate(low_v, high_v):
            return "start voltage"
        high = self.latch(volts, low_v, high_v)
        return self._level(high_v - low_v) if high is None else self.switchboard.choose(high, volts)

    def _by_plan(
        self, countdown: Countdown, seen: Observation, low_v: float, high_v: float, objection: Status | None
    ) -> Flags | Status:
        """A plan is made at rest, also where `when` lets it be carried out only later. Bleeding ends a rest."""
        volts, high = seen.voltage_v, countdown.left_ah > 0
        if 1 not in high.tobytes():
            if self.has_given:
                self.permit.rest_since_s, self.account.is_unfinished = seen.time_s, False
                self.permit.is_rested &= not self.options.rest_time_s
            if not self.permit.is_rested:
                return "rest timer"
            if self._is_below_gate(low_v, high_v):
                return "start voltage"
            self.latch.clear()
            if (cells := self.latch(volts, low_v, high_v)) is not None:
                countdown.plan(volts, cells, low_v + self.options.stop_delta_v)
            if not (high := countdown.left_ah > 0).any():
                return self._level(high_v - low_v)
        if objection:
            return objection
        if self._is_below_gate(low_v, high_v) or 1 not in (high := self.latch.past_gate(high, volts, low_v)).tobytes():
            return "start voltage"
        return self.switchboard.choose(high, countdown.left_ah)


CONTROLLER = Bms
