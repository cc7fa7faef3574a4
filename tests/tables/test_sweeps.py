"""Slow tests that are given over charge."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import said, written

from pybalance.errors import InputError
from pybalance.tables import TableOptions, inspect, read_measurement


def stacked(sweeps, sign=1, counter="restarts", first=0):
    """Columns for sweeps of (chamber, current, ampere-hours), with discharge positive."""
    parts, net = [], 0.0
    for chamber, current, charge in sweeps:
        share, way = np.linspace(0, 1, 31)[first:], np.sign(current)
        moved = charge * share
        counted = {"restarts": moved, "signed": -way * moved, "net": net + way * moved}[counter]
        voltage = 3.6 - way * (share - 0.5) - 0.3 * current
        parts.append(np.broadcast_arrays(chamber, sign * current if sign else abs(current), counted, voltage))
        net += way * charge
    return dict(zip(["chamber_c", "current_a", "moved_ah", "voltage_v"], np.round(np.hstack(parts), 6), strict=True))


def sweeps_of(test):
    """Each one's chamber temperature and signed ampere-hours."""
    moved = np.r_[test.current_a[:-1] * np.diff(test.time_s), 0] / 3600
    starts = np.flatnonzero(np.r_[True, (np.diff(np.sign(test.current_a)) != 0) | (np.diff(test.ambient_c) != 0)])
    return np.column_stack([test.ambient_c[starts], np.add.reduceat(moved, starts)])


@settings(max_examples=60)
@given(
    ways=st.lists(st.sampled_from([0.15, -0.1]), min_size=1, max_size=5),
    sign=st.sampled_from([1, -1, 0]),
    counter=st.sampled_from(["restarts", "signed"]),
    first=st.sampled_from([0, 1]),
)
def test_each_sweep_keeps_its_charge_direction_and_temperature(tmp_path, ways, sign, counter, first):
    sweeps = [(10.0 - 10 * k, current, 3 - 0.2 * k) for k, current in enumerate(ways)]
    test = read_measurement(written(tmp_path, stacked(sweeps, sign, counter, first)))
    assert (np.diff(test.time_s) > 0).all() and said(vars(test), "derived from 'moved_ah'")
    assert sweeps_of(test) == pytest.approx(np.array([(c, np.sign(i) * q) for c, i, q in sweeps]), abs=1e-5)


PAIR = [(25, 0.15, 3.0), (25, -0.1, 2.9)]


@pytest.mark.parametrize("form", ["net", "unsigned net", "mAh", "two counters", "rests", "rounded"])
def test_other_forms_of_the_counter(tmp_path, form):
    columns = stacked(PAIR, sign=int(form != "unsigned net"), counter="net" if "net" in form else "restarts")
    if form == "mAh":
        columns["Capacity (mAh)"] = 1000 * columns.pop("moved_ah")
    elif form == "two counters":
        moved, out = columns.pop("moved_ah"), columns["current_a"] > 0
        columns |= {"Charge capacity (Ah)": moved * ~out, "Discharge capacity (Ah)": moved * out}
    elif form == "rests":
        columns = {key: np.insert(v, [31, 31], 0 if key == "current_a" else v[30]) for key, v in columns.items()}
    elif form == "rounded":
        columns = {key: np.repeat(values, 2) for key, values in columns.items()}
    path = written(tmp_path, columns)
    assert sweeps_of(read_measurement(path)) == pytest.approx(np.array([[25, 3], [25, -2.9]]), abs=1e-5)
    report = inspect(path)
    assert report["kind"] == "measurement" and report["duration_s"] == pytest.approx(49 * 3600)


def test_a_header_that_ends_without_a_unit_is_split_all_the_same(tmp_path):
    path = written(tmp_path, stacked(PAIR) | {"case_c": 25.5}, above="# C/20, resampled; from full\n")
    assert read_measurement(path).temperature_c.tolist() == [25.5] * 62


def test_sweeps_that_nothing_tells_apart_are_refused(tmp_path):
    with pytest.raises(InputError, match="line 33: a second discharge"):
        read_measurement(written(tmp_path, stacked([PAIR[0], PAIR[0]])))


def test_a_sign_that_changes_its_meaning_is_refused(tmp_path):
    columns = stacked(PAIR * 2)
    columns["current_a"][62:] *= -1
    with pytest.raises(InputError, match="falls in some sweeps and climbs in others"):
        read_measurement(written(tmp_path, columns))


def test_a_flat_voltage_leaves_the_sign_to_the_option(tmp_path):
    path = written(tmp_path, stacked(PAIR) | {"voltage_v": 3.3})
    with pytest.raises(InputError, match="`sign`"):
        read_measurement(path)
    assert read_measurement(path, TableOptions(sign="discharge-negative")).current_a[0] == -0.15


def test_a_list_of_cells_with_their_test_current_is_no_sweep(tmp_path):
    columns = {"Capacity (Ah)": np.linspace(2.9, 3, 12), "Current (A)": 1, "Voltage (V)": 3.6, "Cell": np.arange(1, 13)}
    assert inspect(written(tmp_path, columns))["kind"] == "cells"


@pytest.mark.parametrize("name", ["30t-slow.csv", "a123-slow.csv"])
def test_the_measured_slow_tests(measured_data, name):
    path = measured_data / "cells" / name
    chamber, current, moved = np.loadtxt(path, delimiter=",", skiprows=2, usecols=(0, 1, 2)).T
    ends = np.r_[np.diff(moved) < 0, True]
    expected = np.column_stack([chamber[ends], (np.sign(current) * moved)[ends]])
    assert sweeps_of(read_measurement(path)) == pytest.approx(expected, abs=1e-6)
