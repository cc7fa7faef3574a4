"""A user's topology for the plant in Resistors.mo."""

from pybalance import Channel


class Resistors:
    file, averaged = "Resistors.mo", "Resistors"

    def __init__(self, cells, values=None):
        self.channels = [Channel(k, "resistor") for k in range(cells)]
        self.parameters = values
