class Steepest:
    """Use the one path along which SOC falls most."""

    def __init__(self, deadband=0.001):
        self.deadband = deadband

    def start(self, hardware):
        self.transfers = hardware.transfers

    def control(self, seen):
        def level(port):
            ends = {"string": seen.soc.mean(), "resistor": seen.soc.min()}
            return ends[port] if port in ends else seen.soc[port].mean()

        best = max(self.transfers, key=lambda one: level(one.source) - level(one.target))
        self.signals = {"gap": level(best.source) - level(best.target)}
        return best if self.signals["gap"] > self.deadband else None
