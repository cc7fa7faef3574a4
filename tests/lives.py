"""Packs for the tests of resolution life."""

import numpy as np
from support import scenario

DAY, YEAR = 86400, 365 * 86400
DISCHARGE = {"c_rate": 0.3, "until": {"min_soc": 0.1}}
CHARGE = {"c_rate": -0.2, "until": {"max_soc": 0.95}}
DAILY = {"repeat": True, "every_s": DAY, "steps": [DISCHARGE, CHARGE | {"start_s": 43200}]}
LEAK_A = np.array([1e-4, 2e-4, 4e-4, 3e-4])
BRISK = {"calendar_fade": {"share": 0.2, "exponent": 0.5}, "cycle_fade": {"share": 0.1, "cycles": 300}}


def life(days, controller="mean-difference", bleed_ohm=1000, period_s=900, run=None, load=DAILY, **sections):
    """Four 2.2 Ah cells with a straight OCV, which drift a third of a point a day. They all share one FMU."""
    pack = {"soc": [0.9] * 4, "self_discharge_a": LEAK_A, "ageing": BRISK, "ageing_factor": [1, 1.1, 0.9, 1.05]}
    control = ({"kind": controller} if isinstance(controller, str) else controller or {}) | {"period_s": period_s}
    run = {"resolution": "life", "duration_s": days * DAY} | (run or {})
    sections = {"balancer": {"bleed_ohm": bleed_ohm}} | sections | {"pack": pack | sections.get("pack", {})}
    return scenario(sections.pop("topology", "bleed"), control, load=load, run=run, **sections)


class Steepest:
    """A user's controller for any topology: the one transfer that goes furthest downhill."""

    def start(self, hardware):
        self.transfers = hardware.transfers

    def control(self, seen):
        def height(port):
            return (
                {"string": seen.soc.mean, "resistor": seen.soc.min}[port]()
                if isinstance(port, str)
                else seen.soc[port].mean()
            )

        if np.ptp(seen.soc) > 0.005:
            return max(self.transfers, key=lambda each: height(each.source) - height(each.target))
        return None


def in_full(summary):
    """The note that says why every cycle was simulated."""
    return next((note for note in summary["notes"] if "simulated in full" in note), None)
