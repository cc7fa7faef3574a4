"""Wu, Yang, Liu, Zhu, Bo and Yang: SOH balancing by consensus."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pybalance.controllers import Consensus, links_of
from pybalance.papers._figure import Calibration, Figure
from pybalance.papers._runs import run_ready
from pybalance.results.data import ResultData, per_cell
from pybalance.scenario.pack import Floats

HALF_CYCLE = Calibration("wu-soh-control", "balancer.half_cycle_s")
EXPONENT = Calibration("wu-soh-control", "controller.x")
SOH = Calibration("wu-soh-control", "pack.soh")
ALL = (HALF_CYCLE, EXPONENT, SOH)
_MIDWAY_S = 2.0  # when values "before balance" are read


def figures() -> Iterator[Figure]:
    yield from _consensus()
    yield from _no_control()
    control = run_ready("wu-soh-control")
    yield from _control(control)
    yield from _heavy_load(control)
    yield from _outage()
    yield from _joining()
    yield from _dod_error(control)


def _between(result: ResultData, pattern: str, start_s: float = 0.0, end_s: float = np.inf) -> Floats:
    rows = result.signals[result.signals["time_s"].between(start_s, end_s)]
    return np.asarray(per_cell(rows, pattern, len(result.summary["final_soc"])))


def _midway(result: ResultData, pattern: str) -> Floats:
    return np.asarray(_between(result, pattern, _MIDWAY_S)[0])


def _equal_power(result: ResultData, start_s: float, end_s: float = np.inf) -> bool:
    power = _between(result, "power_{}_w", start_s, end_s)
    return bool(len(power) and np.ptp(power, axis=1).max() < 1e-3 * power.mean())


def _settles(result: ResultData) -> bool:
    """Balanced, and at equal power from 0.3 s after that to the end."""
    time_s = result.summary["balance_time_s"]
    return time_s is not None and _equal_power(result, time_s + 0.3)


def _consensus() -> Iterator[Figure]:
    values = np.array([0.2, 0.8])
    consensus = Consensus(links_of("line", 2), 0.1, values)
    steps = np.array([consensus.step(values, np.ones(1, dtype=bool)) for _ in range(100)])
    note = "ω = 0.1 is assumed."
    yield Figure("consensus: the higher estimate after 20 iterations", 0.5, steps[19].max(), note=note)
    why = "The paper says about 20, and gives no criterion; here the two estimates are within 0.005."
    agreed = 1 + int(np.argmax(np.ptp(steps, axis=1) < 0.005))
    yield Figure("consensus: iterations to agree", 20, agreed, why=why, note=note)


def _no_control() -> Iterator[Figure]:
    result, figure = run_ready("wu-soh-no-control"), partial(Figure, scenario="wu-soh-no-control")
    apart = np.ptp(_between(result, "soh_{}"), axis=1)
    yield figure("case 1: equal power", True, _equal_power(result, 0))
    yield figure("case 1: SOH never converges", True, bool(apart.min() > 0.99 * apart[0]))


def _control(result: ResultData) -> Iterator[Figure]:
    figure = partial(Figure, scenario="wu-soh-control")
    depth, volts = _midway(result, "dod_{}"), _midway(result, "output_voltage_{}_v")
    note = "Read as the paper's 350 cycles, at 100 a second."
    yield figure("case 2: time", 3.5, result.summary["balance_time_s"], "s", fitted=SOH, note=note)
    yield figure("case 2: DOD of battery 2", 0.683, depth[1], fitted=HALF_CYCLE)
    yield figure("case 2: DOD of battery 3", 0.569, depth[2], fitted=EXPONENT)
    yield figure("case 2: output of battery 2", 650, volts[1], "V", using=ALL)
    yield figure("case 2: the healthiest steps up, the weakest down", True, bool(volts[0] > 650 > volts[2]))
    yield figure("case 2: equal power once balanced", True, _settles(result))


def _heavy_load(control: ResultData) -> Iterator[Figure]:
    light, heavy = (result.summary["balance_time_s"] for result in (control, run_ready("wu-soh-heavy-load")))
    why = "The paper says about 0.4 s. Its own law of wear, DOD to the power 0.795, takes 0.47 s off 3.5 s."
    sooner = light - heavy if light and heavy else None
    yield Figure("case 3: sooner at 36 kW", 0.4, sooner, "s", scenario="wu-soh-heavy-load", using=ALL, why=why)


def _outage() -> Iterator[Figure]:
    result, figure = run_ready("wu-soh-outage"), partial(Figure, scenario="wu-soh-outage")
    yield figure("case 4: equal power while the links are down", True, _equal_power(result, 1.001, 1.499))
    yield figure("case 4: balances afterwards", True, _settles(result))


def _joining() -> Iterator[Figure]:
    result, figure = run_ready("wu-soh-joining"), partial(Figure, scenario="wu-soh-joining")
    volts = _midway(result, "output_voltage_{}_v")
    yield figure("case 5: all four balance", True, _settles(result))
    yield figure("case 5: batteries 1 and 2 step up, 3 and 4 down", True, bool(volts[:2].min() > 650 > volts[2:].max()))


def _dod_error(control: ResultData) -> Iterator[Figure]:
    result, figure = run_ready("wu-soh-dod-error"), partial(Figure, scenario="wu-soh-dod-error")
    change = _midway(result, "power_{}_w") - _midway(control, "power_{}_w")
    yield figure("case 6: still balances", True, _settles(result))
    yield figure("case 6: battery 1 gives less, battery 3 more", True, bool(change[0] < 0 < change[2]))
