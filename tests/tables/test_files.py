"""Opening a file: limits, plain text, and the cost of importing the reader."""

import subprocess
import sys

import openpyxl
import pytest

from pybalance.errors import InputError
from pybalance.tables import read_profile, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "gbk"])
def test_text_loses_its_mark_and_carriage_returns(tmp_path, encoding):
    path = tmp_path / "scenario.toml"
    path.write_bytes('name = "电池"\r\nformat = 1\r\n'.encode(encoding))
    assert read_text(path) == 'name = "电池"\nformat = 1\n'


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_profile(tmp_path / "none.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_profile(tmp_path)


def test_a_file_over_the_size_limit(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(251_000_000)
    with pytest.raises(InputError, match="251 MB, over the limit of 250 MB"):
        read_profile(tmp_path / "huge.csv")


def test_a_file_over_the_line_limit(tmp_path):
    (tmp_path / "long.csv").write_text("t_s,i_a\n" + "0,0\n" * 2_000_001)
    with pytest.raises(InputError, match="over 2,000,000 lines"):
        read_profile(tmp_path / "long.csv")


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "t_s", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        read_profile(tmp_path / "far.xlsx")


def test_importing_the_reader_and_its_commands_loads_no_heavy_library():
    code = (
        "import sys, pybalance.tables, pybalance.cli.fit, pybalance.cli.inspect;"
        "print(*{'pandas', 'scipy', 'matplotlib', 'python_calamine', 'pyarrow', 'h5py'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""
