"""Qi, Zhang, Wang, Xu and Zhang: one Cuk converter between any two cells, under fuzzy control."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from pybalance.papers._figure import Calibration, Figure
from pybalance.papers._runs import percent_less, run_ready

CURRENT = Calibration("qi-rest-baseline", "balancer.current_a")
PEAKS = Calibration("qi-rest", "controller.soc_difference")
_TIMES = {"rest": (429, 684), "charge": (448, 649), "discharge": (441, 654)}  # fuzzy, mean-difference
_PARTS = {"inductors": (2, 10), "capacitors": (1, 5), "pwm_switches": (1, 5), "selector_switches": (12, 0)}


def figures() -> Iterator[Figure]:
    names = ["qi-chain", *(f"qi-{case}{design}" for case in _TIMES for design in ("", "-baseline"))]
    runs = {name: run_ready(name).summary for name in names}
    yield from _topologies(runs["qi-rest-baseline"], runs["qi-chain"])
    for case, published in _TIMES.items():
        designs = (("fuzzy", f"qi-{case}", PEAKS), ("mean-difference", f"qi-{case}-baseline", CURRENT))
        for (design, name, parameter), seconds in zip(designs, published, strict=True):
            figure = partial(Figure, f"{case}, {design}: time", seconds, runs[name]["balance_time_s"], "s")
            yield (
                figure(scenario=name, fitted=parameter) if case == "rest" else figure(scenario=name, using=[parameter])
            )
    yield from _end_states(runs["qi-rest"], runs["qi-rest-baseline"])


def _topologies(selector: dict[str, Any], chain: dict[str, Any]) -> Iterator[Figure]:
    fast, slow = selector["balance_time_s"], chain["balance_time_s"]
    figure = partial(Figure, using=[CURRENT], scenario="qi-chain")
    yield figure("selector: time", 646, fast, "s", scenario="qi-rest-baseline")
    yield figure("chain: time", 830, slow, "s")
    why = "The paper gives both 646 s and 684 s for the selector; with 684 s its own saving is 17.6 %."
    yield figure("selector against chain: time saved", 22.17, percent_less(fast, slow), "%", why=why)
    yield figure("the selector is faster than the chain", True, fast < slow)
    why = "A Cuk converter that moves charge both ways needs two switches."
    for k, (design, name, summary) in enumerate(
        (("selector", "qi-rest-baseline", selector), ("chain", "qi-chain", chain))
    ):
        for part, counts in _PARTS.items():
            words = part.replace("_", " ").replace("pwm", "PWM")
            yield Figure(f"{design}: {words}", counts[k], summary["parts"].get(part, 0), scenario=name, why=why)


def _end_states(fuzzy: dict[str, Any], baseline: dict[str, Any]) -> Iterator[Figure]:
    given = "An input, not a result: the run stops at the published range."
    losses = "Conduction losses grow with the current, and fuzzy control uses twice the baseline's."
    for design, name, summary, parameter, (span, epsilon, eta) in (
        ("fuzzy", "qi-rest", fuzzy, PEAKS, (1.02, 0.37, 93.11)),
        ("mean-difference", "qi-rest-baseline", baseline, CURRENT, (2.83, 0.93, 82.04)),
    ):
        figure = partial(Figure, scenario=name, using=[parameter])
        yield figure(f"rest, {design}: final range", span, 100 * summary["soc_range"], "% SOC", using=(), note=given)
        why = "Serving the extreme pair leaves the cells in two groups; the paper's end spread between them."
        yield figure(f"rest, {design}: final epsilon", epsilon, 100 * summary["soc_sample_std"], "% SOC", why=why)
        yield figure(f"rest, {design}: eta", eta, 100 * summary["charge_efficiency"], "%", why=losses)

    figure = partial(Figure, scenario="qi-rest", using=[PEAKS, CURRENT])
    better = fuzzy["charge_efficiency"] > baseline["charge_efficiency"]
    yield figure("fuzzy is more efficient than mean-difference", True, better, why=losses)
    ours = fuzzy["balance_time_s"]
    alike = run_ready("qi-rest", {"controller": {"kind": "mean-difference", "period_s": 1.0}}).summary["balance_time_s"]
    why = f"At 5 A and to one range, mean-difference takes {alike:.0f} s and fuzzy {ours:.0f} s."
    yield figure("fuzzy is faster, on one rating and criterion", True, ours < alike, using=[PEAKS], why=why)
