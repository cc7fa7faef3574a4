"""A pack that starts from measured voltages. The OCV here is 3.3 V + 0.9 V × SOC."""

import numpy as np
import pytest
from logs import CURRENT_A, TIME_S, VOLTAGE_V, written
from support import ROOT, scenario

import pybalance
from pybalance import InputError
from pybalance.runs.prepare import prepare

SAMPLES = ROOT / "tests" / "tables" / "samples"


def pack(**keys):
    return prepare(scenario(pack={"soc": None} | keys)).pack


def test_a_run_starts_at_the_measured_voltages_and_its_scenario_runs_again():
    volts = [3.71, 3.64, 3.82]
    result = pybalance.run(scenario() | {"pack": {"cell": "nmc", "rest_voltage_v": volts}})
    assert [result.signals[f"voltage_{k}_v"][0] for k in (1, 2, 3)] == pytest.approx(volts, abs=1e-6)
    assert prepare(result.scenario).pack.soc == pytest.approx(result.summary["final_soc"])


def test_one_voltage_a_spread_and_a_curve_for_each_cell():
    assert pack(cells=2, rest_voltage_v=3.75).soc == pytest.approx([0.5, 0.5])
    assert pack(cells=9, rest_voltage_v={"low": 3.75, "high": 3.84}).soc == pytest.approx([0.55] * 9, abs=0.05)
    curves = [{"polynomial": [1, 0, 3]}, {"soc": [0, 0.5, 1], "voltage_v": [3, 3.2, 4.2]}]
    assert pack(rest_voltage_v=[3.25, 3.7], ocv=curves).soc == pytest.approx([0.5, 0.75])


@pytest.mark.parametrize(
    ("name", "volts"),
    [("rest-voltage-cells.csv", [3.71, 3.64, 3.82, 3.58]), ("per-cell-log.csv", [3.95, 3.93, 3.74, 3.99])],
)
def test_a_table_or_a_log_gives_the_voltages(name, volts):
    assert 3.3 + 0.9 * pack(file=SAMPLES / name).soc == pytest.approx(volts)


@pytest.mark.parametrize(
    "text",
    [
        "rest_voltage_v\n3.75\n3.84\n",
        "Zelle;Nennspannung (V);Ruhespannung (mV)\n2;3600;3840\n1;3600;3750\n",
        "Cell,OCV,Tested\nA,3750,2025-01-02\nB,3840,2025-01-03\n",
        "Cell 2,Cell 1\n3.84,3.75\n",
        "Time,Cell 1 (V),Cell 2 (V)\n0,0,0\n10,3.75,3.84\n",
        "t_s,i_a,V1,V2\n0,5,3.6,3.7\n10,0,3.7,3.8\n20,5,3.6,3.7\n30,0,3.7,3.8\n900,0,3.75,3.84\n",
        "t_s,i_a,Cell 1,Cell 2\n20,5,3.6,3.7\n10,5,3.6,3.7\n0,0,3.75,3.84\n",
    ],
)
def test_each_form_of_file(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert pack(file=tmp_path / "a.csv").soc == pytest.approx([0.5, 0.6])


def test_the_section_overrides_the_table_and_a_tables_soc_its_voltage(tmp_path):
    path = written(tmp_path, {"cell": [1, 2], "soc": [0.1, 0.2], "voltage_v": [3.75, 3.84]})
    assert pack(file=path).soc == pytest.approx([0.1, 0.2])
    assert pack(file=path, rest_voltage_v=4.2).soc == pytest.approx([1, 1])
    path = written(tmp_path, {"cell": [1, 2], "capacity_ah": [2, 2.1], "voltage_v": [3.75, ""]})
    assert pack(file=path, soc=0.3).soc == pytest.approx([0.3, 0.3])
    with pytest.raises(InputError, match=r"line 3.*voltage_v"):
        pack(file=path)


def test_a_doubtful_soc_is_said():
    assert "start full or empty" in " ".join(pack(rest_voltage_v=[4.22, 4.0]).notes)
    flat = prepare(scenario() | {"pack": {"cell": "lfp", "rest_voltage_v": [3.29, 3.3]}}).pack
    assert "The OCV is flat" in " ".join(flat.notes)
    assert flat.ocv_at(flat.soc) == pytest.approx([3.29, 3.3], abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"rest_voltage_v": [3.7, 3.1]}, "3.1 V for cell 2, outside its OCV"),
        ({"rest_voltage_v": [3700]}, "in volts"),
        ({"rest_voltage_v": [3.7], "soc": [0.5]}, "Remove one"),
        ({"rest_voltage_v": [3.7], "ocv": {"polynomial": [3.7]}}, "does not rise"),
        ({"rest_voltage_v": 3.7}, "pack.cells"),
        ({"cells": 2}, "pack.soc is missing.*rest_voltage_v"),
    ],
)
def test_voltages_that_give_no_soc_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        pack(**keys)


def test_a_log_without_a_rest_is_refused(tmp_path):
    path = written(tmp_path, {"t_s": TIME_S, "i_a": 2 + np.abs(CURRENT_A), "Cell 1": VOLTAGE_V, "Cell 2": VOLTAGE_V})
    with pytest.raises(InputError, match="no rest"):
        pack(file=path)


def test_a_moment_without_current_is_no_rest(tmp_path):
    amps = np.where(np.arange(len(TIME_S)) == 5, 0, 2 + np.abs(CURRENT_A))
    path = written(tmp_path, {"t_s": TIME_S, "i_a": amps, "Cell 1": VOLTAGE_V, "Cell 2": VOLTAGE_V})
    with pytest.raises(InputError, match="longest rest lasts 0 s"):
        pack(file=path)
