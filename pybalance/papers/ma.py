"""Ma, Wang, Zhang and Zhang: a hybrid of flyback and bleed resistors."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pybalance.papers._figure import Calibration, Figure
from pybalance.papers._runs import run_ready

VOLTAGE = Calibration("ma-passive", "pack.ocv.polynomial")
EFFICIENCY = Calibration("ma-bench-calibrated", "balancer.efficiency")
RATIO = Calibration("ma-waveforms", "balancer.turns_ratio")


def figures() -> Iterator[Figure]:
    passive, active = (run_ready(name).summary["balance_time_s"] for name in ("ma-passive", "ma-active"))
    yield Figure("passive case: time", 3.8, passive, "s", scenario="ma-passive", fitted=VOLTAGE)
    yield Figure("active case: time", 0.144, active, "s", scenario="ma-active")
    yield from _bench()
    yield from _waveforms()


def _bench() -> Iterator[Figure]:
    result = run_ready("ma-bench-calibrated")
    start, end = np.array(result.scenario["pack"]["soc"]), np.array(result.summary["final_soc"])
    figure = partial(Figure, scenario="ma-bench-calibrated")
    yield figure("bench: fall of cells 2 to 6", 1.35, 100 * (start - end)[1:].mean(), "% SOC", fitted=EFFICIENCY)
    yield figure("bench: cell 1 at the end", 74.5, 100 * end[0], "% SOC", using=[EFFICIENCY])
    yield figure("bench: mean at the end", 78.45, 100 * end.mean(), "% SOC", using=[EFFICIENCY])
    why = "Raising 40 Ah by 4.5 % in 45 min takes 2.4 A, not the published 2 A."
    yield figure("bench: time", 45, result.summary["balance_time_s"] / 60, "min", using=[EFFICIENCY], why=why)
    why = "16.8 V is 2.8 V a cell, which an LFP cell shows only when nearly empty."
    yield figure("bench: string voltage", 16.8, result.signals["pack_voltage_v"].iloc[0], "V", why=why)


def _waveforms() -> Iterator[Figure]:
    result = run_ready("ma-waveforms")
    rows = result.signals[result.signals["time_s"] >= result.scenario["run"]["waveform_window_s"][0]]
    spans, on = np.diff(rows["time_s"]), rows["gate_primary"].to_numpy()[:-1] == 1
    blocked = np.average(rows["drain_voltage_v"].to_numpy()[:-1][~on], weights=spans[~on])
    figure = partial(Figure, scenario="ma-waveforms")
    yield figure("bench: voltage on the open primary switch", 30, blocked, "V", fitted=RATIO)
    yield figure("bench: duty ratio", 0.4, spans[on].sum() / spans.sum(), using=[RATIO])
