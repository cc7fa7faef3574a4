"""MAT and Parquet files."""

import decimal

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from logs import CURRENT_A, STAMPS, TIME_S, VOLTAGE_V, assert_is_the_test
from scipy.io import savemat

from pybalance.errors import InputError
from pybalance.tables import TableOptions, inspect, read_cell_table, read_ocv_table

TEST = {"Time": TIME_S, "Current": -CURRENT_A, "Voltage": VOLTAGE_V}
MATRIX = np.column_stack(list(TEST.values()))


def cell_array(values):
    return np.array(values, dtype=object)


def struct_array(*structs):
    return np.array([tuple(each.values()) for each in structs], dtype=[(name, object) for name in structs[0]])


LAYOUTS = {
    "vectors": TEST | {"note": "bench 3", "chamber": 25.0},
    "other names": {"t": TIME_S, "I_mA": (1e3 * CURRENT_A).astype(np.int16), "U": VOLTAGE_V.astype(np.float32)},
    "nested": {"study": {"cell": {"raw": TEST, "ocv": np.linspace(3, 4, 5), "id": "A"}}},
    "spread over structs": {"log": {"time": TIME_S, "bms": {"current": CURRENT_A, "voltage": VOLTAGE_V}}},
    "a struct for each row": {"rows": struct_array(*(dict(zip(TEST, row, strict=True)) for row in MATRIX))},
    "a struct for each signal": {
        "Current": {"Time": TIME_S, "Data": 1e3 * CURRENT_A, "Unit": "mA"},
        "Voltage": {"Time": TIME_S, "Data": VOLTAGE_V, "Unit": "V"},
    },
    "labelled signals": {
        "out": {
            "time": TIME_S,
            "signals": struct_array(
                {"values": CURRENT_A, "label": "current"}, {"values": VOLTAGE_V, "label": "voltage"}
            ),
        }
    },
    "units beside": {"m": TEST | {"Time": TIME_S / 60, "units": {"Time": "min", "Current": "A"}}},
    "matrix and names": {"data": MATRIX, "colheaders": cell_array(list(TEST))},
    "rows and names": {"data": MATRIX.T, "names": np.array(list(TEST))},
    "cell array": {"raw": cell_array([list(TEST), *MATRIX.tolist()])},
    "texts": {
        "meas": {
            "TimeStamp": cell_array([f"{stamp:%m/%d/%Y %I:%M:%S %p}" for stamp in STAMPS]),
            "Status": cell_array([["PAU", "DCH", "CHA"][int(np.sign(i))] for i in CURRENT_A]),
            "Current": np.abs(CURRENT_A),
            "Voltage": VOLTAGE_V,
        }
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("how", [{"oned_as": "row"}, {"oned_as": "column", "do_compression": True}], ids=str)
def test_each_layout_of_a_mat_file_gives_the_same_test(tmp_path, layout, how):
    savemat(tmp_path / "a.mat", LAYOUTS[layout], **how)
    assert_is_the_test(inspect(tmp_path / "a.mat"))


def test_version_4(tmp_path):
    savemat(tmp_path / "a.MAT", TEST, format="4", appendmat=False)
    assert_is_the_test(inspect(tmp_path / "a.MAT"))


def save_hdf5(path, variables):
    """As MATLAB's `save -v7.3` lays a file out."""

    def put(group, name, value):
        if isinstance(value, np.ndarray) and value.dtype.names:
            node, kind = group.create_group(name), "struct"
            for field in value.dtype.names:
                del put(node, field, value[field]).attrs["MATLAB_class"]
        elif isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, member in value.items():
                put(node, field, member)
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], np.uint16)), "char"
        elif np.asarray(value).dtype.kind in "OU":
            store = group.file.require_group("#refs#")
            items = [put(store.create_group(str(len(store))), "item", item).ref for item in value.ravel().tolist()]
            links = np.atleast_2d(np.array(items, h5py.ref_dtype).reshape(value.shape)).T
            node, kind = group.create_dataset(name, data=links, dtype=h5py.ref_dtype), "cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_version_7_3(tmp_path, layout):
    save_hdf5(tmp_path / "a.mat", LAYOUTS[layout])
    assert_is_the_test(inspect(tmp_path / "a.mat"))


def test_several_tests_in_one_file_need_a_choice(tmp_path):
    cycles = struct_array({"type": "x", "data": TEST | {"Current": CURRENT_A / 2}}, {"type": "y", "data": TEST})
    savemat(tmp_path / "a.mat", {"B5": {"cycle": cycles}})
    with pytest.raises(InputError, match=r"'B5.cycle\(1\).data', 'B5.cycle\(2\).data'.*`sheet`"):
        inspect(tmp_path / "a.mat")
    assert_is_the_test(inspect(tmp_path / "a.mat", TableOptions(sheet="B5.cycle(2).data")))


