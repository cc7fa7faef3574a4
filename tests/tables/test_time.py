"""Dates in many forms, split over columns, beside other clocks, and across daylight saving."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from logs import CURRENT_A, STAMPS, TIME_S, VOLTAGE_V, assert_is_the_test, said, written

from pybalance.errors import InputError
from pybalance.tables import TableOptions, inspect, read_profile

SIGNALS = {"Current (A)": CURRENT_A, "Voltage (V)": VOLTAGE_V}
FORMS = [
    "%Y%m%d:%H%M%S",
    "%Y%m%d%H%M%S",
    "%Y%m%dT%H%M%SZ",
    "%Y%m%d_%H%M%S",
    "%Y%m%d %H:%M:%S",
    "%Y-%m-%d_%H-%M-%S",
    "%Y.%m.%d %H.%M.%S",
    "%Y/%m/%d %H:%M:%S:000",
    "%Y-%m-%d %H:%M:%S,000 +0100",
    "%Y-%m-%d %H:%M:%S.000000000 +0000 UTC",
    "%Y-%b-%d %H:%M:%S",
    "%Y年%m月%d日 %H时%M分%S秒",
    "%a %b %d %H:%M:%S PST %Y",
    "%a %b %d %H:%M:%S SAST %Y",
    "%a %b %d %H:%M:%S GMT+01:00 %Y",
    "%a, %d %b %Y %H:%M:%S +0100",
    "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Standard Time)",
    "%A, %B %d, %Y %I:%M:%S %p",
    "%B %d, %Y at %I:%M:%S\u202f%p",
    "%b %d, %Y @ %H:%M:%S.000",
    "%d/%b/%Y:%H:%M:%S +0000",
    "%d%b%Y:%H:%M:%S",
    "%d-%b-%y %I.%M.%S.000 %p",
]


@given(
    form=st.sampled_from(FORMS),
    start=st.datetimes(dt.datetime(2001, 1, 1), dt.datetime(2040, 1, 1)),
    step_s=st.sampled_from([1, 7, 900, 40_000, 3_000_000]),
    name=st.sampled_from(["Time", "Timestamp", "recorded", ""]),
    delimiter=st.sampled_from(",;\t"),
)
def test_a_written_date_reads_back(tmp_path, form, start, step_s, name, delimiter):
    stamps = [(start + dt.timedelta(seconds=k * step_s)).strftime(form) for k in range(6)]
    name = name if "%m%d%H" not in form else "Time"  # digits alone need the name
    profile = read_profile(written(tmp_path, {name: stamps, "Power (W)": 5}, delimiter))
    assert profile.time_s == pytest.approx(np.arange(6) * step_s)


@pytest.mark.parametrize("form", [*FORMS, "%b %d %H:%M:%S", "%a %d.%m.%Y, %H:%M:%S", "%m/%d/%y %I:%M:%S %p EST"])
def test_each_form_of_date(tmp_path, form):
    assert_is_the_test(inspect(written(tmp_path, {"Time": [s.strftime(form) for s in STAMPS]} | SIGNALS)))


@pytest.mark.parametrize(
    "stamps",
    [
        ("28. Februar 2025 23:00", "1. März 2025 01:00"),
        ("ven. 28 févr. 2025 23:00", "sam. 1 mars 2025 01:00"),
        ("31 de diciembre de 2024 23:00", "1 de enero de 2025 1:00"),
        ("mar 30 sep 2025 23:00", "mié 1 oct 2025 01:00"),
        ("31 мая 2025 г. 23:00", "1 июня 2025 г. 01:00"),
        ("2025/2/17 上午 11:30:00", "2025/2/17 下午 1:30:00"),
        ("2025. 2. 17. 오전 11:30:00", "2025. 2. 17. 오후 1:30:00"),
        ("2025-02-17 22:00", "2025-02-17 24:00"),
        ("Sun Mar 09 01:00:00 EST 2025", "Sun Mar 09 04:00:00 EDT 2025"),
        ("Sun Oct 26 2025 02:00:00 GMT+0200", "Sun Oct 26 2025 03:00:00 GMT+0100"),
        ("202502172300", "202502180100"),
    ],
    ids=lambda stamps: stamps[0].encode("ascii", "replace").decode(),
)
def test_two_hours_in_other_languages_and_zones(tmp_path, stamps):
    assert inspect(written(tmp_path, {"Time": stamps, "P (W)": 1}))["duration_s"] == 7200


SPLITS = [
    {"Year": "%Y", "Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M"},
    {"Minute": "%M", "Stunde": "%H", "Tag": "%d", "Monat": "%m", "Jahr": "%y"},
    {"YYYY": "%Y", "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M", "ss": "%S"},
    {"年": "%Y", "月": "%m", "日": "%d", "时": "%H", "分": "%M"},
    {"YEAR": "%Y", "DOY": "%j", "HR": "%H", "MIN": "%M"},
    {"Month": "%m", "Day": "%d", "Hour": "%H", "Minute": "%M"},
    {"Month": "%b", "Day": "%d", "Hour": "%H", "Minute": "%M"},
    {"Day": "%d", "Hour": "%H", "Minute": "%M"},
    {"Year": "%Y", "Month": "%m", "Day": "%d", "Time": "%H:%M"},
    {"Date": "%Y-%m-%d", "Hour": "%H", "Minute": "%M"},
    {"Date": "%Y-%m-%d", "Hour": "%H:%M"},
    {"Date": "%Y%m%d", "Time": "%H:%M:%S"},
    {"Date": "%Y%m%d", "Time": "%H%M%S"},
    {"Datum": "%Y-%m-%d", "Uhrzeit": "%H:%M"},
    {"Fecha": "%d %b %Y", "Hora": "%H:%M"},
    {"Day": "%a", "Timestamp": "%Y-%m-%d %H:%M", "Hour": "%H", "Month": "%m"},
]


@pytest.mark.parametrize("parts", SPLITS, ids=lambda parts: ascii(list(parts.values())))
@pytest.mark.parametrize("day", [(2024, 2, 28), (2025, 2, 28), (2024, 12, 31), (2025, 6, 10)], ids=str)
def test_a_date_split_over_columns(tmp_path, parts, day):
    stamps = [dt.datetime(*day, 14) + dt.timedelta(minutes=45 * k) for k in range(60)]
    columns = {name: [stamp.strftime(form) for stamp in stamps] for name, form in parts.items()}
    path = written(tmp_path, columns | {"Load (kW)": 1}, above="Site report,,\n")
    assert read_profile(path).time_s == pytest.approx(np.arange(60) * 2700)


def test_hours_that_count_from_1_to_24(tmp_path):
    path = written(tmp_path, {"Day": [1] * 24 + [2] * 24, "Hour": [*range(1, 25)] * 2, "P (W)": 1})
    assert inspect(path)["duration_s"] == 47 * 3600


def test_one_time_in_two_units_is_not_a_split_date(tmp_path):
    assert_is_the_test(inspect(written(tmp_path, {"Minutes": TIME_S / 60, "Seconds": TIME_S} | SIGNALS)))
    path = written(tmp_path, {"Day": np.arange(72) // 24 + 1, "Hour": np.arange(72), "P (W)": 1})
    assert inspect(path)["duration_s"] == 71 * 3600


def test_an_impossible_day_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 3: 'Day' holds '31'"):
        inspect(written(tmp_path, {"Month": [4, 4, 5], "Day": [30, 31, 1], "Hour": 0, "P (W)": 1}))


@pytest.mark.parametrize(("stated", "true_s"), [("s", 1e-3), ("s", 60), ("h", 1), ("ms", 1), ("min", 3600)])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M"])
def test_the_dates_overrule_a_wrong_unit(tmp_path, stated, true_s, form):
    path = written(
        tmp_path, {"Date": [s.strftime(form) for s in STAMPS], f"Time ({stated})": TIME_S / true_s} | SIGNALS
    )
    assert_is_the_test(report := inspect(path))
    assert said(report, f"says {stated}, but the dates")
    assert inspect(path, TableOptions(time_unit=stated))["units"]["time"] == stated


@pytest.mark.parametrize("stamps", [45_705.4 + TIME_S / 86_400, 1.7e9 + TIME_S], ids=["a spreadsheet's", "Unix"])
def test_stamps_that_are_numbers_overrule_it_too(tmp_path, stamps):
    assert_is_the_test(inspect(written(tmp_path, {"Date_Time": stamps, "Test time (s)": 1e3 * TIME_S} | SIGNALS)))


def test_a_total_under_the_dates_is_no_sample(tmp_path):
    path = written(tmp_path, {"Date": STAMPS, "Test time (s)": TIME_S} | SIGNALS)
    path.write_text(path.read_text() + "Total,1200,12,62.7\n")
    assert_is_the_test(inspect(path))


def test_a_chosen_time_of_day_keeps_its_date(tmp_path):
    path = written(tmp_path, {"Date": ["2025-01-20", "2025-01-22"], "Time": ["08:00:00", "09:00:00"], "P (W)": 1})
    assert inspect(path, TableOptions(time_column="Time"))["duration_s"] == 49 * 3600


def test_a_timer_that_fits_no_unit_is_refused(tmp_path):
    path = written(tmp_path, {"Date": STAMPS, "Time (s)": TIME_S * 10} | SIGNALS)
    with pytest.raises(InputError, match=r"keep pace.*`time_column`"):
        inspect(path)
    assert_is_the_test(inspect(path, TableOptions(time_column="Date")))


@pytest.mark.parametrize("pause_s", [150, 500, 9000, 540_000])
def test_a_pause_does_not_change_the_unit(tmp_path, pause_s):
    stamps = [stamp + dt.timedelta(seconds=pause_s * (k > 8)) for k, stamp in enumerate(STAMPS)]
    assert_is_the_test(inspect(written(tmp_path, {"Date": stamps, "Test time (s)": TIME_S} | SIGNALS)))


@pytest.mark.parametrize(
    "clocks",
    [
        {"Unix time": (1_739_783_100 + TIME_S) * 1000, "Date": [f"{s:%Y-%m-%d %H:%M}" for s in STAMPS]},
        {"UTC": [s - dt.timedelta(hours=2) for s in STAMPS], "Timestamp": STAMPS},
        {"Elapsed (min)": TIME_S / 60, "Run time (s)": TIME_S + 30},
        {"GPS Time": STAMPS, "Device Time": [f"{s:%d-%b-%Y %H:%M:%S}.250" for s in STAMPS]},
        {"Local time": [f"{s:%H:%M:%S}" for s in STAMPS], "Epoch": 1_739_783_100 + TIME_S},
        {"Local time": [f"{s:%H:%M}" for s in STAMPS], "Epoch": 1_739_783_100 + TIME_S},
    ],
    ids=lambda clocks: " and ".join(clocks),
)
def test_of_clocks_that_agree_the_finest_is_used(tmp_path, clocks):
    assert_is_the_test(inspect(written(tmp_path, clocks | SIGNALS)))


def test_clocks_that_disagree_need_a_choice(tmp_path):
    with pytest.raises(InputError, match="`time_column`"):
        inspect(written(tmp_path, {"Elapsed (s)": TIME_S, "Run time (s)": 2 * TIME_S} | SIGNALS))


def local(zone, change_utc, offsets_s):
    moments = (dt.datetime(*change_utc, tzinfo=dt.UTC) + dt.timedelta(seconds=int(s)) for s in offsets_s)
    return [moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None) for moment in moments]


CHANGES = [
    ("Europe/Berlin", (2025, 3, 30, 1)),
    ("Europe/Berlin", (2025, 10, 26, 1)),
    ("Europe/London", (2024, 3, 31, 1)),
    ("America/Denver", (2025, 3, 9, 9)),
    ("America/Denver", (2025, 11, 2, 8)),
    ("Australia/Sydney", (2025, 10, 4, 16)),
]


@pytest.mark.parametrize(("zone", "change"), CHANGES, ids=str)
@pytest.mark.parametrize("step_s", [10, 900, 3600])
@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_daylight_saving_is_no_time(tmp_path, zone, change, step_s, order):
    path = written(tmp_path, {"Time": local(zone, change, np.arange(-10, 10) * step_s)[::order], "P (W)": 1})
    for options in (None, TableOptions(time_zone=zone)):
        profile = read_profile(path, options)
        assert profile.time_s == pytest.approx(np.arange(20) * step_s)
        assert any("daylight saving" in note for note in profile.notes)


def test_a_step_timer_shows_whether_an_hour_passed(tmp_path):
    offsets = np.arange(-5, 5) * 60
    elsewhere = local("Africa/Cairo", (2025, 4, 24, 22), offsets)
    report = inspect(written(tmp_path, {"Date": elsewhere, "Step time (s)": offsets + 300, "P (W)": 1}))
    assert report["duration_s"] == 540 and said(report, "timer")
    stamps = local(*CHANGES[0], offsets)
    path = written(tmp_path, {"Date": stamps, "Step time (s)": offsets + 300 + 3600 * (offsets >= 0), "P (W)": 1})
    assert inspect(path)["duration_s"] == 4140


def test_a_gap_that_may_be_real_is_kept(tmp_path):
    path = written(tmp_path, {"Time": local(*CHANGES[0], np.arange(-5, 5) * 60), "P (W)": 1})
    assert inspect(path, TableOptions(time_zone="UTC"))["duration_s"] == 4140
    with pytest.raises(InputError, match="`time_zone`"):
        inspect(path, TableOptions(time_zone="Berlin"))
    report = inspect(written(tmp_path, {"Time": local(*CHANGES[0], [-120, -60, 5000, 5060]), "P (W)": 1}))
    assert report["duration_s"] == 8780 and said(report, "`time_zone`")
    other_day = local("UTC", (2025, 3, 29, 2), [-120, -60, 3600, 3660])
    assert inspect(written(tmp_path, {"Time": other_day, "P (W)": 1}))["duration_s"] == 3780
