"""What remembers earlier cycles is not stepped over."""

import itertools
import random
from functools import partial

import numpy as np
import pytest
from lives import DAILY, DAY, in_full, life

import pybalance
from pybalance import Transfer
from pybalance.runs.life.safety import why_in_full
from pybalance.runs.prepare import prepare

CALLS = {"count": 0}


def bleed(seen):
    return [Transfer(int(k), "resistor") for k in np.flatnonzero(seen.soc > seen.soc.min() + 0.002)]


class Latching:
    def __init__(self):
        self.on, self.state, self.levels, self.signals = np.zeros(4, bool), "idle", (0.004, 0.002), {}

    def control(self, seen):
        self.on = seen.soc - seen.soc.min() > np.where(self.on, *self.levels[::-1])
        self.state, self.signals = "on" if self.on.any() else "idle", {"lowest": seen.soc.min()}
        self.chosen = [Transfer(int(k), "resistor") for k in np.flatnonzero(self.on)]
        return self.chosen


class Counting:
    __slots__ = ("calls",)

    def __init__(self):
        self.calls = 0

    def control(self, seen):
        self.calls += 1
        return bleed(seen) if self.calls > 900 else None


class Inheriting(Latching):
    total = 0.0

    def control(self, seen):
        Inheriting.total += seen.pack_current_a
        return super().control(seen)


def by_date(seen):
    return bleed(seen) if seen.time_s > 10 * DAY else None


def in_a_global(seen):
    CALLS["count"] += 1


def in_a_closure():
    calls = 0

    def control(seen):
        nonlocal calls
        calls += 1

    return control


def drawing(source, seen):
    source()


REMEMBERING = {
    "self.calls": Counting,
    "total": Inheriting,
    "time_s": by_date,
    "CALLS['count']": in_a_global,
    "in calls": in_a_closure(),
    "keeps a number": partial(drawing, np.random.default_rng(0).random),
    "keeps a": partial(drawing, random.Random(0).random),
    "keeps": partial(drawing, itertools.count().__next__),
}


@pytest.mark.parametrize("named", REMEMBERING)
def test_a_controller_that_counts_or_reads_the_clock_runs_in_full(named):
    summary = pybalance.run(life(14, period_s=3600), controller=REMEMBERING[named]).summary
    assert named in in_full(summary) and "run.step_over = true" in in_full(summary)
    assert summary["simulated_s"] == 14 * DAY


def test_it_then_gives_the_averaged_runs_figures():
    ours, truth = (
        pybalance.run(life(14), resolution=each, controller=Counting).summary for each in ("life", "averaged")
    )
    assert ours["final_soc"] == truth["final_soc"] and ours["balancer_loss_wh"] > 0


def test_flags_and_signals_are_no_memory():
    summary = pybalance.run(life(40), controller=Latching).summary
    assert summary["stepped_over"] and not in_full(summary)


def test_a_user_may_vouch_for_a_timer():
    class Patient:
        since_s = 0.0

        def control(self, seen):
            self.since_s = seen.time_s if seen.pack_current_a else self.since_s
            return bleed(seen) if seen.time_s - self.since_s > 7200 else None

    given = life(60, bleed_ohm=3000, run={"step_over": True})
    ours, truth = (pybalance.run(given, resolution=each, controller=Patient).summary for each in ("life", "averaged"))
    assert ours["stepped_over"] and ours["usable_wh"] == pytest.approx(truth["usable_wh"], rel=0.01)


FIRMWARE = """#include "pybalance.h"
void pybalance_step(const pybalance_readings *seen, double *command) {
    double lowest = 1;
    for (int k = 0; k < (int)seen->cells; k++) if (seen->soc[k] < lowest) lowest = seen->soc[k];
    for (int k = 0; k < (int)seen->cells; k++) command[k] = seen->soc[k] > lowest + 0.002;
}
"""


def test_firmware_runs_in_full_unless_it_is_vouched_for(tmp_path):
    (tmp_path / "bms.c").write_text(FIRMWARE)
    given = life(40, str(tmp_path / "bms.c"), bleed_ohm=10000)
    full, stepped = (pybalance.run(given, overrides={"run.step_over": each}).summary for each in (None, True))
    assert "firmware may remember" in in_full(full) and stepped["simulated_s"] < full["simulated_s"] / 2
    assert stepped["usable_wh"] == pytest.approx(full["usable_wh"], rel=0.005)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"estimator.kind": "coulomb"}, "estimator coulomb"),
        ({"estimator.kind": "ekf"}, "estimator ekf"),
        ({"estimator.kind": "ekf", "controller.kind": "bms"}, None),
        ({"controller.kind": "bms", "controller.rule": "countdown"}, "yet to give"),
        ({"controller.kind": "bms", "controller.interval_s": 7 * DAY}, "interval_s"),
        ({"balancer": {"topology": "cell-converters"}, "controller.kind": "none"}, "no string"),
        ({"load": {"repeat": True, "profile": {"time_s": [0, 9, 99 * DAY], "current_a": [1, 0, 0]}}}, "within a month"),
        ({"load": DAILY}, None),
    ],
)
def test_what_is_known_beforehand(changes, said):
    reason = why_in_full(prepare(life(365), changes))
    assert said in reason if said else reason is None


def test_a_stuck_switch_ends_the_stepping():
    faults = [{"kind": "stuck-off", "cell": 1, "at_s": 30 * DAY}]
    summary = pybalance.run(life(45, faults=faults)).summary
    assert summary["stepped_over"] and "stuck off at cell 1" in in_full(summary) and summary["simulated_s"] > 15 * DAY


def test_a_controller_that_fails_leaves_the_cycles_so_far():
    def failing(seen):
        assert np.ptp(seen.soc) < 0.1

    with pytest.raises(pybalance.SimulationError, match="AssertionError") as failure:
        pybalance.run(life(365), controller=failing)
    partial = failure.value.partial.summary
    assert (
        partial["partial"] and partial["no_balancer_usable_wh"] is None and 2 * DAY <= partial["end_time_s"] < 40 * DAY
    )


class AfterWarranty:
    """It first reads the clock when cycles have long been stepped over."""

    def control(self, seen):
        return bleed(seen) if np.ptp(seen.soc) > 0.05 and seen.time_s > 25 * DAY else None


class Budget:
    """It first counts when cycles have long been stepped over."""

    def __init__(self):
        self.left = 300

    def control(self, seen):
        if np.ptp(seen.soc) > 0.05 and self.left:
            self.left -= 1
            return bleed(seen)
        return None


class InSignals:
    def __init__(self):
        self.signals = {"calls": 0}

    def control(self, seen):
        self.signals["calls"] += 1
        return bleed(seen) if self.signals["calls"] > 500 else None


@pytest.mark.parametrize("kind", [AfterWarranty, Budget, InSignals])
def test_a_memory_that_shows_late_starts_the_run_again(kind):
    given = life(30, period_s=3600)
    ours, truth = (pybalance.run(given, resolution=each, controller=kind()).summary for each in ("life", "averaged"))
    assert ours["final_soc"] == truth["final_soc"] and ours["balancer_loss_wh"] > 0
    assert in_full(ours).startswith("Every cycle was simulated")


def test_one_that_cannot_be_reset_is_refused():
    def late(seen):
        CALLS["late"] = CALLS.get("late", 0) + (np.ptp(seen.soc) > 0.05)

    with pytest.raises(pybalance.SimulationError, match=r"CALLS\['late'\].*run.step_over = false"):
        pybalance.run(life(30, period_s=3600), controller=late)
