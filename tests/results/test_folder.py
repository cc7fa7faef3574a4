import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import scenario

import pybalance
from pybalance import InputError
from pybalance.results.folder import write_folder
from pybalance.views.plots import Plot, png
from pybalance.views.report import report_file

FORMAT_1 = Path(__file__).parent / "format-1"  # never write it again: it stands for users' old results


@pytest.fixture(scope="module")
def result():
    return pybalance.run(scenario("bleed", "threshold", load={"current_a": 1.0}))


@pytest.fixture
def old(tmp_path):
    return Path(shutil.copytree(FORMAT_1, tmp_path / "old"))


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize(
    ("run", "pictures"),
    [({}, {"overview.png"}), ({"resolution": "switching", "duration_s": 0.002}, {"overview.png", "waveforms.png"})],
    ids=["averaged", "switching"],
)
def test_a_folder_reads_back_exactly_and_its_scenario_gives_the_same_result(tmp_path, run, pictures):
    profile = tmp_path / "drive.csv"
    profile.write_text("time_s,current_a\n0,1\n0.001,-0.5\n30,2\n60,0\n")
    spread = {"capacity_ah": {"mean": 2.2, "std": 0.1}}
    estimator = {"kind": "ekf", "voltage_noise_v": 0.01}
    load = {"profile": str(profile)}
    first = pybalance.run(scenario("buck-boost-chain", pack=spread, estimator=estimator, load=load, run=run))
    folder = first.save(tmp_path / "out")
    profile.unlink()
    assert set(contents(folder)) == {"summary.json", "signals.csv", "scenario.toml", "report.html"} | pictures
    for other in (pybalance.load_result(folder), pybalance.run(folder / "scenario.toml")):
        pd.testing.assert_frame_equal(other.signals, first.signals, check_exact=True)
        assert other.scenario == first.scenario
        assert other.summary | {"notes": []} == first.summary | {"notes": []}


@settings(max_examples=15)
@given(
    numbers=st.lists(st.floats(), min_size=5, max_size=5),
    words=st.lists(st.text("=+-@'\",;\n\r\t aé<01e.", min_size=0, max_size=6), min_size=5, max_size=5),
)
@example(numbers=[1.0] * 5, words=["007", "1e3", " 2", "inf", "-1"])
@example(numbers=[1.0] * 5, words=["True", "false", "TRUE", "True", "True"])
@example(numbers=[1.0] * 5, words=["", "a", "007", "nan", "'"])
@example(numbers=[1.0] * 5, words=[""] * 5)
@example(numbers=[0.1 + 0.2] * 5, words=["\r"] * 5)
def test_any_numbers_and_text_survive_and_no_text_is_a_formula(tmp_path_factory, numbers, words):
    old = pybalance.load_result(FORMAT_1)
    changed = replace(old, signals=old.signals.assign(**{"x": numbers, "=y": words}))
    folder = write_folder(changed, tmp_path_factory.mktemp("any"), lambda _: {})
    pd.testing.assert_frame_equal(pybalance.load_result(folder).signals, changed.signals, check_exact=True)
    written = pd.read_csv(folder / "signals.csv", dtype=str, keep_default_na=False).iloc[:, -1]
    assert not any(word.startswith(tuple("=+-@")) for word in [written.name, *written])


def test_a_result_of_format_1_opens_shows_itself_and_runs(tmp_path):
    old = pybalance.load_result(FORMAT_1)
    assert old.summary["name"] == "format 1" and old.signals["time_s"].tolist() == [0, 1, 2, 3, 4]
    assert old.summary["final_soc"][1] == pytest.approx(0.5 - 4 / 7920, abs=1e-12)
    assert "the run reached its duration" in repr(old)
    assert pybalance.load_result(old.save(tmp_path)).summary == old.summary
    assert pybalance.run(FORMAT_1).summary["final_soc"] == pytest.approx(old.summary["final_soc"], abs=1e-8)


def summary_with(**changes):
    return lambda data: json.dumps(json.loads(data) | changes).encode()


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("summary.json", None, "has no summary.json"),
        ("summary.json", lambda data: data[:100], "summary.json is damaged"),
        ("summary.json", lambda _: b"[]", "summary.json is damaged"),
        ("summary.json", lambda _: b'{"format": 1}', "it has no 'name'"),
        ("summary.json", summary_with(final_soc=None), "final_soc is None"),
        ("summary.json", lambda _: b'{"format": 2}', "has format 2.*Upgrade"),
        ("signals.csv", None, "has no signals.csv"),
        ("signals.csv", lambda _: b"", "signals.csv is damaged"),
        ("signals.csv", lambda data: data[:-5], "5 whole rows"),
        ("signals.csv", lambda data: b"".join(data.splitlines(True)[:-1]), "5 whole rows"),
        ("signals.csv", lambda data: data.replace(b",", b";"), "it has no 'time_s'"),
        ("signals.csv", lambda data: data.replace(b"\n1.0,", b"\none,"), "time_s holds text"),
        ("signals.csv", lambda data: bytes(range(256)), "signals.csv is damaged"),
        ("scenario.toml", lambda data: data + b"[[", "scenario.toml is not valid TOML"),
        ("scenario.toml", lambda _: b"", "scenario.toml is damaged"),
        ("scenario.toml", lambda _: b"run = 1\n[pack]", "scenario.toml is damaged"),
    ],
)
def test_damage_is_named(old, name, damage, message):
    if damage:
        (old / name).write_bytes(damage((old / name).read_bytes()))
    else:
        (old / name).unlink()
    with pytest.raises(InputError, match=message):
        pybalance.load_result(old)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, PermissionError])
@pytest.mark.parametrize("done_first", [False, True])
@pytest.mark.parametrize("move", range(8))
def test_an_earlier_result_survives_a_save_that_stops_at_any_move(old, result, monkeypatch, move, done_first, failure):
    (old / "waveforms.png").write_bytes(png(Plot(figsize=(1, 1))))
    before, real, moves, opens = contents(old), Path.replace, [], []

    def failing(source, target):
        moves.append(source)
        opens.append((old / "summary.json").exists())
        if len(moves) - 1 != move or done_first:
            real(source, target)
        if len(moves) - 1 == move:
            raise failure

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(KeyboardInterrupt if failure is KeyboardInterrupt else InputError):
        write_folder(result, old, report_file)
    assert contents(old) == before
    assert not any(opens[1 : move + 1])  # had the process been killed, no mixture would open


def test_an_earlier_result_survives_a_full_disk(old, result, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = contents(old)
    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(InputError, match=r"No space left on device.*The disk is full"):
        result.save(old)
    assert contents(old) == before


def test_saving_replaces_a_result_and_nothing_else(old, result, tmp_path):
    (old / "notes.txt").write_text("mine")
    (old / "waveforms.png").write_bytes(png(Plot(figsize=(1, 1))))
    write_folder(result, old, report_file)
    assert set(contents(old)) == {"summary.json", "signals.csv", "scenario.toml", "report.html", "notes.txt"}
    assert np.array_equal(pybalance.load_result(old).signals["soc_6"], result.signals["soc_6"])
    (tmp_path / "scenario.toml").write_text("mine")
    for place, message in ((tmp_path, "will not be replaced"), (old / "notes.txt" / "out", "no writable folder")):
        with pytest.raises(InputError, match=message):
            result.save(place)
    assert (tmp_path / "scenario.toml").read_text() == "mine"
