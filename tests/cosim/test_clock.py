"""Loads that keep a clock."""

import random
from pathlib import Path

import numpy as np
import pytest
from support import scenario

import pybalance
from pybalance.cosim.loop import Loop
from pybalance.cosim.provision import build_plant
from pybalance.cosim.segments import Segments
from pybalance.errors import InputError
from pybalance.runs.prepare import prepare
from pybalance.scenario.load import resolve_load

Q, DAY = 7920, 86400


def given(load, seconds=None, period_s=7):
    run = {"duration_s": seconds} if seconds else {}
    return scenario(controller={"period_s": period_s}, load=load) | {"run": run}


def segments(load, seconds):
    """Start, end and value of each, where no `until` is met."""
    source, time_s = Segments(resolve_load(load, Path(), []), 1.0, lambda _: None), 0.0
    while time_s < seconds:
        segment = source.after(time_s, is_met=False)
        yield time_s, segment.end_s, segment.value
        time_s = segment.end_s


def test_five_days_nest_in_a_week():
    day = [{"current_a": 1, "start_s": 8 * 3600, "duration_s": 600}, {"current_a": -1, "start_s": 23 * 3600}]
    week = [{"repeat": 5, "every_s": DAY, "steps": day}, {"current_a": 2, "start_s": 6 * DAY, "duration_s": 60}]
    load = {"repeat": 2, "every_s": 7 * DAY, "steps": week}
    expected = []
    for number in range(14):
        began = number * DAY
        if number % 7 < 5:
            expected += [(began + 28800, began + 29400, 1), (began + 82800, began + DAY, -1)]
        expected += [(began, began + 60, 2)] * (number % 7 == 6)
    assert [each for each in segments(load, 20 * DAY) if each[2]] == expected
    assert prepare(given(load)).duration_s == 14 * DAY


def test_ten_years_do_not_drift():
    load = {"repeat": True, "every_s": 86400.1, "steps": [{"current_a": 1, "duration_s": 0.7}, {"duration_s": 0.1}]}
    starts = [start for start, _, value in segments(load, 3650 * DAY) if value]
    assert starts == [k * 86400.1 for k in range(3650)]


def random_step(rng, depth):
    step = {"start_s": rng.randint(1, 9)} if rng.random() < 0.4 else {}
    if depth and rng.random() < 0.7:
        step["steps"] = [random_step(rng, depth - 1) for _ in range(rng.randint(1, 3))]
    else:
        step |= {"current_a": rng.randint(1, 99), "duration_s": rng.randint(1, 6)}
    step["repeat"] = rng.randint(1, 3)
    return step | ({"every_s": rng.randint(3, 12) * 3**depth} if rng.random() < 0.5 else {})


def second_by_second(step, values, zero=0, on_clock=False):
    """Appends the load of each second. A clock pads its pass, or trims it."""
    values += [0] * (zero + step.get("start_s", 0) - len(values))
    for _ in range(step["repeat"]):
        began = len(values)
        zero = began if "every_s" in step or not on_clock else zero
        for inner in step.get("steps", ()):
            second_by_second(inner, values, zero, on_clock or "every_s" in step)
        values += [step.get("current_a")] * step.get("duration_s", 0)
        if "every_s" in step:
            values[began:] = (values[began:] + [0] * step["every_s"])[: step["every_s"]]
    return values


def test_random_clocks_match_a_count_of_seconds():
    rng, tried = random.Random(1), 0
    for load in (random_step(rng, 3) for _ in range(600)):
        try:
            step = resolve_load(load, Path(), [])
        except InputError:
            continue
        expected, tried = second_by_second(load, []), tried + 1
        found = list(segments(load, len(expected)))
        assert [value for start, end, value in found for _ in range(int(end - start))] == expected
        assert step.length_s() == len(expected)
        assert step.most_steps(len(expected)) >= len(found)
    assert tried > 200


@pytest.mark.parametrize(
    ("load", "words"),
    [
        ({"every_s": 10}, "no repeat"),
        ({"repeat": True, "every_s": 10, "steps": [{"start_s": 10}]}, r"load.steps\[1\].start_s is 10"),
        ({"repeat": 2, "every_s": 10, "steps": [{"start_s": 4, "duration_s": 6}, {}]}, r"steps\[2\] would never"),
        ({"repeat": 2, "every_s": 10, "steps": [{"repeat": 5, "every_s": 2}, {}]}, r"steps\[2\] would never"),
        ({"repeat": True, "every_s": 1e-9, "current_a": 1}, "load changes"),
    ],
)
def test_a_clock_that_cannot_work_is_refused(load, words):
    with pytest.raises(InputError, match=words):
        prepare(given(load, 100))


def test_a_pass_that_ends_at_once_waits_for_the_next_tick():
    idle = {"repeat": 3, "every_s": 100, "current_a": 1, "until": {"min_soc": 0.6}}
    summary = pybalance.run(given([idle, {"current_a": -1}], 350)).summary
    assert summary["final_soc"][5] == pytest.approx(0.58 + 50 / Q)
    assert not summary["notes"]


def test_cuts_of_steps_with_an_end_of_their_own_are_noted():
    load = {"repeat": True, "every_s": 100, "current_a": 1, "until": {"min_soc": 0.58 - 250 / Q}}
    (note,) = pybalance.run(given(load, 500)).summary["notes"]
    assert "load had not finished" in note and "2 times, first at 100 s" in note
    assert not pybalance.run(given({"repeat": True, "every_s": 100, "current_a": 1}, 500)).summary["notes"]


def test_passes_and_limits_are_told():
    steps = [{"current_a": 4, "until": {"min_soc": 0.57}}, {"current_a": -4, "start_s": 50, "voltage_v": 4.0}]
    design = prepare(given({"repeat": True, "every_s": 100, "steps": steps}, 250))
    loop, passes, sides = Loop(design, build_plant(design, print)), [], {}
    loop.load.on_pass = lambda time_s: passes.append((time_s, loop.time_s, np.sign(loop.plant.load_a)))
    while not loop.stop_reason:
        loop.step(design.topology.idle)
        sides[loop.time_s] = loop.load.held_at
    loop.close()
    assert passes == [(100, 100, -1), (200, 200, -1)]
    assert [sides[time_s] for time_s in (14, 21, 56)] == [None, "bottom", "top"]
