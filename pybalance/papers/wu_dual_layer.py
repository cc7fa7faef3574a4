"""Wu W., Guo, Su and Lai: buck-boost legs within modules and flybacks between them, under fuzzy PID control."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from pybalance.papers._figure import Calibration, Figure
from pybalance.papers._runs import percent_less, run_ready

CURRENT = Calibration("wu-dual-layer-rest-baseline", "balancer.current_a")
GAIN = Calibration("wu-dual-layer-rest", "controller.kp")
_TIMES = {"rest": (273, 682), "charge": (277, 673), "discharge": (300, 686)}  # two layers, chain


def _seconds(name: str, overrides: dict[str, Any] | None = None) -> Any:
    return run_ready(name, overrides).summary["balance_time_s"]


def figures() -> Iterator[Figure]:
    times = {}
    for case, (fast, slow) in _TIMES.items():
        own, baseline = f"wu-dual-layer-{case}", f"wu-dual-layer-{case}-baseline"
        times[case] = _seconds(own), _seconds(baseline)
        layers = partial(Figure, f"{case}, two layers: time", fast, times[case][0], "s", scenario=own)
        chain = partial(Figure, f"{case}, chain: time", slow, times[case][1], "s", scenario=baseline)
        yield layers(fitted=GAIN, using=[CURRENT]) if case == "rest" else layers(using=[GAIN, CURRENT])
        yield chain(fitted=CURRENT) if case == "rest" else chain(using=[CURRENT])

    figure = partial(Figure, scenario="wu-dual-layer-rest", using=[GAIN, CURRENT])
    saved = sum(percent_less(*pair) or 0.0 for pair in times.values()) / len(times)
    yield figure("mean time saved", 58.36, saved, "%", note="It follows largely from the two fitted times.")
    fuzzy, chain_s = times["rest"]
    plain = _seconds("wu-dual-layer-rest", {"controller": {"kind": "mean-difference"}})
    note = f"Under mean-difference control, two layers take {plain:.0f} s and the chain {chain_s:.0f} s."
    yield figure("two layers are faster, on one controller", True, plain < chain_s, using=[CURRENT], note=note)
    why = f"Mean-difference holds the rated current to the end: {plain:.0f} s against {fuzzy:.0f} s."
    yield figure("fuzzy PID is faster, on one topology", True, fuzzy < plain, why=why)
