"""Cycler exports: one made-up test in each maker's layout, and the public samples."""

import numpy as np
import pytest

from pybalance.errors import InputError
from pybalance.tables import TableOptions, inspect, read_measurement, read_profile

TIME_S = np.arange(40) * 30.0
CURRENT_A = np.repeat([0, 2.0, 0, -1.0], 10)
VOLTAGE_V = 3.7 - 0.05 * CURRENT_A - 1e-3 * np.cumsum(CURRENT_A)

# A header, and a row in which i is in A with charge positive, as most cyclers have it.
LAYOUTS = {
    "arbin": (
        "Data_Point,Test_Time(s),Step_Time(s),Current(A),Voltage(V),dV/dt(V/s),Aux_Voltage_1(V)",
        "{k},{t},{step},{i},{v},0,1",
    ),
    "basytec": (
        "~Result file\n~\n~Time[h]\tt-Step[h]\tCommand\tU[V]\tI[A]\tT1[°C]",
        "{h}\t0\t{word}\t{v}\t{i}\t25",
    ),
    "biologic": (
        "EC-Lab ASCII FILE\nmode\ttime/s\tcontrol/mA\t<Ewe/V>\t<I>/mA\ttime/h\t",
        "1\t{t}\t7\t{v}\t{ma}\t{h}",
    ),
    "bitrode": (
        "Exclude,Time(s),StepTime(s),Current(A),Voltage(V),Power(W),Mode,",
        "No,{t},{step},{i},{v},0,{short},",
    ),
    "digatron": (
        "Battery Name,A\nNominal Current, 3\n\n"
        "Time Stamp,Step,Status,Prog Time,Step Time,Voltage,Current,Cnt,\n,,,,,[V],[A],[Cnt],",
        "11/7/2018 5:08:07 PM,3,{short},{clock},00:00:01.000,{v},{i},2,",
    ),
    "gamry": (
        "CURVE\tTABLE\t40\n\tPt\tT\tVf\tIm\tVu\tSig\n\t#\ts\tV vs. Ref.\tA\tV\tV",
        "\t{k}\t{t}\t{v}\t{i}\t0\t0.5",
    ),
    "maccor, unsigned": (
        "Date of Test:\t1/2/2021\nRec#\tTestTime\tAmps\tVolts\tState",
        "{k}\t  0d {clock}\t{size}\t{v}\t{letter}",
    ),
    "neware, chinese": (
        "数据序号,工步类型,时间,总时间,电流(mA),电压(V)",
        "{k},{chinese},00:00:01,{clock},{ma},{v}",
    ),
    "novonix": ("[Data]\nRun Time (h),Step Time (h),Current (A),Potential (V)", "{h},0,{i},{v}"),
    "pec": ("Total Time (Seconds),Voltage (mV),Current (mA)", "{t},{mv},{ma}"),
    "logger, discharge positive": ("t,I,U", "{t},{out},{v}"),
}


def export(tmp_path, header, row, tail=""):
    lines = [header]
    for k, (t, out, v) in enumerate(zip(TIME_S, CURRENT_A, VOLTAGE_V, strict=True)):
        state = int(np.sign(out))
        words = {
            "word": ["Pause", "Discharge", "Charge"][state],
            "short": ["PAU", "DCH", "CHA"][state],
            "letter": "RDC"[state],
            "chinese": ["搁置", "恒流放电", "恒流充电"][state],
            "clock": f"00:{t // 60:02.0f}:{t % 60:06.3f}",
        }
        currents = {"i": -out, "ma": -1e3 * out, "out": out, "size": abs(out)}
        lines.append(row.format(k=k, t=t, h=t / 3600, step=t % 300, v=v, mv=1e3 * v, **currents, **words))
    path = tmp_path / "export.txt"
    path.write_text("\n".join(lines) + "\n" + tail, encoding="utf-8")
    return path


@pytest.mark.parametrize("maker", LAYOUTS)
def test_each_layout_gives_the_same_test(tmp_path, maker):
    test = read_measurement(export(tmp_path, *LAYOUTS[maker]))
    assert test.time_s == pytest.approx(TIME_S)
    assert test.current_a == pytest.approx(CURRENT_A)
    assert test.voltage_v == pytest.approx(VOLTAGE_V)
    assert any("Discharge is" in note or "gave the direction" in note for note in test.notes)


