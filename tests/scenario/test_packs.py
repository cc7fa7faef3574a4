"""Cells and packs against closed forms."""

import numpy as np
import pytest
from support import books_close, scenario

import pybalance
from pybalance.runs.prepare import prepare


def test_two_rc_pairs_follow_their_exponentials():
    pack = {"r1_ohm": 0.01, "c1_f": 500, "r2_ohm": [0.02, 0, 0.02, 0.02, 0.02, 0.02], "c2_f": 2000}
    result = pybalance.run(scenario(pack=pack, load={"current_a": 3}))
    time = result.signals["time_s"].to_numpy()
    for cell, soc, r2 in ((1, 0.76, 0.02), (2, 0.72, 0)):
        drop = 3 * (0.013 + 0.01 * (1 - np.exp(-time / 5)) + r2 * (1 - np.exp(-time / 40)))
        expected = 3.3 + 0.9 * (soc - 3 * time / 7920) - drop
        assert result.signals[f"voltage_{cell}_v"].to_numpy() == pytest.approx(expected, abs=1e-6)
    assert books_close(result, 1e-5)


def test_each_cell_may_have_its_own_curve_and_resistance_may_follow_soc():
    curves = [{"polynomial": [1, 0, 3]}, {"soc": [0, 0.5, 1], "voltage_v": [3, 3.2, 4.2]}]
    pack = {"soc": [0.5, 0.75], "ocv": curves, "r0_ohm": {"soc": [0.6, 0.8], "ohm": [0.1, 0.02]}}
    first = pybalance.run(scenario(pack=pack, load={"current_a": 2})).signals.iloc[0]
    assert (first["voltage_1_v"], first["voltage_2_v"]) == pytest.approx((3.25 - 0.2, 3.7 - 0.08))


def test_cells_in_parallel_share_the_current():
    pack = {"r1_ohm": 0.01, "c1_f": 500, "self_discharge_a": 0.01}
    one = pybalance.run(scenario(pack=pack, load={"current_a": 1}))
    three = pybalance.run(scenario(pack=pack | {"parallel": 3}, load={"current_a": 3}))
    assert three.signals["voltage_1_v"].to_numpy() == pytest.approx(one.signals["voltage_1_v"].to_numpy())
    assert one.summary["final_soc"][0] == pytest.approx(0.76 - 1.01 * 60 / 7920)
    assert books_close(three, 1e-6)


def test_a_spread_is_seeded_and_has_its_statistics():
    def capacities(seed):
        pack = {"cells": 400, "seed": seed, "soc": {"low": 0.4, "high": 0.6}, "capacity_ah": {"mean": 20, "std": 1}}
        return prepare(scenario(pack=pack)).pack.capacity_ah

    assert (capacities(1) == capacities(1)).all() and (capacities(1) != capacities(2)).all()
    assert (capacities(1).mean(), capacities(1).std()) == pytest.approx((20, 1), abs=0.15)


def test_values_come_from_the_cell_then_the_table_then_the_scenario(tmp_path):
    (tmp_path / "cells.csv").write_text("cell;SOC (%);Capacity (mAh);R0 (mOhm)\n1;80;2100,5;20\n2;70;2200;21\n")
    (tmp_path / "s.toml").write_text('[pack]\ncell = "nmc"\nfile = "cells.csv"\nr0_ohm = 0.05\n')
    pack = prepare(tmp_path / "s.toml").pack
    assert [*pack.soc, *pack.capacity_ah] == pytest.approx([0.8, 0.7, 2.1005, 2.2])
    assert pack.resistance_ohm[:2, 0] == pytest.approx([0.05, 0.005])


def test_a_long_ocv_table_is_thinned_within_the_stated_error():
    soc = np.linspace(0, 1, 2000)
    volts = 3.2 + 0.5 * soc + 0.5 * np.sqrt(soc)
    design = prepare(scenario(pack={"ocv": {"soc": soc, "voltage_v": volts}}))
    assert np.abs(design.pack.ocv[0].at(soc) - volts).max() < 1e-4
    assert "thinned" in design.notes[0]
