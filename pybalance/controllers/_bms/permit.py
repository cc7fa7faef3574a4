"""When a BMS may balance: the pack's state with its timers, and the limits on current and temperature."""

import math

from pybalance.controllers._bms.account import Status
from pybalance.controllers._bms.options import Options
from pybalance.observation import Observation


class Permit:
    """A reading shows the current up to its time, so a rest is timed from the last reading that was not at rest."""

    def __init__(self, options: Options, slack_s: float) -> None:
        self.options, self.slack_s = options, slack_s
        self.rest_since_s, self.charge_until_s = 0.0, -math.inf
        self.is_rested = False
        self.most_a = options.max_current_a or math.inf
        self.reads_temperature = options.reads_temperature
        self.coldest_c = -math.inf if options.min_cell_temperature_c is None else options.min_cell_temperature_c
        self.hottest_c = math.inf if options.max_cell_temperature_c is None else options.max_cell_temperature_c

    def objection(self, seen: Observation) -> Status | None:
        """Why it may not balance now. Call it once a period."""
        options, now, current_a = self.options, seen.time_s + self.slack_s, seen.pack_current_a
        if abs(current_a) > options.rest_current_a:
            self.rest_since_s, self.is_rested = seen.time_s, False
            self.charge_until_s = seen.time_s + options.after_charge_s if current_a < 0 else -math.inf
            if ("charge" if current_a < 0 else "discharge") not in options.when:
                return "state"
        else:
            self.is_rested = now >= self.rest_since_s + options.rest_time_s
            if now >= self.charge_until_s or "charge" not in options.when:
                if "rest" not in options.when:
                    return "state"
                if not self.is_rested and options.rule == "voltage":  # a countdown needs the rest only to plan
                    return "rest timer"
        if abs(current_a) > self.most_a:
            return "current"
        if self.reads_temperature:
            celsius = seen.temperature_c
            if celsius.item(celsius.argmin()) < self.coldest_c or celsius.item(celsius.argmax()) > self.hottest_c:
                return "cell temperature"
        return None

    def duty_at(self, board_c: float) -> float:
        """A board without a temperature, which reads NaN, is never derated."""
        options = self.options
        if (stop_c := options.derate_stop_c) is not None:
            if board_c >= stop_c:
                return 0.0
            if (start_c := options.derate_start_c) is not None and board_c > start_c:
                return options.duty * (stop_c - board_c) / (stop_c - start_c)
        return options.duty
