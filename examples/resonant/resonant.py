from math import atan, pi, sqrt

from pybalance import Channel, Pwm

MAX_DUTY = 0.49  # of each phase; the rest is dead time


class Resonant:
    """A series LC tank between each pair of neighbours, switched when its current is zero."""

    file = "Resonant.mo"
    averaged, switching = "Resonant.Averaged", "Resonant.Switching"

    def __init__(self, cells, inductance_h=10e-6, capacitance_f=10e-6, switch_ohm=0.02):
        legs = range(cells - 1)
        self.frequency_hz = MAX_DUTY / (pi * sqrt(inductance_h * capacitance_f))  # a phase is one half-wave
        self.siemens = self.frequency_hz * capacitance_f
        self.channels = [Channel(k, k + 1, two_way=True) for k in legs]
        self.gates = [f"{phase}_{k + 1}" for k in legs for phase in ("upper", "lower")]
        self.parts = {"inductors": len(legs), "capacitors": len(legs), "pwm_switches": 4 * len(legs)}
        self.parameters = {
            "inductance": inductance_h,
            "capacitance": capacitance_f,
            "switchResistance": switch_ohm,
            "frequency": self.frequency_hz,
            "maxDuty": MAX_DUTY,
        }

    def pwm(self, channel, sign):
        def duty(current_a, source_v, target_v, drive_v):
            """A lossless tank's, plus a tenth to reach the limit. The meter corrects it."""
            downhill_v = sign * drive_v
            return 1.1 * atan(sqrt(current_a / (self.siemens * downhill_v))) / pi if downhill_v > 0 else 0

        k = channel + 1
        return Pwm(
            f"upper_{k}", duty, opposite=f"lower_{k}", max_duty=MAX_DUTY, sensor=f"drive[{k}]", meter=f"moved[{k}]"
        )
