"""SOC by counting charge."""

from pybalance.scenario.pack import Floats, Pack


def keep_within_0_and_1(soc: Floats) -> None:
    if soc[soc.argmin()] < 0 or soc[soc.argmax()] > 1:  # several times quicker than clipping every time
        soc.clip(0, 1, out=soc)


class CoulombCounter:
    """It never corrects itself: a wrong start stays, and an offset adds up. `soc` is updated in place."""

    def __init__(self, belief: Pack) -> None:
        self.soc, self._per_coulomb = belief.soc.copy(), 1 / (3600 * belief.capacity_ah)

    def update(self, voltage_v: Floats, current_a: Floats, mean_current_a: Floats, elapsed_s: float) -> None:
        self.soc -= mean_current_a * elapsed_s * self._per_coulomb
        keep_within_0_and_1(self.soc)
