"""What a BMS did with its time, and so why it never started or did not finish."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Literal

from pybalance.controllers._bms.options import Options

Status = Literal[
    "balancing",
    "level",
    "state",
    "rest timer",
    "current",
    "cell temperature",
    "board temperature",
    "start voltage",
]
_OVERSHOOT_K = 2.0
_MANY_SWINGS = 3


class Account:
    """The controller keeps these figures. All are of readings."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.periods: Counter[Status] = Counter()
        self.is_unfinished = False  # it has balanced, and has not found the cells level since
        self.last_delta_v = 0.0  # when it last balanced
        self.level_delta_v = 0.0  # the widest that it took for level
        self.nearest_v = -math.inf  # to the start voltage, while below it
        self.hottest_board_c = -math.inf  # after a period of balancing
        self.swings = 0  # times that a cell gave, and next was the lowest by more than the start delta

    @property
    def oscillates(self) -> bool:
        return self.swings >= _MANY_SWINGS

    def notes(self, missed: bool) -> Iterator[str]:
        """`missed`: the run has a criterion of balance, and ends without it."""
        if not self.periods["balancing"]:
            yield f"bms never balanced. {self._obstacles()}"
        elif self.is_unfinished:
            left = f"and did not finish: when it last balanced, the readings were {_mv(self.last_delta_v)} apart"
            rest = self._obstacles() or "The run ended first."
            yield f"bms balanced for {self._share('balancing')} of the run, {left}. {rest}"
        elif missed:
            remedy = "Narrow the deltas, or balance where the OCV is steeper"
            yield f"bms finished by its own deltas, and run.until does not hold. {remedy}. {self._obstacles()}"

    def cautions(self) -> Iterator[str]:
        """What may come of the rule's timing, whether or not the pack ends balanced."""
        options = self.options
        if self.oscillates:
            remedy = "Shorten controller.period_s and interval_s, lower the current, or widen the deltas"
            remedy = remedy if options.pause_to_measure else "Set controller.pause_to_measure = true"
            yield f"The readings oscillate: {self.swings} times, a cell that had just given read lowest. {remedy}."
        if options.derate_stop_c is not None and self.hottest_board_c > options.derate_stop_c + _OVERSHOOT_K:
            yield (
                f"The board reached {self.hottest_board_c:.3g} °C between two readings, past derate_stop_c of "
                f"{options.derate_stop_c:g} °C. Shorten controller.period_s."
            )

    def _share(self, status: Status) -> str:
        percent = 100 * self.periods[status] / self.periods.total()
        return f"{percent:.2g} %" if percent < 10 else f"{percent:.3g} %"

    def _obstacles(self) -> str:
        found = [status for status, _ in self.periods.most_common() if status != "balancing"]
        return " ".join(f"For {self._share(status)} of the run, {self._words(status)}." for status in found)

    def _words(self, status: Status) -> str:
        options = self.options
        match status:
            case "state":
                allowed = f"controller.when is {' or '.join(options.when)}"
                return f"the state did not allow it: {allowed}, and up to {options.rest_current_a:g} A counts as rest"
            case "rest timer":
                return f"it waited for a rest of {options.rest_time_s:g} s at up to {options.rest_current_a:g} A"
            case "current":
                return f"the current was above max_current_a of {options.max_current_a:g} A"
            case "cell temperature":
                return "a cell was outside min_cell_temperature_c to max_cell_temperature_c"
            case "board temperature":
                return f"the board was at or above derate_stop_c of {options.derate_stop_c:g} °C"
            case "start voltage":
                whose = "lowest" if options.start_voltage_of == "lowest" else "highest"
                read = f"the {whose} cell read at most {math.floor(1e3 * self.nearest_v + 1e-6) / 1e3:.3f} V"
                return f"the start voltage of {options.start_voltage_v:g} V was not reached: {read}"
            case _:
                apart = f"the readings were at most {_mv(self.level_delta_v)} apart"
                return f"the start delta of {_mv(options.start_delta_v)} was not exceeded: {apart}"


def _mv(volts: float) -> str:
    return f"{1e3 * volts:.{3 if volts < 0.999 else 4}g} mV"