def test_a_cut_last_line_is_left_out_and_said(tmp_path):
    test = read_measurement(export(tmp_path, *LAYOUTS["pec"], tail="1200,36\n"))
    assert test.voltage_v == pytest.approx(VOLTAGE_V)
    assert "Line 42, the last, is cut short and was left out." in test.notes


def test_a_current_without_sign_or_state_is_refused(tmp_path):
    with pytest.raises(InputError, match="`sign`"):
        read_measurement(export(tmp_path, "t_s,i_a,u_v", "{t},{size},{v}"))


def test_millivolts_under_a_header_of_volts_are_refused(tmp_path):
    path = export(tmp_path, "t_s,Amps,Volts", "{t},{i},{mv}")
    with pytest.raises(InputError, match="`voltage_unit`"):
        read_measurement(path)
    assert read_measurement(path, TableOptions(voltage_unit="mV")).voltage_v == pytest.approx(VOLTAGE_V)


def test_a_pulse_is_not_held_until_the_rests_first_row(tmp_path):
    rows = [(t, 3.6, 3.6) for t in range(11)] + [(t, 0, 3.7) for t in (70, 130, 190)]
    path = tmp_path / "pulse.csv"
    path.write_text("t_s,i_a,u_v\n" + "".join(f"{t},{i},{v}\n" for t, i, v in rows))
    profile = read_profile(path)
    assert profile.values[:-1] @ np.diff(profile.time_s) == pytest.approx(36, rel=0.01)
    assert inspect(path)["discharged_ah"] == pytest.approx(0.01, rel=0.01)


def test_a_load_held_through_a_pause_in_logging_is_said(tmp_path):
    notes = read_measurement(export(tmp_path, *LAYOUTS["pec"], tail="90000,3700,0\n")).notes
    assert any("88830 s after line 41" in note for note in notes)


@pytest.mark.parametrize(
    ("name", "duration_s", "counter_ah", "volts"),
    [
        ("plett-a123/A123_OCV_P25_S1.csv", 103868, 2.0602, (2.0, 3.585)),
        ("plett-a123/A123_OCV_P25_S3.csv", 104069, -2.0630, (2.126, 3.6)),
        ("cycler-exports/sample_data_maccor.csv", 13.06, -0.024, (3.668, 3.716)),
        ("cycler-exports/Sample_data_biologic_CA1.txt", 139.5, 0.03237, (3.485, 3.518)),
        (
            "cycler-exports/bs542_004_gr_li_50ua_50mv_1v_191020_Channel_11.xlsx",
            1204800,
            0.005352,
            (0.05, 2.641),
        ),
        ("cycler-exports/maccor_two.txt", 212 * 60, 0, (0.1377, 0.1514)),
    ],
)
def test_public_exports_agree_with_the_cyclers_own_counters(measured_data, name, duration_s, counter_ah, volts):
    report = inspect(measured_data / name)
    assert report["duration_s"] == pytest.approx(duration_s, rel=1e-3)
    assert report["discharged_ah"] == pytest.approx(counter_ah, rel=2e-3)
    assert (report["min_voltage_v"], report["max_voltage_v"]) == pytest.approx(volts, abs=1e-3)


@pytest.mark.parametrize(
    ("pattern", "rows", "sign"),
    [
        ("aboutenergy/NMC*Co20.csv", 7539, "negative"),
        ("aboutenergy/NMC*1C.csv", 3730, "negative"),
        ("aboutenergy/NMC*DriveCycle.csv", 8394, "negative"),
        ("aboutenergy/LFP*Co20.csv", 7454, "negative"),
        ("aboutenergy/LFP*1C.csv", 3500, "negative"),
        ("aboutenergy/LFP*DriveCycle.csv", 8378, "negative"),
        ("plett-a123/*DYN*", 36880, "positive"),
        ("cycler-exports/*arbin.csv", 13, "negative"),
        ("cycler-exports/SINTEF*", 13086 - 19, "negative"),
        ("cycler-exports/nw_*", 3000 - 3 - 33 - 35, "negative"),  # headers, summaries and repeated stamps
        ("pybamm/US06.csv", 601, "positive"),
        ("pybamm/UDDS.csv", 1370, "positive"),
        ("pybamm/WLTC.csv", 18001, "positive"),
    ],
)
def test_public_files_keep_their_rows_and_published_sign(measured_data, pattern, rows, sign):
    (path,) = measured_data.glob(pattern)
    report = inspect(path)
    assert (report["rows"], report["sign"]) == (rows, f"discharge-{sign}")
