"""One profile, in the forms that people save it in: each gives the same numbers, or a message."""

import datetime as dt

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pybalance.errors import InputError
from pybalance.tables import TableOptions, inspect, read_profile

TIME_S = [0, 90, 1800, 5400]
CURRENT_A = [1.5, -0.25, 2, 0]
ROWS = "0,1.5\n90,-0.25\n1800,2\n5400,0\n"
PLAIN = "Time (s),Current (A)\n" + ROWS


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "load.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_profile(path, TableOptions(**options))

    return read


def assert_is_the_profile(profile):
    assert profile.quantity == "current_a"
    assert profile.time_s == pytest.approx(TIME_S, abs=1e-3)
    assert profile.values == pytest.approx(CURRENT_A)


SAME = {
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "gbk": ("时间(秒),电流(A)\n" + ROWS).encode("gbk"),
    "cp1252": "Zeit [s];Stromstärke [µA]\n0;1500000\n90;-250000\n1800;2000000\n5400;0".encode("cp1252"),
    "big5": ("時間(s),電流(A)\n" + ROWS).encode("big5"),
    "shift-jis": ("時間(s),電流(A)\n" + ROWS).encode("cp932"),
    "korean": ("시간(s),전류(A)\n" + ROWS).encode("cp949"),
    "cyrillic": ("Время (с),Ток (А)\n" + ROWS).encode("cp1251"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 't_s,i_a\n0,"1,5"\n90,"-0,25"\n1800,2\n5400,0\n',
    "separator hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "aligned": "time [s]   current [A]\n   0   1.5\n  90  -0.25\n1800   2\n5400   0\n",
    "markdown": "|t_s|i_a|\n|-|-|\n|0|1.5|\n|90|-0.25|\n|1800|2|\n|5400|0|\n",
    "each line quoted": "".join(f'"{line}"\n' for line in PLAIN.splitlines()),
    "preamble": 'Bench 3, 19" rack\nMax. current,5,A\n\n' + PLAIN,
    "comment header": "# made by hand\n# time [s],current [A]\n" + ROWS,
    "unit row": "time,current\nmin,mA\n0,1500\n1.5,-250\n30,2000\n90,0\n",
    "empty rows": PLAIN.replace("\n", "\n,\n\n"),
    "index column": ",time_s,current_a\n0,0,1.5\n1,90,-0.25\n2,1800,2\n3,5400,0\n",
    "total row": PLAIN + "Total,3.25\n",
    "repeated header": PLAIN.replace("1800", "Time (s),Current (A)\n1800"),
    "hours": "Hours,Amps\n0,1.5\n0.025,-0.25\n0.5,2\n1.5,0\n",
    "clock": "Time,I/A\n0:00:00,1.5\n0:01:30,-0.25\n0:30:00,2\n1:30:00,0\n",
    "clock past midnight": "Time,I/A\n23:30:00,1.5\n23:31:30,-0.25\n0:00:00,2\n1:00:00,0\n",
    "change of time zone": "Time,I/A\n2024-03-31T01:00:00+01:00,1.5\n2024-03-31T01:01:30+01:00,-0.25\n"
    "2024-03-31T01:30:00+01:00,2\n2024-03-31T03:30:00+02:00,0\n",
    "durations": "duration_s,current_a\n90,1.5\n1710,-0.25\n3600,2\n0,0\n",
    "corners of steps": "t_s,i_a\n0,1.5\n90,1.5\n90,-0.25\n1800,-0.25\n1800,2\n5400,2\n5400,0\n",
    "newest first": "t_s,i_a\n5400,0\n1800,2\n90,-0.25\n0,1.5\n",
    "units in cells": "Time,Current\n0 s,1.5 A\n90 s,-250 mA\n30 min,2 A\n1.5 h,0 A\n",
    "typographic numbers": "t_s;i_a\n0;1,5\n90;−0,25\n1\u202f800;2\n5.400,0;0\n",
    "accounting minus": PLAIN.replace("-0.25", "(0.25)"),
    "two columns": "t_s,Charge current (A),Discharge current (A)\n0,,1.5\n90,0.25,\n1800,0,2\n5400,0,0\n",
    "direction column": "t_s,i_a,Direction\n0,1.5,Discharge\n90,0.25,Charge\n1800,2,Discharge\n5400,0,Rest\n",
    "stated sign": "# negative current is discharge\nt_s,i_a\n0,-1.5\n90,0.25\n1800,-2\n5400,0\n",
    "both signs": "# charge positive discharge negative\nt_s,i_a\n0,-1.5\n90,0.25\n1800,-2\n5400,0\n",
    "a dash is no sign": "Bench 3 - discharge test\n" + PLAIN,
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_profile(read, form):
    assert_is_the_profile(read(SAME[form]))


SETTLED = {
    "no header": (ROWS, "time_column", {"time_column": 1, "current_column": 2}),
    "two currents": (
        "t_s,I pack (A),I load (A)\n0,9,1.5\n90,9,-0.25\n1800,9,2\n5400,9,0\n",
        "current_column",
        {"current_column": 3},
    ),
    "thousands": ("t_s;i_ma\n0;1.500\n90;-250\n1800;2.000\n5400;0\n", "decimal", {"decimal": ","}),
    "thousands with tabs": (
        "t_s\ti_ma\n0\t1.500\n90\t-250\n1.800\t2.000\n5.400\t0\n",
        "decimal",
        {"decimal": ","},
    ),
    "large current": (
        "time,current\n0,1500\n90,-250\n1800,2000\n5400,0\n",
        "current_unit",
        {"current_unit": "mA"},
    ),
    "unit in the preamble": (
        "Time in minutes\ntime,i_a\n0,1.5\n1.5,-0.25\n30,2\n90,0\n",
        "time_unit",
        {"time_unit": "min"},
    ),
    "unit above the header": (
        "h,A\ntime,current\n0,1.5\n0.025,-0.25\n0.5,2\n1.5,0\n",
        "time_unit",
        {"time_unit": "h"},
    ),
    "mm:ss or h:mm": (
        "Time,i_a\n00:00,1.5\n01:30,-0.25\n30:00,2\n90:00,0\n",
        "time_unit",
        {"time_unit": "min"},
    ),
    "days": (
        "Time,i_a\n0,1.5\n0.001041667,-0.25\n0.020833333,2\n0.0625,0\n",
        "time_unit",
        {"time_unit": "d"},
    ),
    "restart": (
        "t_s,i_a\n0,1.5\n90,-0.25\n1800,-0.25\n0,2\n3600,0\n",
        "time_restarts",
        {"time_restarts": True},
    ),
    "bad row": (PLAIN.replace("1800", "100,n/a\n1800"), "skip_bad_rows", {"skip_bad_rows": True}),
    "day or month": (
        "Time,i_a\n01/02/2024 23:00:00,1.5\n01/02/2024 23:01:30,-0.25\n01/02/2024 23:30:00,2\n02/02/2024 00:30:00,0\n",
        "date_order",
        {"date_order": "day-first"},
    ),
}


@pytest.mark.parametrize("form", SETTLED)
def test_an_ambiguity_names_the_option_that_settles_it(read, form):
    text, option, options = SETTLED[form]
    with pytest.raises(InputError, match=f"load.csv.*`{option}`"):
        read(text)
    assert_is_the_profile(read(text, **options))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("t_s,i_a\n", "no rows of numbers"),
        ("t_s,i_a\n0,1\n", "two different times"),
        ("t_s,i_a\n0,1,5\n10,2,5\n", "line 2: the row has 3 fields"),
        ("t_s,i_a\n0,1\n10,inf\n20,0\n", "line 3.*'inf'"),
        ("t_s,i_a\n0,1\n#BEZUG!,2\n20,0\n", "line 3.*#BEZUG!"),
        ("t_s,i_a\n#REF!,#REF!\n10,2\n20,0\n", "line 2.*#REF!"),
        ("t_s,i_a\n0,1\n10,2\n#REF!,3\n", "line 4.*#REF!"),
        ("t_s,i_a\n0,1\n10,2\n,3\n", "line 4.*is empty"),
        ("t_s;i_a\n0;01. Mai\n10;2\n", "line 2.*Mai"),
        ("t_s;i_a\n0;1,5\n10;2.5\n20;0\n", "mixes decimal"),
        ("t_s,i_a\n0,1\nt_s,i_a\n10,2\nt_h,i_ma\n30,100\n40,0\n", "line 5"),
        ("t_s,Current (C)\n0,1\n10,0\n", "not a known unit"),
        ("t_s,Current (mA/g)\n0,1\n10,0\n", "not a known unit"),
        ("t_s,Current x10 (mA)\n0,1\n10,0\n", "x10"),
        ("t_s,current\n,C-rate\n0,1\n10,0\n", "C-rate"),
        ("Step time (s),i_a\n10,1\n20,2\n30,0\n", "length or a clock"),
        ("time_s,0,10,20\ncurrent_a,1,2,0\n", "transpose"),
        ("t_s,speed_kmh\n0,0\n10,5\n", "no current or power.*speed_kmh"),
        ("<html><table></table></html>", "HTML"),
        (b"MATLAB 5.0 MAT-file\x00\x01", "MATLAB"),
        (b"PK\x03\x04 cut off", "damaged"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(InputError, match=f"load.csv.*{cause}"):
        read(content)


def test_power_is_kept_as_power(read):
    profile = read("time [s],Power [kW]\n0,1.5\n10,0\n")
    assert (profile.quantity, list(profile.values)) == ("power_w", [1500, 0])


def test_samples_that_share_coarse_stamps_are_all_kept(read):
    profile = read("t_s,i_a\n" + "".join(f"{k // 2},{k}\n" for k in range(10)))
    assert profile.time_s == pytest.approx(np.arange(10) / 2)
    assert profile.values == pytest.approx(np.arange(10))


def test_what_was_assumed_is_said(read):
    notes = " ".join(read("time,current\n100,1\n110,2\n").notes)
    for words in ("read as s", "read as A", "shifted", "by convention", "only marks the end"):
        assert words in notes


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "cell",
    [
        float,
        str,
        lambda s: dt.timedelta(seconds=s),
        lambda s: (dt.datetime.min + dt.timedelta(seconds=s)).time(),
        lambda s: dt.datetime(2024, 1, 1, 23, 30) + dt.timedelta(seconds=s),
    ],
)
def test_a_workbook_may_hold_time_in_any_kind_of_cell(tmp_path, cell):
    rows = [[None, cell(t), i] for t, i in zip(TIME_S, CURRENT_A, strict=True)]
    path = workbook(tmp_path / "a.xlsx", Info=[["Bench", 3]], Load=[[], [None, "Time", "Current (A)"], *rows])
    assert_is_the_profile(read_profile(path))


def test_a_csv_opened_into_one_column_of_a_workbook(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Sheet=[[line] for line in PLAIN.splitlines()])
    assert_is_the_profile(read_profile(path))


def test_two_sheets_of_data_need_a_choice(tmp_path):
    head = ["t_s", "i_a"]
    path = workbook(tmp_path / "a.xlsx", A=[head, [0, 9], [1, 9]], B=[head, *zip(TIME_S, CURRENT_A, strict=True)])
    with pytest.raises(InputError, match=r"'A', 'B'.*`sheet`"):
        read_profile(path)
    assert_is_the_profile(read_profile(path, TableOptions(sheet="B")))


def test_formulas_that_were_never_calculated_do_not_shorten_a_profile(tmp_path):
    path = workbook(tmp_path / "a.xlsx", A=[["t_s", "i_a"], [0, 1], [5, 1], ["=A3+5", 2]])
    with pytest.raises(InputError, match="row 4"):
        read_profile(path)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("profiles") / "load.txt"


@given(
    steps=st.lists(st.tuples(st.integers(1, 10**5), st.integers(-(10**5), 10**5)), min_size=2, max_size=8),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "gbk"]),
    time_unit=st.sampled_from([("s", 1), ("min", 60), ("h", 3600)]),
    current_unit=st.sampled_from([("A", 1), ("mA", 1e-3)]),
    header=st.sampled_from(["Time({})|Current({})", "t/{}|I/{}", "# time_{}|current_{}", "时间|电流\n{}|{}"]),
    form=st.sampled_from([".2f", ".6e", ".10g"]),
)
def test_a_written_profile_reads_back(scratch, steps, marks, encoding, time_unit, current_unit, header, form):
    time, current = np.cumsum([s[0] for s in steps]) / 100, np.array([s[1] for s in steps]) / 100
    rows = [f"{t:{form}}|{i:{form}}".replace(".", marks[1]) for t, i in zip(time, current, strict=True)]
    text = "\n".join([header.format(time_unit[0], current_unit[0]), *rows]).replace("|", marks[0])
    scratch.write_bytes(text.encode(encoding))
    profile = read_profile(scratch)
    assert profile.time_s == pytest.approx((time - time[0]) * time_unit[1])
    assert profile.values == pytest.approx(current * current_unit[1])