def test_a_bare_matrix_needs_its_columns_named(tmp_path):
    savemat(tmp_path / "a.mat", {"M": MATRIX})
    with pytest.raises(InputError, match="`time_column`"):
        inspect(tmp_path / "a.mat")
    assert_is_the_test(inspect(tmp_path / "a.mat", TableOptions(time_column=1, current_column=2, voltage_column=3)))


def test_matlabs_day_numbers_are_not_taken_for_seconds(tmp_path):
    savemat(tmp_path / "a.mat", {"time": 739_000 + np.arange(200) / 96, "power_w": np.ones(200)})
    with pytest.raises(InputError, match="`time_unit`"):
        inspect(tmp_path / "a.mat")


def test_curves_and_cells_in_mat_files(tmp_path):
    savemat(tmp_path / "a.mat", {"y": [3, 3.6, 4.2], "x": [0, 0.5, 1]})
    assert read_ocv_table(tmp_path / "a.mat").soc == pytest.approx([0, 0.5, 1])
    savemat(tmp_path / "a.mat", {"cells": struct_array({"capacity_ah": 2.1}, {"capacity_ah": 2.2})})
    assert read_cell_table(tmp_path / "a.mat").columns["capacity_ah"] == pytest.approx([2.1, 2.2])


def test_a_matrix_or_a_list_of_cell_voltages_is_a_pack(tmp_path):
    cells = np.column_stack([VOLTAGE_V] * 3)
    savemat(tmp_path / "a.mat", {"t": TIME_S, "I": CURRENT_A, "cellVoltages": cells.T})
    pq.write_table(pa.table({"t": TIME_S, "I": CURRENT_A, "cell_voltages": cells.tolist()}), tmp_path / "a.parquet")
    for name in ("a.mat", "a.parquet"):
        assert_is_the_test(inspect(tmp_path / name), cells=3)


TABLES = {
    "single precision": pa.table({name: values.astype(np.float32) for name, values in TEST.items()}),
    "an index of stamps": pa.Table.from_pandas(pd.DataFrame(TEST, index=STAMPS).drop(columns="Time")),
    "zoned stamps": pa.table(TEST | {"Time": pa.array(STAMPS, pa.timestamp("ns", "Asia/Tokyo"))}),
    "durations": pa.table(TEST | {"Time": pa.array([s - STAMPS[0] for s in STAMPS], pa.duration("ms"))}),
    "times of day": pa.table(TEST | {"Time": [stamp.time() for stamp in STAMPS]}),
    "decimals": pa.table(TEST | {"Voltage": [decimal.Decimal(f"{v:.4f}") for v in VOLTAGE_V]}),
    "nulls and bytes": pa.table(TEST | {"Voltage": [None, *VOLTAGE_V[1:]], "raw": [b"\xff"] * 16, "x": [None] * 16}),
    "a struct": pa.table(
        {"Time": TIME_S, "pack": [{"current": i, "voltage": v} for i, v in zip(CURRENT_A, VOLTAGE_V, strict=True)]}
    ),
    "categories": pa.table(
        TEST
        | {
            "Current": abs(CURRENT_A),
            "State": pa.array(["RDC"[int(np.sign(i))] for i in CURRENT_A]).dictionary_encode(),
        }
    ),
    "units in the schema": pa.table(
        [TIME_S / 3600, CURRENT_A * 1e3, VOLTAGE_V],
        schema=pa.schema(
            pa.field(name, pa.float64(), metadata={"unit": unit})
            for name, unit in zip(TEST, ("h", "mA", "V"), strict=True)
        ),
    ),
}


@pytest.mark.parametrize("form", TABLES)
def test_each_parquet_table_gives_the_same_test(tmp_path, form):
    pq.write_table(TABLES[form], tmp_path / "a.pq", row_group_size=5, compression="zstd")
    assert_is_the_test(inspect(tmp_path / "a.pq"))


def test_a_bad_value_is_named_by_its_row(tmp_path):
    pq.write_table(pa.table(TEST | {"Current": np.where(TIME_S == 20, np.nan, CURRENT_A)}), tmp_path / "a.parquet")
    with pytest.raises(InputError, match="row 3: 'Current' is empty"):
        inspect(tmp_path / "a.parquet")


def test_files_that_are_cut_short_or_hold_no_table_are_refused(tmp_path):
    savemat(tmp_path / "a.mat", TEST)
    save_hdf5(tmp_path / "b.mat", TEST)
    pq.write_table(pa.table(TEST), tmp_path / "c.parquet")
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:-50])
        with pytest.raises(InputError, match=f"{path.name} is a damaged"):
            inspect(path)
    savemat(tmp_path / "a.mat", {"x": 1.0})
    with pytest.raises(InputError, match="table2struct"):
        inspect(tmp_path / "a.mat")
