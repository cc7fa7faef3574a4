"""Bad input gets one paragraph that names the file, the key and the remedy."""

import math

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from support import command, scenario

from pybalance.errors import InputError
from pybalance.runs.prepare import prepare

GOOD = scenario("flyback-hybrid", "dispersion", load={"current_a": 1.0})


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "my pack.toml"
    path.write_text(tomli_w.dumps(GOOD))
    return path


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("pack.capacity=2", ["pack has no key 'capacity'", "Did you mean 'capacity_ah'"]),
        ("balancer.inductanse_h=1e-3", ["balancer", "Did you mean 'inductance_h'"]),
        ("controler.kind=none", ["no key 'controler'", "Did you mean 'controller'"]),
        ("balancer.topology=flyback", ["balancer.topology", "Did you mean 'flyback-hybrid'"]),
        ("pack.r0_ohm=[0.01, 0.02]", ["pack.r0_ohm has 2 values", "6 cells"]),
        ("pack.soc=[80, 70]", ["pack.soc[1] is 80", "write 0.8"]),
        ("pack.capacity_ah=-2", ["pack.capacity_ah is -2", "greater than 0"]),
        ("pack.capacity_ah=nan", ["pack.capacity_ah is nan", "finite"]),
        ("pack.capacity_ah=2,2", ["pack.capacity_ah is '2,2'", "number"]),
        ("pack.r1_ohm=0.01", ["pack.c1_f is missing"]),
        ("pack.ocv={soc=[0, 1], voltage_v=[3]}", ["pack.ocv has 2 values of soc and 1"]),
        ("pack.ocv={polynomial=[3.3, -9]}", ["pack.ocv gives", "highest power first"]),
        ("pack.cell=nmx", ["pack.cell", "Did you mean 'nmc'"]),
        ("pack.capacity_ah={mean=2, std=1}", ["pack.capacity_ah has a spread that reaches -1"]),
        ("pack={soc=0.5, cell='nmc', cells=100000}", ["limit is 500"]),
        ("load.profile=absent.csv", ["load.profile", "absent.csv"]),
        ("load.steps=[{current_a=1}, {rest=true}]", ["step 1 that never ends"]),
        ("run.resolution=fast", ["run.resolution", "averaged, switching"]),
        ("run.duration_s=1e12", ["run.duration_s", "the limit is"]),
        ("run.until={soh_range=0.01}", ["soh_range cannot be met"]),
        ("balancer.snubber_f=1e-9", ["half a snubber"]),
        ("controller={kind='fixed-duty', duty=0.4, target=9}", ["no path from the string to cell 9"]),
        ("format=2", ["format is 2"]),
    ],
)
def test_a_wrong_value(file, capsys, setting, words):
    status, output, error = command(capsys, "run", file, "--set", setting, "--json")
    assert (status, output) == (2, "")
    assert error.count("\n") == 1
    for word in [str(file), *words]:
        assert word in error


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[load]\nprofile = "C:\\Users\\me\\us06.csv"', "line 2.*single quotes"),
        ('[load]\nprofile = "data\\new.csv"', "line 2.*single quotes"),
        ("[pack]\ncapacity_ah = 2,2", "line 2.*decimal point"),
        ("name = “mine”", "line 1.*curly quotes"),
        ("", "pack is missing"),
    ],
)
def test_a_wrong_file(file, text, words):
    file.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"my pack.toml.*{words}"):
        prepare(file)


def test_a_missing_file(capsys):
    status, _, error = command(capsys, "run", "ma-bensh")
    assert status == 2 and "Did you mean 'ma-bench'" in error


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_a_file_from_windows_reads_the_same(file, encoding):
    expected = prepare(GOOD | {"name": "六节锂电池均衡方案"}).table()
    text = f'name = "六节锂电池均衡方案"\n{file.read_text()}'
    file.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert prepare(file).table() == expected


KEYS = [
    f"{section}.{key}" for section, table in prepare(GOOD).table().items() if isinstance(table, dict) for key in table
]
KEYS += ["pack", "load", "run.until", "load.steps", "load.profile", "pack.cell", "pack.file", "controller.kind"]
ATOMS = st.sampled_from([0, -1, 1, 2, 1e-300, 1e300, math.inf, math.nan, True, "", "x", "a:b", "\0", 10**30])
VALUES = st.recursive(
    ATOMS, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["soc", "file", "x"]), inner)
)


@settings(max_examples=400)
@given(key=st.sampled_from(KEYS), value=VALUES)
def test_any_value_anywhere_is_taken_or_refused_but_never_crashes(key, value):
    try:
        table = prepare(GOOD, {key: value}).table()
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert prepare(table).table() == table