WORDS = "time t_s Date current i_a voltage soc ocv capacity cell State duration_s C D s mA 0 1 2 -3 1,5 2.250"
WORDS += ' 1e999 nan 0:01 1:02:03 99:99 2024-01-02 01/02/2024 31/31/99 50% # " ( é'
FIELDS = st.sampled_from([*WORDS.split(), "", " "])
HEADERS = ["", "time,current", "t_s,i_a,voltage", "soc,ocv", "cell,capacity", "Date,time,power,State"]


@settings(max_examples=400)
@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    header=st.sampled_from(HEADERS),
    rows=st.lists(st.lists(st.one_of(FIELDS, st.sampled_from("0123")), min_size=1, max_size=4), max_size=5),
    delimiter=st.sampled_from(",;\t "),
    skip=st.booleans(),
)
def test_any_jumble_gives_finite_numbers_or_a_message(scratch, header, rows, delimiter, skip):
    lines = [header.split(","), *rows]
    scratch.write_text("\n".join(delimiter.join(line) for line in lines), encoding="utf-8")
    try:
        report = inspect(scratch, TableOptions(skip_bad_rows=skip))
    except InputError as error:
        assert scratch.name in str(error)
    else:
        assert report["rows"] > 0
        assert all(np.isfinite(value) for value in report.values() if isinstance(value, float))
