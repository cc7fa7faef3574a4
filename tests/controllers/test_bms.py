"""The rules of `bms`, on readings that the tests make up. No plant runs here."""

import itertools
import typing

import numpy as np
import pytest
from support import scenario

from pybalance.controllers._bms.options import Options
from pybalance.controllers._bms.presets import PRESETS
from pybalance.errors import InputError
from pybalance.observation import Observation
from pybalance.runs.controllers import make_controller
from pybalance.runs.prepare import prepare

BOARD = {"board_heat_capacity_j_per_k": 20.0, "board_cooling_w_per_k": 0.05}
HIGH = [3.5, 3.4, 3.4, 3.4]


def design(keys, topology="bleed", cells=4, **sections):
    sections["pack"] = {"soc": [0.5] * cells} | sections.get("pack", {})
    return prepare(scenario(topology, {"kind": "bms", "period_s": 1.0} | keys, **sections))


class Bench:
    """Each call is one period later."""

    def __init__(self, topology="bleed", cells=4, **keys):
        self.bms = make_controller(design(keys, topology, cells))
        self.times = (k * self.bms.period_s for k in itertools.count())

    def command(self, volts, current_a=0.0, celsius=25.0, board_c=np.nan):
        volts, blank = np.array(volts, dtype=float), np.full(len(volts), np.nan)
        seen = Observation(
            next(self.times), blank, volts, blank, current_a, np.nan, blank, np.zeros(len(volts)) + celsius
        )
        seen.board_temperature_c = board_c
        command = self.bms.control(seen)
        self.bms.topology.check(command)
        return command

    def __call__(self, *readings, **others):
        """The channels that are on, counted from 1."""
        return (np.flatnonzero(self.command(*readings, **others).setpoint) + 1).tolist()


@pytest.mark.parametrize(("whose", "on"), [("cell", [1]), ("highest", [1, 2]), ("lowest", [])])
def test_the_start_voltage_is_that_of_the_cell_the_highest_or_the_lowest(whose, on):
    bench = Bench(start_voltage_v=3.4, start_voltage_of=whose)
    assert bench([3.39, 3.35, 3.30, 3.30]) == []
    assert bench([3.45, 3.35, 3.30, 3.30]) == on
    assert bench([3.45, 3.45, 3.40, 3.40]) == [1, 2]


@pytest.mark.parametrize(
    ("latch", "expected"), [("cell", [[], [1], [1], [], [], []]), ("pack", [[], [1, 2], [1, 2], [2], [], []])]
)
def test_a_pack_latch_takes_along_the_cells_between_the_two_deltas(latch, expected):
    bench = Bench(start_delta_v=0.015, stop_delta_v=0.005, latch=latch)
    millivolts = [(15, 10), (16, 10), (6, 10), (5, 10), (5, 5), (14, 14)]
    assert [bench([3.4 + a / 1e3, 3.4 + b / 1e3, 3.4, 3.4]) for a, b in millivolts] == expected


def test_a_state_that_forbids_balancing_clears_the_latch():
    bench, between = Bench(when=["charge"]), [3.41, 3.4, 3.4, 3.4]
    assert [bench(*step) for step in ((HIGH, -1), (between, -1), (between, 0), (between, -1))] == [[1], [1], [], []]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "1111111111111"),
        ({"when": ["charge"]}, "0001100000000"),
        ({"when": ["discharge"]}, "0000000001000"),
        ({"when": ["rest"]}, "1110011110111"),
        ({"when": ["rest"], "rest_current_a": 1.0}, "1110111110111"),
        ({"when": ["rest"], "rest_time_s": 2.0}, "0010001110011"),
        ({"when": ["charge"], "after_charge_s": 3.0}, "0001111000000"),
        ({"when": ["charge"], "after_charge_s": 99.0}, "0001111110000"),
        ({"max_current_a": 2.0}, "1110111111111"),
    ],
)
def test_states_and_timers(keys, expected):
    bench = Bench(**keys)
    assert "".join(str(len(bench(HIGH, a))) for a in (0, 0, 0, -3, -1, 0, 0, 0.005, 0, 2, 0, 0, 0)) == expected


@pytest.mark.parametrize("period_s", [0.1, 0.3, 2.0])
def test_the_timers_count_seconds_and_not_periods(period_s):
    bench = Bench(when=["rest"], rest_time_s=6.0, period_s=period_s)
    assert [bench(HIGH) for _ in range(99)].index([1]) * period_s == pytest.approx(6)
    bench = Bench(interval_s=6.0, period_s=period_s)
    bench(HIGH)
    assert (1 + [bench(HIGH[::-1]) for _ in range(99)].index([4])) * period_s == pytest.approx(6)


def test_one_cell_outside_the_temperature_limits_stops_all():
    bench = Bench(min_cell_temperature_c=0.0, max_cell_temperature_c=50.0)
    assert [bench(HIGH, celsius=np.array([20, 20, c, 20])) for c in (-1, 0, 50, 51)] == [[], [1], [1], []]


def test_the_duty_falls_in_a_straight_line_with_the_board_temperature():
    bench = Bench(duty=0.8, derate_start_c=60.0, derate_stop_c=80.0)
    assert [bench.command(HIGH, board_c=c).duty for c in (np.nan, 60, 65, 79)] == pytest.approx([0.8, 0.8, 0.6, 0.04])
    assert bench(HIGH, board_c=80) == []
    assert bench([3.41, 3.4, 3.4, 3.4], board_c=70) == [1]  # heat does not clear the latch
    bench = Bench(derate_stop_c=70.0)
    assert bench.command(HIGH, board_c=69).duty is None and bench(HIGH, board_c=70) == []


