"""C files and shared libraries as controllers."""

import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT, command, scenario

import pybalance
from pybalance import InputError
from pybalance.firmware.build import host_program
from pybalance.native.compiler import compile_c, find_compiler
from pybalance.resources import FIRMWARE_HEADER
from pybalance.runs.prepare import prepare
from pybalance.runs.run import run_design

EXAMPLE = ROOT / "examples" / "firmware"
COUNT = 'static int calls; seen->record("calls", ++calls);'


def signals(kind, overrides=None, **keys):
    plan = scenario("bleed", {"kind": kind, **keys}, run={"duration_s": 5})
    return run_design(prepare(plan, overrides), bound=False).signals


@pytest.mark.parametrize(("delta_mv", "seed"), [(15, None), pytest.param(25, 1, marks=pytest.mark.slow)])
def test_the_example_equals_its_python_twin(delta_mv, seed):
    noisy = {"estimator.voltage_noise_v": 0.003, "estimator.seed": seed} if seed else {}
    twin = {"controller.kind": "twin.py:Twin", "controller.defines": None, "controller.start_delta_mv": delta_mv}
    ours, theirs = (
        run_design(prepare(EXAMPLE / "firmware.toml", noisy | {"run.duration_s": 4000} | keys), bound=False)
        for keys in ({"controller.defines.START_DELTA_MV": delta_mv}, twin)
    )
    pd.testing.assert_frame_equal(ours.signals, theirs.signals, check_exact=True)
    assert ours.summary["loss_j"] == theirs.summary["loss_j"] > 1000
    assert {0, 3} <= set(ours.signals["bleeding"])


def test_our_c_has_no_warnings(tmp_path):
    assert host_program().with_name("warnings.txt").read_text() == ""
    files = [str(file) for file in EXAMPLE.glob("*.c")]
    assert compile_c(["-c", "-pedantic", "-DCELL_COUNT=8", "-I", str(FIRMWARE_HEADER.parent), *files], tmp_path) == ""


def test_it_sees_what_a_python_controller_sees(rule):
    scalars = ("time_s", "pack_current_a", "pack_voltage_v")
    arrays = ("voltage_v", "soc", "temperature_c", "current_a")
    body = [f'seen->record("seen_{name}", seen->{name});' for name in (*scalars, "cells", "channels", "tick_s")]
    body += [f'seen->record("seen_{name}", seen->{name}[4]);' for name in (*arrays, "capacity_ah", "rating_a")]
    changes = {"load.current_a": 1.5, "pack.ambient_c": [20, 21, 22, 23, 24, 25], "balancer.current_a": 0.05}
    found, seen = signals(rule("\n".join(body)), changes).iloc[:-1], []
    run_design(prepare(scenario("bleed", run={"duration_s": 5}), changes, controller=seen.append), bound=False)
    for name in scalars + arrays:
        values = [getattr(each, name) if name in scalars else getattr(each, name)[4] for each in seen]
        assert found[f"seen_{name}"].tolist() == values
    constants = [f"seen_{name}" for name in ("cells", "channels", "tick_s", "capacity_ah", "rating_a")]
    assert found[constants].iloc[0].tolist() == [6, 6, 1, 2.2, 0.05]


def test_static_state_is_fresh_in_each_run_and_thread_also_of_a_library(rule, tmp_path, capsys):
    source, library = rule(f"{COUNT} step();", before="void step(void) {}"), tmp_path / "librule.so"
    folder = command(capsys, "include-dir")[1].strip()
    subprocess.run([*find_compiler(), "-shared", "-fPIC", "-I", folder, source, "-o", library], check=True)
    with ThreadPoolExecutor(3) as pool:
        for found in pool.map(signals, [source, str(library)] * 3):
            assert found["calls"].tolist() == [1, 2, 3, 4, 5, 5]


def test_an_edit_of_a_source_or_a_header_takes_effect(rule, tmp_path):
    (folder := tmp_path / "it's $(a) folder").mkdir()
    (folder / "outer.h").write_text('#include "inner.h"\n')
    (tmp_path / "more.c").write_text("int more(void) { return 100 * PYBALANCE_CELLS + FLAG; }\n")
    keys = {"include": str(folder), "sources": [str(tmp_path / "more.c")], "defines": {"FLAG": True, "NAME": '"a; $b"'}}
    for inner, factor, expected in ((1, 1, 602), (2, 1, 603), (2, 2, 605)):
        (folder / "inner.h").write_text(f"#define INNER {inner}\nint more(void);\n")
        source = rule(f"seen->record(NAME, {factor} * INNER + more());", before='#include "outer.h"')
        assert signals(source, **keys)["a; $b"][0] == expected


def test_code_that_is_never_reached_may_call_hardware_that_is_not_there(rule):
    source = rule(COUNT, before="void hal_init(void); int main(void) { hal_init(); for (;;); }")
    assert signals(source)["calls"][0] == 1


@pytest.mark.parametrize(
    ("body", "before", "said"),
    [
        ("command[0] = nothing;", "", "rule.c:7:"),
        ("", '#include "absent.h"', "rule.c:5:"),
        ("adc();", "void adc(void);", "rule.c:7: undefined reference"),
        ("", "#define pybalance_step other", "has no function pybalance_step"),
    ],
)
def test_code_that_does_not_compile_is_bad_input_with_its_line(rule, capsys, body, before, said):
    setting = f"controller.kind={rule(body, before)}"
    status, out, error = command(capsys, "run", "ma-bench", "--set", "controller={}", "--set", setting)
    assert (status, out) == (2, "") and said in error and "Traceback" not in error


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"kind": "absent.c"}, "no such file"),
        ({"kind": "rule.cpp"}, "or as a shared library"),
        ({"include": ["absent"]}, "no such folder"),
        ({"sources": ["rule.h"]}, "no .c file"),
        ({"defines": {"A -o x": 1}}, "not the name of a macro"),
        ({"defines": {"A": "1\n#include <x>"}}, "one line of text"),
        ({"tick": 0.1}, "Did you mean 'tick_s'"),
        ({"tick_s": 1e-9}, "Shorten the period"),
        ({"kind": "text.so"}, "cannot be loaded"),
        ({"kind": "text.so", "defines": {"A": 1}}, "has no key 'defines'"),
        ({"kind": "text.fmu"}, "not a usable FMU"),
    ],
)
def test_bad_keys_are_refused(rule, tmp_path, monkeypatch, keys, said):
    monkeypatch.chdir(tmp_path)
    for name in ("text.so", "text.fmu"):
        Path(name).write_text("text")
    with pytest.raises(InputError, match=said):
        signals(**{"kind": rule("")} | keys)


def test_what_it_prints_goes_to_standard_error(rule, capfd):
    signals(rule('printf("tick %g, key %d;", seen->time_s, getchar());'))
    out, error = capfd.readouterr()
    assert out == "" and "tick 0, key -1;tick 1," in error


def test_a_stored_result_moves_with_its_firmware_and_zooms_without_it(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "a")
    changes = {"run.duration_s": 400, "controller.include": ["."]}
    first = pybalance.run(tmp_path / "a" / "firmware.toml", overrides=changes)
    first.save(tmp_path / "a" / "out")
    assert first.summary["controller"] == "balance.c"
    assert str(tmp_path) not in (tmp_path / "a" / "out" / "scenario.toml").read_text()
    moved = (tmp_path / "a").rename(tmp_path / "b")
    assert pybalance.run(moved / "out").summary["final_soc"] == first.summary["final_soc"]
    (moved / "glue.c").unlink()
    assert pybalance.load_result(moved / "out").zoom(350).summary["controller"] == "balance.c"
