"""Topologies of a user's, for the plants in Mine.mo."""

from pybalance import Channel, Pwm


class Ring:
    file, averaged = "Mine.mo", "Mine.Ring"

    def __init__(self, cells, share=1.0):
        self.channels = [Channel(k, (k + 1) % cells) for k in range(cells)]
        self.parameters = {"share": share}


class Shuttle:
    file, averaged = "Mine.mo", "Mine.Shuttle"

    def __init__(self, cells):
        self.channels = [Channel("any", "any")]


class Sinks:
    file, averaged = "Mine.mo", "Mine.Sinks"

    def __init__(self, cells, values=None):
        self.channels = [Channel(k, "resistor") for k in range(cells)]
        self.parameters = values


class Shared:
    file, averaged, switching = "Mine.mo", "Mine.Shared", "Mine.SharedSwitching"
    frequency_hz = 1000

    def __init__(self, cells, ohm=4.0):
        self.channels = [Channel("any", "resistor")]
        self.gates = [*(f"select_{k + 1}" for k in range(cells)), "pulse"]
        self.parameters = {"ohm": ohm}

    def selection(self, source, target):
        return [f"select_{source + 1}"]

    def pwm(self, channel, sign):
        """It takes the resistor for 3 ohm, which the meter has to correct."""
        return Pwm("pulse", lambda current_a, source_v, target_v, sensed: 3 * current_a / source_v, meter="drawn")


class Flybacks:
    """The library's plant, declared as a user would."""

    averaged = "PyBalance.Plants.FlybackBidirectional.Averaged"

    def __init__(self, cells, inductance_h=1e-4):
        self.channels = [Channel(k, "string", two_way=True) for k in range(cells)]
        self.parameters = {"inductance": inductance_h, "turnsRatio": 1 / cells}
