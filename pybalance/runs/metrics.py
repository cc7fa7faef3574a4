"""The measures of balancing that the papers define. Each is None where it has no meaning for a run."""

import numpy as np

from pybalance.cosim.loop import Loop
from pybalance.scenario.pack import Floats

_ROUNDING = 1e-12  # of SOC
CUT_OFFS = ("min_voltage", "max_voltage", "min_soc", "max_soc")


def sample_std(soc: Floats) -> float | None:
    """Qi et al.'s epsilon, which divides by n - 1."""
    return float(soc.std(ddof=1)) if len(soc) > 1 else None


def charge_efficiency(start: Floats, end: Floats, capacity_ah: Floats) -> float | None:
    """Qi et al.'s eta: the cells' net gains of charge over their net losses."""
    change = (end - start) * capacity_ah
    lost = -change[change < 0].sum()
    return float(change[change > 0].sum() / lost) if lost > _ROUNDING * capacity_ah.sum() else None


def seconds_per_percent(seconds: float, start_range: float, end_range: float) -> float | None:
    """Liu et al.'s time for each point by which the range of SOC fell."""
    return float(seconds / (100 * (start_range - end_range))) if start_range - end_range > _ROUNDING else None


def metrics(loop: Loop, time_s: Floats, soc: Floats) -> dict[str, float | None]:
    """`soc` has a row for each of `time_s`. Speed counts up to the time of balance, where there is one."""
    pack, end = loop.design.pack, loop.plant.soc
    seconds, end_range = loop.time_s, np.ptp(end)
    if loop.balance.time_s is not None and len(time_s):
        seconds = loop.balance.time_s
        end_range = np.interp(seconds, time_s, np.ptp(soc, axis=1))
    loaded = any(step.is_load for step in loop.design.load.leaves())
    capacity_ah = pack.capacity_ah
    if loop.plant.ages:  # that at which the charge moved
        moved_ah = (loop.watch.net_as + loop.watch.leaked_as) / 3600
        capacity_ah = np.divide(moved_ah, pack.soc - end, out=capacity_ah.copy(), where=pack.soc != end)
    return {
        "soc_sample_std": sample_std(end),
        "charge_efficiency": None if loaded else charge_efficiency(pack.soc, end, capacity_ah),
        "seconds_per_percent": seconds_per_percent(seconds, np.ptp(pack.soc), end_range),
        "cutoff_time_s": loop.time_s if loop.stop_reason in CUT_OFFS else None,
    }
