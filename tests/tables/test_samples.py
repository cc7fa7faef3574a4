"""Small files in the shapes of real exports from cyclers, chargers and BMS apps."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pybalance.errors import InputError
from pybalance.tables import inspect, read_cell_table, read_measurement

SAMPLES = Path(__file__).with_name("samples")
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_each_gives_its_values_with_no_options(name):
    report = inspect(SAMPLES / name)
    for key, value in EXPECTED[name].items():
        assert report[key] == (value if isinstance(value, str) else pytest.approx(value, rel=1e-4)), key


PIECES = [b"", b"0", b"-1", b",", b"\n", b"\x00", b"nan", b"1e30", b"x", b"99999", b":", b"-", b"\n,,,\n"]


@settings(max_examples=300)
@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    name=st.sampled_from([name for name in EXPECTED if name.endswith((".csv", ".txt"))]),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 3, 40, 900]), st.sampled_from(PIECES)), max_size=3
    ),
)
def test_a_damaged_one_gives_finite_numbers_or_a_message(tmp_path, name, edits):
    data = (SAMPLES / name).read_bytes()
    for share, length, piece in edits:
        at = int(share * len(data))
        data = data[:at] + piece + data[at + length :]
    (tmp_path / name).write_bytes(data)
    for read in (lambda path: json.dumps(inspect(path), allow_nan=False), read_measurement, read_cell_table):
        try:
            read(tmp_path / name)
        except InputError as error:
            assert name in str(error)
