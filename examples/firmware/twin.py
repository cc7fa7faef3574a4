"""The rule of balance.c in Python. A run under either gives the same numbers, to the last bit."""

import math

from pybalance import Transfer

STOP_DELTA_MV, START_MV, REST_MA, REST_MS, MOST_DECICELSIUS, MOST_CHANNELS = 5, 3500, 100, 60_000, 500, 3


def whole(value):
    return math.floor(value + 0.5)


class Twin:
    def __init__(self, start_delta_mv=15):
        self.start_delta_mv = start_delta_mv

    def start(self, hardware):
        self.elapsed_ms, self.rested_ms = whole(1000 * hardware.period_s), 0
        self.filtered, self.latched = None, set()

    def control(self, seen):
        pack_ma = whole(1000 * seen.pack_current_a)
        self.rested_ms = 0 if abs(pack_ma) > REST_MA else self.rested_ms + self.elapsed_ms
        is_cool = whole(10 * seen.temperature_c.max()) < MOST_DECICELSIUS
        allowed = (pack_ma < -REST_MA or self.rested_ms >= REST_MS) and is_cool

        readings = [16 * whole(1000 * volts) for volts in seen.voltage_v]
        self.filtered = [(3 * old + new) // 4 for old, new in zip(self.filtered or readings, readings, strict=True)]
        lowest = min(self.filtered)
        self.latched = {
            k
            for k, level in enumerate(self.filtered)
            if allowed
            and level >= 16 * START_MV
            and (level - lowest) // 16 > (STOP_DELTA_MV if k in self.latched else self.start_delta_mv)
        }

        bleeding = set()
        for k in sorted(self.latched, key=lambda k: (-self.filtered[k], k)):
            if len(bleeding) < MOST_CHANNELS and not bleeding & {k - 1, k + 1}:
                bleeding.add(k)
        self.signals = {"bleeding": float(len(bleeding))}
        return [Transfer(k, "resistor") for k in bleeding]
