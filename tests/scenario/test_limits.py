"""Input that would take all memory, or for ever."""

import pytest
from support import scenario

import pybalance
from pybalance import InputError
from pybalance.runs.prepare import prepare
from pybalance.tables import toml

BLINK = {"current_a": 1.0, "duration_s": 1e-9}


@pytest.mark.parametrize(
    "load",
    [
        BLINK | {"repeat": True},
        {"steps": [BLINK, {"duration_s": 1e-9}], "repeat": True},
        {"steps": [{"steps": [BLINK | {"repeat": 10**5}], "repeat": 10**5}, {"rest": True}]},
        {"steps": [{"current_a": 1.0, "until": {"min_soc": 0.5}}, BLINK | {"repeat": True}]},
        {"profile": {"time_s": [0, 1e-9, 2e-9], "current_a": [1, 2, 0]}, "repeat": True},
    ],
)
def test_the_loads_steps_count_against_the_limit(load):
    with pytest.raises(InputError, match=r"load changes .* times.*Lengthen"):
        prepare(scenario(load=load))


@pytest.mark.parametrize(
    "load",
    [
        {"steps": [BLINK, {"duration_s": 1.0}], "repeat": True},
        {"steps": [{"duration_s": 60.0}, BLINK | {"repeat": True}]},
        {"current_a": 1.0, "duration_s": 1.0, "repeat": 10**12},
    ],
)
def test_steps_that_the_run_does_not_reach_do_not_count(load):
    prepare(scenario(load=load))


def test_a_large_pack_has_fewer_rows_and_is_told():
    run = {"max_rows": 2_000_000, "duration_s": 2e6}
    large, small = (prepare(scenario(pack={"cells": n, "soc": 0.5}, run=run)) for n in (120, 6))
    assert (large.run.max_rows, small.run.max_rows) == (100_000, 2_000_000)
    assert "run.max_rows was lowered" in large.notes[0] and not small.notes


def test_a_run_that_exhausts_the_memory_keeps_its_signals(monkeypatch):
    def due(recorder):
        if len(recorder.rows) == 5:
            raise MemoryError
        return True

    monkeypatch.setattr("pybalance.cosim.recorder.Recorder.due", due)
    with pytest.raises(pybalance.SimulationError, match="out of memory") as failure:
        pybalance.run(scenario())
    assert len(failure.value.partial.signals) == 5


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", ' "a b" ', "'a'"])
def test_a_key_of_very_many_parts_is_refused(tmp_path, line, part):
    key = ".".join([part] * 20_000)
    (tmp_path / "pack.toml").write_text(f"format = 1\n{line.format(key)}")
    with pytest.raises(InputError, match=r"pack\.toml, line 2: a key has over 100"):
        prepare(tmp_path / "pack.toml")
    with pytest.raises(InputError, match="over 100 dotted parts"):
        prepare(scenario(), {key: 1})


def test_a_results_scenario_may_be_larger_than_a_users(tmp_path, monkeypatch):
    profile = {"time_s": list(range(200)), "current_a": [1.0] * 200}
    out = pybalance.run(scenario("bleed", load={"profile": profile})).save(tmp_path / "out")
    (tmp_path / "mine.toml").write_bytes((out / "scenario.toml").read_bytes())
    monkeypatch.setattr(toml, "MOST_BYTES", 2000)
    assert pybalance.load_result(out).scenario == prepare(out).table()
    with pytest.raises(InputError, match="is larger than"):
        prepare(tmp_path / "mine.toml")
