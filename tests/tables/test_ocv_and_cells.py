import tomllib
from importlib.resources import files

import numpy as np
import pytest

from pybalance.errors import InputError
from pybalance.tables import TableOptions, read_cell_table, read_ocv_table


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        path = tmp_path / "table.csv"
        path.write_text(text, encoding="utf-8")
        return path

    return saved


@pytest.mark.parametrize(
    "text",
    [
        "soc,ocv\n0,3\n0.5,3.6\n1,4.2\n",
        "SOC (%);OCV (mV)\n100;4200\n50;3600\n0;3000\n",
        "SoC;Leerlaufspannung\n0%;3,0\n50%;3,6\n100%;4,2\n",
        "Voltage,State of charge\n3.6,50\n3,0\n4.2,100\n3.6,50\n",
        "DOD,U [V]\n0,4.2\n0.5,3.6\n1,3\n",
        "3,0\n3.6,50\n4.2,100\n",
        "SOC (%),OCV\n0,3\n0.5,3.6\n1,4.2\n",
    ],
)
def test_every_form_gives_the_same_ocv(saved, text):
    table = read_ocv_table(saved(text))
    assert table.soc == pytest.approx([0, 0.5, 1])
    assert table.voltage_v == pytest.approx([3, 3.6, 4.2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("soc,OCV 0C,OCV 25C\n0,3,3.1\n1,4.1,4.2\n", "`voltage_column`"),
        ("soc,ocv\n0,4.2\n1,3\n", "falls|drops"),
        ("soc,ocv\n0,3\n0.3,35\n0.6,3.8\n1,4.2\n", "line 4.*35 V"),
        ("soc,ocv\n0,3\n1,4.2\n1,4.1\n0,2.9\n", "Keep one curve"),
        ("soc,ocv\n0,3\n1000,4.2\n", "`soc_unit`"),
        ("soc,OCV (V)\n0,3000\n1,4200\n", "`voltage_unit`"),
        ("soc\tOCV (mV)\n0\t3.000\n100\t4.200\n", "`decimal`"),
        ("Capacity (Ah),Voltage (V)\n0,4.2\n2,3\n", "no soc column"),
        ("soc,ocv\n0.5,3.6\n", "at least two"),
    ],
)
def test_a_faulty_ocv_table_is_refused_with_its_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_ocv_table(saved(text))


def test_cells_come_in_their_numbered_order_and_our_units(saved):
    text = "Cell;Capacity (mAh);DCIR (mΩ);SOC\n2;2185,5;30;72,5\n1;2210;31,5;76\nMean;2197,75;30,75;74,25\n"
    columns = read_cell_table(saved(text)).columns
    assert list(columns) == ["soc", "capacity_ah", "r0_ohm"]
    assert np.array(list(columns.values())) == pytest.approx(np.array([[0.76, 0.725], [2.21, 2.1855], [0.0315, 0.03]]))


def test_two_dated_measurements_of_each_cell_are_no_log(saved):
    text = "Date,Capacity (Ah),U1,U2\n2025-01-02,2.2,3.6,3.7\n2025-01-03,2.1,3.6,3.7\n2025-01-03,2,3.6,3.7\n"
    assert read_cell_table(saved(text)).columns["capacity_ah"] == pytest.approx([2.2, 2.1, 2])


def test_a_single_column_with_decimal_commas(saved):
    assert read_cell_table(saved("capacity_ah\n2,21\n2,18\n")).columns["capacity_ah"] == pytest.approx([2.21, 2.18])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cell,capacity\n1,2210\n2,2185\n", "`capacity_unit`"),
        ("cell,capacity_ah\n1,2.2\n2,\n3,2.1\n", "line 3.*is empty"),
        ("cell,capacity_ah\n1,2.2\n1,2.1\n", "listed again"),
        ("cell,capacity_ah\n1,2.2\n2,-2.1\n", "out of range"),
        ("cell,soc\n1,0.5\n2,60\n", "mix fractions and percentages"),
    ],
)
def test_a_faulty_cell_table_is_refused_with_its_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_cell_table(saved(text))


@pytest.mark.parametrize(("name", "count", "mean_ah"), [("NMC_21Ah", 52, 20.58), ("LFP_35Ah", 56, 29.72)])
def test_retired_cells_have_their_published_capacities(measured_data, name, count, mean_ah):
    path = measured_data / "spread-pulsebat" / f"{name}_W_5000.xlsx"
    capacity = read_cell_table(path, TableOptions(sheet="SOC5")).columns["capacity_ah"]
    assert (len(capacity), capacity.mean()) == pytest.approx((count, mean_ah), abs=0.005)


@pytest.mark.parametrize(("name", "source"), [("nmc", "Molicel*"), ("lfp", "LithiumWerks*")])
def test_built_in_cells_follow_the_curves_that_they_credit(measured_data, name, source):
    from scipy.io import loadmat

    (path,) = (measured_data / "ocv-tables").glob(source)
    published = loadmat(path)
    soc, voltage = published["xn"].ravel(), published["yn"].ravel()
    ocv = tomllib.loads((files("pybalance") / "cells" / f"{name}.toml").read_text(encoding="utf-8"))["ocv"]
    miss = np.interp(soc, ocv["soc"], ocv["voltage_v"]) - voltage
    assert np.abs(miss[(soc > 0.05) & (soc < 0.98)]).max() < 0.005
    assert (np.diff(ocv["voltage_v"]) > 0).all()
