"""Logs of BMSs, chargers and loggers: rival columns, cells, sparse signals, dropouts, counters and the sign."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from logs import CURRENT_A, MOVED_AH, STAMPS, TIME_S, VOLTAGE_V, assert_is_the_test, said, written

from pybalance.errors import InputError
from pybalance.tables import TableOptions, inspect, read_measurement, read_profile

T, AMPS, VOLTS = {"Time (s)": TIME_S}, {"Current (A)": -CURRENT_A}, {"Voltage (V)": VOLTAGE_V}
SUPPLY_V = 12 + 0.01 * CURRENT_A
OTHER_A = np.resize([1.0, 2, 2, 1.5], 16)
REFERENCE_V = 0.2 - 0.004 * np.arange(16)

RIVALS = [
    {"Input Voltage (V)": SUPPLY_V, "Output Voltage (V)": VOLTAGE_V} | AMPS,
    {"Vin (V)": SUPPLY_V, "Vbat": VOLTAGE_V} | AMPS,
    {"Vin (V)": SUPPLY_V, "Vout (V)": VOLTAGE_V, "Iout (A)": -CURRENT_A},
    {"Voltage (V)": 12, "BattVolts": VOLTAGE_V} | AMPS,
    {"Voltage (V)": SUPPLY_V, "Battery (V)": VOLTAGE_V} | AMPS,
    {"Eingangsspannung [V]": SUPPLY_V, "Akkuspannung [V]": VOLTAGE_V} | AMPS,
    {"输入电压(V)": SUPPLY_V, "电池电压(V)": VOLTAGE_V} | AMPS,
    {"SUPPLYVOLTS": SUPPLY_V, "PACKVOLTS": VOLTAGE_V, "AVGAMPS": CURRENT_A},
    {"Potential (V)": VOLTAGE_V + REFERENCE_V, "Cell voltage (V)": VOLTAGE_V} | AMPS,
    {"E1 (V)": VOLTAGE_V + REFERENCE_V, "E2 (V)": REFERENCE_V, "E12 (V)": VOLTAGE_V} | AMPS,
    {"Rail (V)": 5, "Probe (V)": VOLTAGE_V} | AMPS,
    {"PV voltage (V)": SUPPLY_V, "PV current (A)": OTHER_A, "Bank (V)": VOLTAGE_V, "Bank (A)": CURRENT_A},
    {
        "Current_charge": OTHER_A,
        "Voltage_charge": SUPPLY_V,
        "Current_measured": -CURRENT_A,
        "Voltage_measured": VOLTAGE_V,
    },
    {"I load (A)": np.maximum(CURRENT_A, 0), "I batt (A)": -CURRENT_A} | VOLTS,
    {"Current A (A)": OTHER_A, "Current B (A)": CURRENT_A} | VOLTS,
    {"Current (A)": CURRENT_A, "Current (mA)": 1e3 * CURRENT_A} | VOLTS,
    {"Motor current (A)": OTHER_A, "Pack Amps": CURRENT_A, "Motor power (W)": 3, "Aux power (W)": 1} | VOLTS,
    {"Ewe/V": VOLTAGE_V + REFERENCE_V, "Ece/V": REFERENCE_V} | AMPS,
    {"<Ewe>/V": VOLTAGE_V + REFERENCE_V, "<Ece>/V": REFERENCE_V, "Ecell/V": VOLTAGE_V} | AMPS,
    {"Cathode potential (V)": VOLTAGE_V + REFERENCE_V, "Anode potential (mV)": 1e3 * REFERENCE_V} | AMPS,
    {"WE vs RE (V)": VOLTAGE_V + REFERENCE_V, "CE vs RE (V)": REFERENCE_V, "WE-CE (V)": VOLTAGE_V} | AMPS,
    {"U_pos (V)": VOLTAGE_V + REFERENCE_V, "U_neg (V)": REFERENCE_V, "U_cell (V)": VOLTAGE_V} | AMPS,
    {"Ewe/V": VOLTAGE_V + REFERENCE_V, "Ewe-Ece/V": VOLTAGE_V} | AMPS,
]


@pytest.mark.parametrize("columns", RIVALS, ids=lambda columns: ascii(list(columns)))
@pytest.mark.parametrize("order", [1, -1])
def test_the_batterys_own_columns_are_chosen_and_said(tmp_path, columns, order):
    path = written(tmp_path, list((T | columns).items())[::order])
    assert_is_the_test(report := inspect(path))
    assert said(report, "The voltage is") or said(report, "The current is")
    assert read_measurement(path).voltage_v == pytest.approx(VOLTAGE_V)


@pytest.mark.parametrize(
    ("columns", "option"),
    [
        ({"Current A (A)": CURRENT_A / 2, "Current B (A)": CURRENT_A} | VOLTS, "current_column"),
        ({"Probe (V)": SUPPLY_V, "Sense (V)": VOLTAGE_V} | AMPS, "voltage_column"),
        ({"SOC (%)": 50 + 100 * MOVED_AH} | VOLTS | AMPS, "sign"),
        ({"SOC (%)": 50 - 500 * MOVED_AH, "Current (A)": abs(CURRENT_A)}, "sign"),
        ({f"Pack{p} Cell{k} (V)": VOLTAGE_V for p in (1, 2) for k in (1, 2)} | AMPS, "voltage_column"),
    ],
)
def test_what_the_file_leaves_open_names_its_option(tmp_path, columns, option):
    with pytest.raises(InputError, match=f"log.csv.*`{option}`"):
        inspect(written(tmp_path, T | columns))


@pytest.mark.parametrize(
    "devices",
    [",PV Inverter,PV Inverter,SmartShunt,SmartShunt", ",Ladegerät,,Akku,", "Zone,Unit 7,Unit 7,Unit 8,Unit 8"],
)
def test_a_row_of_devices_tells_equal_names_apart(tmp_path, devices):
    columns = [("", STAMPS), ("U (V)", SUPPLY_V), ("I (A)", OTHER_A), ("U (V)", VOLTAGE_V), ("I (A)", CURRENT_A)]
    assert_is_the_test(inspect(written(tmp_path, columns, above=devices + "\n")))


CELL_NAMES = ["Cell {} (V)", "cell_voltage_{:02d}", "Vcell{}", "CellVolt[{}]", "Zelle {} [mV]", "单体电压{}(mV)", "V{}"]
CELL_NAMES += [
    "Cell{}Volts",
    "bms.cell{}_mv",
    "U{}/V",
    "Cell Voltage #{}",
    "Cellule {}",
    "C{}",
    "Bat{}_V",
    "Voltage {} (V)",
]


@given(
    name=st.sampled_from(CELL_NAMES),
    count=st.integers(2, 24),
    unused=st.integers(0, 2),
    first=st.integers(0, 1),
    string=st.sampled_from([None, "Pack voltage (V)", "Total (V)", "Voltage"]),
    random=st.randoms(use_true_random=False),
)
def test_a_log_with_a_voltage_for_each_cell_is_a_pack(tmp_path, name, count, unused, first, string, random):
    offsets, scale = np.linspace(-0.2, 0.2, count), 1e3 if "mv" in name.lower() else 1
    cells = [scale * (VOLTAGE_V + offset) for offset in offsets] + [0] * unused
    columns = {name.format(k): values for k, values in enumerate(cells, first)} | T | {"Current": CURRENT_A}
    columns |= {"Cell 1 temp": 25, "Cell 2 (°C)": 3, "Supply voltage (V)": SUPPLY_V, "Avg cell voltage": VOLTAGE_V}
    columns |= {string: count * VOLTAGE_V} if string else {}
    report = inspect(written(tmp_path, random.sample(list(columns.items()), len(columns))))
    assert_is_the_test(report, cells=count)
    assert report["cells"] == count
    extremes = (report["min_cell_voltage_v"], report["max_cell_voltage_v"])
    assert extremes == pytest.approx((VOLTAGE_V.min() - 0.2, VOLTAGE_V.max() + 0.2))


def test_taps_auxiliary_channels_and_missing_cells(tmp_path):
    taps = inspect(written(tmp_path, T | AMPS | {f"Cell {k} (V)": k * VOLTAGE_V for k in (1, 2, 3)}))
    assert (taps["cells"], taps["max_cell_voltage_v"]) == pytest.approx((3, VOLTAGE_V.max()))
    probes = inspect(written(tmp_path, T | AMPS | VOLTS | {"V1 (V)": VOLTAGE_V, "V2 (V)": VOLTAGE_V}))
    assert probes["cells"] is None
    two = {"Cell 1 (V)": VOLTAGE_V, "Cell 2 (V)": VOLTAGE_V}
    assert_is_the_test(some := inspect(written(tmp_path, T | AMPS | two | {"Pack (V)": 4 * VOLTAGE_V})), cells=4)
    assert said(some, "cells may be missing")
    assert_is_the_test(inspect(written(tmp_path, T | AMPS | two), TableOptions(voltage_column="Cell 2 (V)")))


@given(
    order=st.permutations(["Current (A)", "Voltage (V)", "SOC (%)", "Speed"]),
    lag_s=st.sampled_from([0, 0.02, 1]),
    blank=st.sampled_from(["", "NaN", "null"]),
    form=st.sampled_from(["wide", "long", "long, by signal", "long, with units"]),
)
def test_signals_that_are_logged_at_their_own_times(tmp_path, order, lag_s, blank, form):
    values = AMPS | VOLTS | {"SOC (%)": 80 - 50 * MOVED_AH, "Speed": OTHER_A}
    rows = [(t + lag_s * k, name, values[name][row]) for row, t in enumerate(TIME_S) for k, name in enumerate(order)]
    time, names, readings = zip(*(sorted(rows, key=lambda row: row[1]) if "by signal" in form else rows), strict=True)
    if form == "wide":
        columns = {name: [value if at == name else blank for _, at, value in rows] for name in order}
    elif "units" in form:
        words, _, units = zip(*(name.rstrip(")").partition(" (") for name in names), strict=True)
        columns = {"PID": words, "VALUE": readings, "UNITS": units}
    else:
        columns = {"signal": names, "value": readings}
    path = written(tmp_path, {"Time (s)": time} | columns)
    assert_is_the_test(inspect(path))
    assert read_measurement(path).voltage_v == pytest.approx(VOLTAGE_V)


def test_a_history_that_logs_only_changes(tmp_path):
    changes = [k for k in range(16) if k in (0, 15) or CURRENT_A[k] != CURRENT_A[k - 1]]
    rows = [("sensor.van_current", CURRENT_A[k], STAMPS[k]) for k in changes]
    rows.insert(1, ("sensor.van_current", "unavailable", STAMPS[1]))
    rows += [
        (f"sensor.van_cell_voltage_{cell}", v, stamp)
        for cell in (1, 2)
        for v, stamp in zip(VOLTAGE_V, STAMPS, strict=True)
    ]
    path = written(tmp_path, list(zip(["entity_id", "state", "last_changed"], zip(*rows, strict=True), strict=True)))
    assert_is_the_test(report := inspect(path), cells=2)
    assert report["cells"] == 2


def test_a_long_table_of_paths(tmp_path):
    columns = {"ts": np.tile(1.7e9 + TIME_S, 2), "topic": np.repeat(["bms/pack/current", "bms/pack/voltage"], 16)}
    assert_is_the_test(inspect(written(tmp_path, columns | {"payload": np.r_[CURRENT_A, VOLTAGE_V]})))


def test_a_long_table_of_two_batteries_is_refused(tmp_path):
    columns = {"time": np.repeat(TIME_S, 2), "site": ["a", "b"] * 16, "field": "current", "value": np.arange(32)}
    with pytest.raises(InputError, match="several values of 'site'"):
        inspect(written(tmp_path, columns))


def test_a_slow_signal_beside_a_fast_one(tmp_path):
    time = np.arange(151.0)
    current = [CURRENT_A[k // 10] if k % 10 == 0 else "" for k in range(151)]
    path = written(tmp_path, {"t_s": time, "i_a": current, "u_v": VOLTAGE_V[np.arange(151) // 10]})
    assert_is_the_test(inspect(path))


def test_empty_fields_that_may_mean_zero_are_not_held(tmp_path):
    with pytest.raises(InputError, match=r"is empty.*`skip_bad_rows`"):
        inspect(written(tmp_path, T | VOLTS | {"Current (A)": [i or "" for i in CURRENT_A]}))


@pytest.mark.parametrize("rows", [[0], [4], [4, 5], [1, 9, 15]], ids=str)
@pytest.mark.parametrize(("volts", "amps"), [(0, 0), (0, None), (65.535, 0), (655.35, 655.35), (-1, None)])
def test_a_dropout_is_no_measurement(tmp_path, rows, volts, amps):
    voltage, current = VOLTAGE_V.copy(), CURRENT_A.copy()
    voltage[rows], current[rows] = volts, current[rows] if amps is None else amps
    path = written(tmp_path, T | {"Current (A)": current, "Voltage (V)": voltage})
    assert_is_the_test(report := inspect(path))
    assert said(report, f"line {rows[0] + 2}")
    assert np.isnan(read_measurement(path).voltage_v[rows]).all()


def test_a_dropout_of_one_cell(tmp_path):
    path = written(tmp_path, T | AMPS | {"Cell 1": VOLTAGE_V, "Cell 2": np.where(TIME_S == 40, 0, VOLTAGE_V)})
    assert_is_the_test(report := inspect(path), cells=2)
    assert report["min_cell_voltage_v"] == VOLTAGE_V.min()


def test_a_voltage_that_runs_down_to_zero_is_kept(tmp_path):
    report = inspect(written(tmp_path, T | {"Current (A)": 1, "Voltage (V)": np.linspace(2.7, 0, 16)}))
    assert report["min_voltage_v"] == 0


def test_nul_bytes_are_padding_but_do_not_join_numbers(tmp_path):
    data = written(tmp_path, T | AMPS | VOLTS).read_bytes()
    for padded in (
        b"\0" * 512 + data,
        data.replace(b"\n", b"\0\n"),
        data.replace(b"\n80", b"\n" + b"\0" * 5000 + b"80"),
    ):
        (tmp_path / "a.csv").write_bytes(padded)
        assert_is_the_test(inspect(tmp_path / "a.csv"))
    (tmp_path / "a.csv").write_bytes(data.replace(b"\n150", b"\n15\0\0\x000"))
    with pytest.raises(InputError, match="line 17"):
        inspect(tmp_path / "a.csv")


COUNTERS = {
    "net": lambda out, back: {"Ah": back - out},
    "net, positive": lambda out, back: {"Ah-Throughput": out - back},
    "remaining": lambda out, back: {"Remaining capacity (mAh)": np.round(1e3 * (5 - out + back), 1)},
    "no unit": lambda out, back: {"Capacity": 1e3 * (out - back)},
    "pair": lambda out, back: {"Charge_Capacity(Ah)": back, "Discharge_Capacity(Ah)": out},
    "chinese": lambda out, back: {"充电容量(Ah)": back, "放电容量(Ah)": out},
}


@pytest.mark.parametrize("counter", COUNTERS)
@given(gaps=st.lists(st.tuples(st.integers(600, 9000), st.sampled_from([0, 0.3, 0.1, -0.22])), min_size=1, max_size=4))
def test_a_counter_fills_the_gaps(tmp_path, counter, gaps):
    steps = np.concatenate([np.r_[np.full(15, 10.0), seconds] for seconds, _ in gaps] + [np.full(15, 10.0)])
    moved = np.concatenate([np.r_[np.diff(MOVED_AH), ah] for _, ah in gaps] + [np.diff(MOVED_AH)])
    out, back = (np.r_[0, np.cumsum(np.maximum(way * moved, 0))] for way in (1, -1))
    current = np.tile(CURRENT_A, len(gaps) + 1)
    columns = {"t_s": np.r_[0, np.cumsum(steps)], "i_a": -current, "u_v": 3.9 - 0.03 * current - 0.3 * (out - back)}
    path = written(tmp_path, columns | COUNTERS[counter](out, back))
    report, profile = inspect(path), read_profile(path)
    assert (report["rows"], report["discharged_ah"]) == pytest.approx((len(current), moved.sum()), abs=1e-3)
    assert said(report, "filled from the counter") == any(ah for _, ah in gaps)
    drawn = np.r_[0, np.cumsum(profile.values[:-1] * np.diff(profile.time_s))] / 3600
    assert np.interp(columns["t_s"], profile.time_s, drawn) == pytest.approx(out - back, abs=1e-3)


def test_a_row_of_zeros_spoils_neither_the_counter_nor_the_soc(tmp_path):
    moved = np.r_[MOVED_AH, 0.5 + MOVED_AH]
    signals = {"i_a": -np.tile(CURRENT_A, 2), "u_v": np.tile(VOLTAGE_V, 2), "Ah": 5 - moved, "SOC": 90 - 20 * moved}
    columns = {name: np.where(np.isin(np.arange(32), [4, 5]), 0, values) for name, values in signals.items()}
    report = inspect(written(tmp_path, {"t_s": np.r_[TIME_S, 5000 + TIME_S]} | columns))
    assert report["discharged_ah"] == pytest.approx(moved[-1])


def test_a_counter_shows_that_a_test_was_paused(tmp_path):
    time = TIME_S + 9000 * (TIME_S > 50)
    report = inspect(written(tmp_path, {"t_s": time, "Ah": MOVED_AH} | AMPS | VOLTS))
    assert report["discharged_ah"] == pytest.approx(MOVED_AH[-1])


def test_a_counter_that_restarts_is_no_charge(tmp_path):
    columns = {"t_s": np.r_[TIME_S, 5000 + TIME_S], "i_a": np.tile(CURRENT_A, 2), "u_v": np.tile(VOLTAGE_V, 2)}
    report = inspect(written(tmp_path, columns | {"Ah": np.tile(MOVED_AH, 2)}))
    assert report["discharged_ah"] == pytest.approx(2 * MOVED_AH[-1])
    report = inspect(written(tmp_path, columns | {"Ah": 7 * np.r_[MOVED_AH, 1 + MOVED_AH]}))
    assert report["discharged_ah"] == pytest.approx(2 * MOVED_AH[-1]) and said(report, "Charge may be missing")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "level",
    [
        {"SoC": 0.5 - MOVED_AH},
        {"Ladezustand [%]": np.round(70 - 100 * MOVED_AH)},
        {"Battery level (%)": np.round(70 - 100 * MOVED_AH)},
        {"Battery (%)": 70 - 100 * MOVED_AH},
        {"DOD (%)": 100 * MOVED_AH},
        {"Remaining capacity (Ah)": 2 - MOVED_AH},
    ],
    ids=lambda level: next(iter(level)),
)
def test_the_soc_shows_the_sign(tmp_path, level, sign):
    report = inspect(written(tmp_path, T | {"Current (A)": sign * CURRENT_A} | level))
    assert report["discharged_ah"] == pytest.approx(MOVED_AH[-1])


def test_the_soc_does_not_sign_a_load_beside_other_sources(tmp_path):
    path = written(tmp_path, T | {"Load power (W)": 100, "SOC (%)": np.linspace(20, 90, 16)})
    assert inspect(path)["sign"] == "discharge-positive"


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rows", [2, 3, 5, 6, 11, 21])
@pytest.mark.parametrize("rests", ["none", "before", "after", "both", "stops at the last row"])
@pytest.mark.parametrize("shape", ["straight", "flat with a knee"])
def test_a_sparse_slow_discharge_shows_its_sign(tmp_path, sign, rows, rests, shape):
    used = np.linspace(0, 1, rows)
    volts = 4.2 - 1.2 * used if shape == "straight" else np.interp(used, [0, 0.05, 0.9, 1], [3.5, 3.33, 3.2, 2.5])
    log = [(20 * share, 0.1, v) for share, v in zip(used, volts, strict=True)]
    log = [(-0.1, 0, volts[0] + 0.01)] * (rests in ("before", "both")) + log
    log += [(20.01, 0, volts[-1] + 0.02), (21, 0, volts[-1] + 0.35)] * (rests in ("after", "both"))
    hours, current, voltage = np.array(log).T
    current[-1] *= rests != "stops at the last row"
    report = inspect(written(tmp_path, {"t_h": hours, "i_a": sign * current, "u_v": voltage}))
    assert report["discharged_ah"] == pytest.approx(2, rel=0.01)