@pytest.mark.parametrize("seed", range(25))
def test_the_limits_hold_and_only_higher_cells_keep_a_cell_waiting(seed):
    random = np.random.default_rng(seed)
    n, size, most = (int(random.integers(low, high)) for low, high in ((2, 30), (1, 14), (1, 7)))
    neighbours = bool(seed % 2)
    bench = Bench(cells=n, group_size=size, max_channels=most, neighbours=neighbours, stop_delta_v=0.015)
    for volts in 3.4 + 0.002 * random.integers(0, 30, (20, n)):
        on = [cell - 1 for cell in bench(volts)]
        for cell in range(n):
            rivals = [k for k in on if k != cell and k // size == cell // size]
            higher = [k for k in rivals if volts[k] >= volts[cell]]
            is_high = volts[cell] - volts.min() > 0.015
            if cell in on:
                assert is_high and len(rivals) < most and (neighbours or all(abs(k - cell) > 1 for k in rivals))
            elif is_high:
                assert len(higher) == most or (not neighbours and any(abs(k - cell) == 1 for k in higher))


def test_converters_move_charge_from_the_highest_cell_to_the_lowest():
    volts = [3.45, 3.40, 3.46, 3.47, 3.50, 3.44]
    found = {name: Bench(name, 6).command(volts) for name in ("cuk-chain", "flyback-bidirectional", "cuk-selector")}
    assert found["cuk-chain"].setpoint.tolist() == [0, -2, -2, -2, 0]
    assert found["flyback-bidirectional"].setpoint.tolist() == [0, -2, 0, 0, 2, 0]
    assert (found["cuk-selector"].setpoint.tolist(), *found["cuk-selector"][1:3]) == ([2], 4, 1)
    # Modules of two: each flyback moves 2 A through both its cells, and the leg passes the other cell's share on.
    assert Bench("dual-layer", 6).command(volts).setpoint.tolist() == [2, 0, 2, -2, 0, 2]


def test_hybrids_bleed_the_high_cells_and_fill_the_lowest():
    bench = Bench("flyback-hybrid")
    assert bench([3.5, 3.45, 3.4, 3.41]) == [1, 2, 5] and bench.command([3.5, 3.45, 3.4, 3.41]).target == 2
    bench = Bench("selector-hybrid")
    found = [bench.command(volts) for volts in ([3.41, 3.5, 3.4, 3.41], [3.49, 3.5, 3.4, 3.49])]
    assert [(np.flatnonzero(each.setpoint).tolist(), each.target) for each in found] == [([0], 1), ([1], 2)]


def test_a_preset_fills_only_the_keys_that_are_left_out():
    assert set(typing.get_args(typing.get_args(Options.model_fields["preset"].annotation)[0])) == set(PRESETS)
    options = design({"preset": "vesc", "duty": 1.0, "start_voltage_of": "cell"}).controller
    assert (options.duty, options.start_voltage_of, options.max_channels, options.stop_delta_v) == (
        1,
        "cell",
        11,
        0.008,
    )
    stops = [({"preset": "vesc"}, 0.004), ({"preset": "vesc"}, 0.03), ({"preset": "jbd"}, 0.03), ({}, 0.03)]
    found = [design(keys | {"start_delta_v": start}).controller.stop_delta_v for keys, start in stops]
    assert found == [0.004, 0.008, 0.03, 0.01]


@pytest.mark.parametrize("name", PRESETS)
@pytest.mark.parametrize("topology", ["bleed", "selector-hybrid"])
def test_a_preset_names_its_source_and_assumptions_and_survives_being_stored(name, topology):
    first = design({"preset": name}, topology)
    again = prepare(first.table())
    assert (again.controller, again.notes) == (first.controller, first.notes)
    assert PRESETS[name].source in first.notes[0] and f"Assumed: {', '.join(PRESETS[name].assumed)}." in first.notes[0]
    assert not [each for each in again.unused if each.code]


def test_a_value_that_is_given_is_no_longer_assumed():
    assert "Assumed: start_voltage_of, rest_current_a, neighbours." in design({"preset": "jbd", "duty": 0.5}).notes[0]


@pytest.mark.parametrize(("ocv_v", "libre_v", "doubted"), [(2.3, 2.5, True), (3.3, 3.3, False), (3.7, 3.8, True)])
def test_presets_mind_the_chemistry(ocv_v, libre_v, doubted):
    pack = {"ocv": {"polynomial": [0.2, ocv_v - 0.1]}}
    assert design({"preset": "libre-solar"}, pack=pack).controller.start_voltage_v == libre_v
    assert ("3.4 V is for LFP cells" in " ".join(design({"preset": "jbd"}, pack=pack).notes)) == doubted
    assert "for LFP" not in " ".join(design({"preset": "jbd", "start_voltage_v": 4.0}, pack=pack).notes)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"stop_delta_v": 0.02}, "stop_delta_v of 0.02 is above controller.start_delta_v of 0.015"),
        ({"start_delta_v": 15}, "For 15 mV, write 0.015"),
        ({"start_voltage_v": 3400}, "write 3.4"),
        ({"preset": "vesc", "derate_stop_c": 50}, "derate_start_c of 60 is above"),
        ({"derate_start_c": 60}, "derate_stop_c is missing"),
        ({"min_cell_temperature_c": 30, "max_cell_temperature_c": 20}, "min_cell_temperature_c of 30 is above"),
        ({"preset": "jdb"}, "jbd"),
        ({"when": ["charging"]}, "charge"),
        ({"when": []}, "controller.when"),
        ({"duty": 70}, "write 0.7"),
        ({"rule": "countdown"}, "cuk-chain has none"),
    ],
)
def test_bad_keys_are_refused(keys, said):
    with pytest.raises(InputError, match=said):
        design(keys, "cuk-chain")
