"""Temperatures: of a test, over time on their own, and in a table of cells."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import said, written

from pybalance.errors import InputError
from pybalance.tables import TableOptions, inspect, read_cell_table, read_measurement, read_temperature_profile

TIME_S = 10.0 * np.arange(60)
CURRENT_A = np.repeat([0, 2.0, 0, -1.0], 15)
TEST = {"Time (s)": TIME_S, "Current (A)": CURRENT_A, "Voltage (V)": np.round(3.7 - 0.05 * CURRENT_A, 4)}
CASE_C, AIR_C = 24 + 0.125 * np.arange(60), 23 + np.resize([0, 0.25], 60)


def measured(folder, columns, **options):
    return read_measurement(written(folder, TEST | columns), TableOptions(**options))


def typed(folder, text):
    (folder / "typed.csv").write_text(text, encoding="utf-8")
    return folder / "typed.csv"


@pytest.mark.parametrize(
    ("cell", "air"),
    [
        ("case_c", "air_c"),
        ("Aux_Temperature_1 (C)", "Chamber (°C)"),
        ("Battery_Temp_degC", "Chamber_Temp_degC"),
        ("surface_temperature_celsius", "ambient_temperature_celsius"),
        ("Temperature/°C", "T_amb"),
        ("LogTemp001", "EV Temp"),
        ("T1[°C]", "Tamb [℃]"),
        ("T", "Ambient"),
        ("Tcell", "AirTemp"),
        ("BatTemp", "Temperature (ambient)"),
        ("Thermocouple 2", "Temperature setpoint (C)"),
        ("Zelltemperatur in °C", "Umgebungstemperatur"),
        ("Température (°C)", "Température ambiante"),
        ("电池温度(℃)", "环境温度(℃)"),
    ],
)
def test_both_are_found_by_name(tmp_path, cell, air):
    test = measured(tmp_path, {air: AIR_C, "MOSFET temp (°C)": 60.5, cell: CASE_C})
    assert test.temperature_c == pytest.approx(CASE_C) and test.ambient_c == pytest.approx(AIR_C)


@pytest.mark.parametrize(
    "name",
    [
        "Cycle C",
        "Rate (C)",
        "Aux_dT/dt_1 (C/s)",
        "CPU (°C)",
        "Max temp",
        "Attempt",
        "Chamber",
        "Air pressure (hPa)",
        "TC_Counter1",
        "ΔT (K)",
        "Chamber humidity (%)",
        "Temp (0.1°C)",
        "Temp x10",
        "Tab weld temp",
        "Loss at 25 °C",
    ],
)
def test_other_things_are_not_taken(tmp_path, name):
    test = measured(tmp_path, {name: CASE_C})
    assert test.temperature_c is None and test.ambient_c is None


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"Temp (K)": CASE_C + 273.15}, {}),
        ({"Temp": CASE_C + 273.15}, {}),
        ({"temp_f": CASE_C * 1.8 + 32}, {}),
        ({"TempF": CASE_C * 1.8 + 32}, {}),
        ({"Cell (°F)": CASE_C * 1.8 + 32}, {}),
        ({"Temp": [f"{value * 1.8 + 32:.4f} °F" for value in CASE_C]}, {}),
        ({"Temp": CASE_C * 1.8 + 32, "Air (°F)": 73}, {}),
        ({"x": CASE_C * 1.8 + 32}, {"temperature_column": "x", "temperature_unit": "F"}),
        ({"T1": 0, "T2": -9999, "T3": CASE_C, "T4": AIR_C}, {}),
    ],
)
def test_units_and_spare_channels(tmp_path, columns, options):
    assert measured(tmp_path, columns, **options).temperature_c == pytest.approx(CASE_C, abs=1e-3)


def test_the_unit_option_spares_a_column_that_states_its_own(tmp_path):
    test = measured(tmp_path, {"Temp": CASE_C * 1.8 + 32, "Air (°C)": AIR_C}, temperature_unit="F")
    assert test.temperature_c == pytest.approx(CASE_C) and test.ambient_c == pytest.approx(AIR_C)


@pytest.mark.parametrize(
    "values",
    [0, -9999, -40, 6553.5, -273.15, "OPEN", "nan", 77.5, 253, np.where(TIME_S < 200, CASE_C, 0)],
    ids=lambda values: str(values)[:8],
)
def test_an_absurd_or_unclear_sensor_gives_a_note(tmp_path, values):
    test = measured(tmp_path, {"Cell temp": values})
    assert test.temperature_c is None and any("Not used" in note and "'Cell temp'" in note for note in test.notes)


@pytest.mark.parametrize("stand_in", ["", "0", "-9999", "85", "err", "110"])
def test_dropouts_are_filled(tmp_path, stand_in):
    test = measured(tmp_path, {"Temp (C)": [stand_in if k in (7, 8, 30) else c for k, c in enumerate(CASE_C)]})
    assert test.temperature_c == pytest.approx(CASE_C) and said(vars(test), "3 row(s)")


def test_a_chamber_at_zero_counts_if_the_cell_bears_it_out(tmp_path):
    assert not measured(tmp_path, {"case_c": CASE_C - 24, "chamber_c": 0}).ambient_c.any()
    assert measured(tmp_path, {"case_c": CASE_C, "chamber_c": 0}).ambient_c is None
    assert measured(tmp_path, {"chamber_c": 0}, ambient_c=5).ambient_c.tolist() == [5] * 60


def test_sensors_that_disagree_are_left_to_the_option(tmp_path):
    columns = {"T1": CASE_C, "T2": CASE_C + 20}
    assert said(vars(test := measured(tmp_path, columns)), "`temperature_column`") and test.temperature_c is None
    test = measured(tmp_path, columns, ambient_column="T1")
    assert test.temperature_c == pytest.approx(CASE_C + 20) and test.ambient_c == pytest.approx(CASE_C)


FIELDS = [
    "",
    "0",
    "25",
    "25.5",
    '"25,5"',
    '"1,234"',
    "-9999",
    "nan",
    "inf",
    "1e400",
    "77 °F",
    "20 C",
    "3 V",
    "x",
    "298",
]


@settings(max_examples=60)
@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(runs=st.lists(st.tuples(st.sampled_from(FIELDS), st.integers(1, 40)), min_size=1, max_size=6))
def test_no_temperature_spoils_a_test(tmp_path, runs):
    fields = np.resize([field for field, count in runs for _ in range(count)], 60)
    rows = [f"{t},{i},{v},{a},{b}" for t, i, v, a, b in zip(*TEST.values(), fields, fields[::-1], strict=True)]
    test = read_measurement(typed(tmp_path, "\n".join([",".join([*TEST, "Temp", "Ambient (C)"]), *rows])))
    assert test.current_a == pytest.approx(CURRENT_A) and test.voltage_v == pytest.approx(TEST["Voltage (V)"])
    for values in (test.temperature_c, test.ambient_c):
        assert values is None or (len(values) == 60 and (np.abs(values) <= 150).all())


def test_a_long_table_reads_though_two_sensors_share_a_name(tmp_path):
    rows = ["time,signal,value,device"]
    for t, i, v, c in zip(*TEST.values(), CASE_C, strict=True):
        rows += [f"{t},current,{i},a", f"{t},voltage,{v},a", f"{t},cell temp,{c},a"]
        rows += [f"{t},ambient,20,a", f"{t},ambient,30,b"]
    test = read_measurement(typed(tmp_path, "\n".join(rows)))
    assert test.temperature_c == pytest.approx(CASE_C) and test.ambient_c is None


WEATHER = {
    "plain": "0,10\n3600,-5\n7200,20\n",
    "symbols": "t,T\n0,10\n3600,-5\n7200,20\n",
    "hours": "hour,temp_f\n0,50\n1,23\n2,68\n",
    "unit row": "Time;Temperature\nh;°F\n0;50\n1;23\n2;68\n",
    "lone unit": "Date,Temperature\n,°F\n2024-01-01 00:00,50\n2024-01-01 01:00,23\n2024-01-01 02:00,68\n",
    "preamble": "latitude,longitude,elevation,utc_offset_seconds\n52.5,13.4,38,0\n\n"
    "time,dew_point_2m (°C),temperature_2m (°C),apparent_temperature (°C),soil_temperature_0cm (°C)\n"
    "2024-01-01T00:00,1,10,2,3\n2024-01-01T01:00,1,-5,2,3\n2024-01-01T02:00,1,20,2,3\n",
    "parts": "YEAR,MO,DY,HR,T2M,RH2M\n2024,1,31,23,10,80\n2024,2,1,0,-5,80\n2024,2,1,1,20,80\n",
    "chamber": "Time (min),Setpoint (C),Chamber (C),Cell (C)\n120,1,20,3\n60,1,-5,3\n0,1,10,3\n",
    "long": "entity_id,state,last_changed\nsensor.outdoor_temperature,10,2024-01-01T00:00:00Z\n"
    "sensor.outdoor_temperature,-5,2024-01-01T01:00:00Z\nsensor.outdoor_temperature,20,2024-01-01T02:00:00Z\n"
    "sensor.humidity,55,2024-01-01T00:30:00Z\n",
}


@pytest.mark.parametrize("name", WEATHER)
def test_a_temperature_over_time(tmp_path, name):
    profile = read_temperature_profile(path := typed(tmp_path, WEATHER[name]))
    assert profile.time_s == pytest.approx([0, 3600, 7200]) and profile.temperature_c == pytest.approx([10, -5, 20])
    report = inspect(path, TableOptions(temperature_unit="C") if name == "plain" else None)
    assert report["kind"] == "temperature"
    assert [report[key] for key in ("duration_s", "min_ambient_c", "max_ambient_c")] == pytest.approx([7200, -5, 20])


@pytest.mark.parametrize("text", ["time_s,air_c\n0,25\n100,25\n100,0\n300,0\n", "Duration (s),air_c\n100,25\n200,0\n"])
def test_a_step_stays_a_step(tmp_path, text):
    profile = read_temperature_profile(typed(tmp_path, text))
    assert (np.diff(profile.time_s) > 0).all() and profile.time_s[-1] == 300
    assert np.interp([50, 99.9, 100, 250], profile.time_s, profile.temperature_c) == pytest.approx([25, 25, 0, 0])


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("time_s,Indoor (°C),Outdoor (°C)\n0,20,5\n60,21,6\n", "could each be.*`ambient_column`"),
        ("time_s,T1,T2\n0,20,5\n60,21,6\n", "could each be.*`ambient_column`"),
        ("time_s,temp\n0,68\n60,75\n", "C or F.*`temperature_unit`"),
        ("time_s,current_a\n0,1\n60,2\n", "no temperature column"),
        ("time_s,humidity\n0,40\n60,45\n", "no temperature column"),
        ("time_s,air_c\n0,-9999\n60,-9999\n", "-9999"),
        ("air_c,wind\n20,1\n21,2\n", "`time_column`"),
        ("time_s,air_c\n" + "".join(f"{k},0\n" for k in range(30)), "unplugged.*`ambient_column`"),
    ],
)
def test_an_unclear_profile_is_refused(tmp_path, text, remedy):
    with pytest.raises(InputError, match=f"typed.csv.*{remedy}"):
        read_temperature_profile(typed(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "cell,ambient_c,heat_capacity_j_per_k,cooling_w_per_k,hysteresis_v\n2,35,80,0.2,0.02\n1,0,70,0.1,0.01\n",
        "Ambient (°F);Heat capacity (kJ/K);Cooling [mW/K];Hysteresis (mV)\n32;0,07;100;10\n95;0,08;200;20\n",
        "T_amb,Thermal mass J/K,Cooling (W/°C),Hysteresis voltage\n0,70,0.1,10 mV\n35,80,0.2,20 mV\n",
    ],
)
def test_a_table_of_cells_gives_heat_and_hysteresis_and_nothing_else(tmp_path, text):
    columns = read_cell_table(typed(tmp_path, text)).columns
    assert {key: np.round(values, 9).tolist() for key, values in columns.items()} == {
        "ambient_c": [0, 35],
        "heat_capacity_j_per_k": [70, 80],
        "cooling_w_per_k": [0.1, 0.2],
        "hysteresis_v": [0.01, 0.02],
    }


@pytest.mark.parametrize(
    "name", ["temperature_c", "Cell temp (°C)", "Chamber (°C)", "Cooling", "Specific heat capacity (J/kg/K)"]
)
def test_how_the_cells_were_measured_is_not_used(tmp_path, name):
    table = read_cell_table(typed(tmp_path, f"soc,{name}\n0.5,25\n0.6,26\n"))
    assert list(table.columns) == ["soc"] and said(vars(table), f"Not used: '{name}'")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("soc,ambient_c\n0.5,25\n0.6,-9999\n", "line 3.*out of range"),
        ("soc,ambient_c\n0.5,25\n0.6,\n", "line 3.*empty"),
        ("soc,hysteresis\n0.5,12\n0.6,14\n", "V or mV"),
        ("soc,hysteresis_v\n0.5,12\n0.6,14\n", "out of range"),
        ("soc,cooling_w_per_k\n0.5,-1\n0.6,1\n", "out of range"),
        ("soc,Heat capacity (J/kg/K)\n0.5,900\n0.6,900\n", "not a known unit"),
        ("time_s,ambient_c\n0,25\n60,26\n", "no column of cell values"),
    ],
)
def test_bad_values_in_a_table_of_cells_are_refused(tmp_path, text, problem):
    with pytest.raises(InputError, match=problem):
        read_cell_table(typed(tmp_path, text))
