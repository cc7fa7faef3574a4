"""Liu, Wang, Xu and Chen: one resistor or one DC-DC converter, chosen each second."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pybalance.papers._figure import Calibration, Figure
from pybalance.papers._runs import percent_less, run_ready
from pybalance.results.data import per_cell

CURRENT = Calibration("liu-bench-rest-baseline", "balancer.current_a")
RESISTOR = Calibration("liu-bench-rest", "balancer.bleed_ohm")
BOTH = (CURRENT, RESISTOR)
_ASSUMED = "The bench's starting SOC and load are not published, and the result depends on them."
_BLED = "The stated rule bleeds more charge than the paper's result shows."
_EARLY = "Our baseline is cut off sooner, before the slow last points of its range."


def figures() -> Iterator[Figure]:
    yield from _to_cut_off("charge", 2050, 2480, "The paper's cell reaches 4.2 V near 88 % SOC, ours near 98 %.")
    yield from _to_cut_off("discharge", 2660, 2990, "The paper's cell reaches 2.75 V at 14.5 % SOC, ours near 1 %.")
    yield from _at_rest()
    yield from _bench()
    yield _estimator()


def _to_cut_off(case: str, bare_s: float, balanced_s: float, why: str) -> Iterator[Figure]:
    name = f"liu-{case}"
    bare, balanced = run_ready(f"{name}-unbalanced").summary["cutoff_time_s"], run_ready(name).summary
    yield Figure(f"{case}, unbalanced: time to cut-off", bare_s, bare, "s", scenario=f"{name}-unbalanced", why=why)
    figure = partial(Figure, scenario=name, using=BOTH)
    yield figure(f"{case}, balanced: time to cut-off", balanced_s, balanced["cutoff_time_s"], "s", why=why)
    yield figure(f"{case}: time gained", balanced_s - bare_s, balanced["cutoff_time_s"] - bare, "s", why=_BLED)
    yield figure(f"{case}: final range", 0.4, 100 * balanced["soc_range"], "% SOC")


def _at_rest() -> Iterator[Figure]:
    result = run_ready("liu-rest")
    end, lowest = 100 * np.mean(result.summary["final_soc"]), 100 * min(result.scenario["pack"]["soc"])
    figure = partial(Figure, scenario="liu-rest", using=BOTH)
    yield figure("rest: final range", 0.4, 100 * result.summary["soc_range"], "% SOC")
    yield figure("rest: final SOC", 54.8, end, "% SOC")
    yield figure("rest: usable SOC gained", 4.8, end - lowest, "% SOC", why=_BLED)


def _bench() -> Iterator[Figure]:
    names = [f"liu-bench-{case}{design}" for case in ("rest", "charge", "discharge") for design in ("", "-baseline")]
    runs = {name: run_ready(name).summary for name in names}

    def pace(case: str) -> float:
        return float(runs[f"liu-bench-{case}"]["seconds_per_percent"])

    def figure(case: str, words: str, published: float) -> partial[Figure]:
        name = f"bench, {words}: time for 1 %"
        return partial(Figure, name, published, pace(case), "s", scenario=f"liu-bench-{case}", why=_ASSUMED)

    yield figure("rest", "rest", 254)(fitted=RESISTOR, using=[CURRENT])
    yield figure("charge", "charge", 273)(using=BOTH)
    yield figure("discharge", "discharge", 270)(using=BOTH)
    yield figure("rest-baseline", "rest, DC-DC alone", 277)(fitted=CURRENT)
    yield figure("charge-baseline", "charge, DC-DC alone", 315)(using=[CURRENT], why=_EARLY)
    for case, published, note in (("rest", 8.3, "It follows from the two fitted times."), ("charge", 13.3, "")):
        gained, name = percent_less(pace(case), pace(f"{case}-baseline")), f"liu-bench-{case}"
        yield Figure(
            f"bench, {case}: time saved", published, gained, "%", scenario=name, using=BOTH, why=_EARLY, note=note
        )
    for case in ("charge", "discharge"):
        name, claim = f"liu-bench-{case}-baseline", f"bench, {case}: the DC-DC alone misses the target"
        yield Figure(claim, True, not runs[name]["balanced"], scenario=name, using=[CURRENT], why=_ASSUMED)

    # The paper gave its baseline twice the range to remove. Here both designs get the same pack.
    name = "liu-bench-charge-baseline"
    hybrid = run_ready(name, {"controller.shave_peaks": True}).summary
    why = f"From the baseline's start, it too is cut off, at a range of {100 * hybrid['soc_range']:.1f} %."
    claim = "the hybrid meets the target where the DC-DC alone misses it"
    yield Figure(claim, True, hybrid["balanced"], scenario=name, using=BOTH, why=why)


def _estimator() -> Figure:
    signals = run_ready("liu-ekf").signals.query("time_s >= 300")
    error = 100 * np.abs(per_cell(signals, "soc_estimate_{}", 7) - per_cell(signals, "soc_{}", 7)).max()
    note = f"Started 20 points wrong, with noise: at most {error:.2f} % from 300 s on."
    return Figure("the EKF's error is under 3.5 %", True, error < 3.5, scenario="liu-ekf", using=BOTH, note=note)
