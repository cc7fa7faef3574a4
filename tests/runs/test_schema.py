import json

import pytest
from jsonschema import Draft7Validator
from support import CIRCUITS, ROOT, command, scenario

from pybalance import InputError
from pybalance.runs.prepare import prepare
from pybalance.runs.schema import scenario_schema
from pybalance.scenario.source import ready_scenarios
from pybalance.tables.toml import read_toml


@pytest.fixture(scope="module")
def validator():
    Draft7Validator.check_schema(schema := scenario_schema())
    return Draft7Validator(schema)


def test_the_committed_copy_is_current(capsys):
    status, out, _ = command(capsys, "schema")
    same = json.loads(out) == json.loads((ROOT / "scenarios" / "scenario.schema.json").read_text())
    assert status == 0 and same, "Run: pybalance schema --out scenarios/scenario.schema.json"


def test_out_writes_json_files_only(capsys, tmp_path):
    assert command(capsys, "schema", "--out", tmp_path / "s.json")[0] == 0
    assert json.loads((tmp_path / "s.json").read_text()) == scenario_schema()
    for name in ("pack.toml", "absent/s.json"):
        assert command(capsys, "schema", "--out", tmp_path / name)[0] == 2 and not (tmp_path / name).exists()


def test_every_ready_scenario_is_valid_as_written_and_with_its_defaults(validator):
    for file in [*ready_scenarios().values(), *CIRCUITS.glob("*.toml")]:
        for data in (read_toml(file), prepare(file).table()):
            assert not [error.message for error in validator.iter_errors(data)], file.name


def test_own_controllers_and_lists_of_steps_are_valid(validator):
    steps = [{"c_rate": 1, "until": {"min_soc": 0.2}}, {"steps": [{"profile": {"file": "a.csv", "sheet": 2}}]}]
    validator.validate(scenario("bleed", {"kind": "mine.py:Mine", "gain": 3}, load=steps))


@pytest.mark.parametrize(
    "change",
    [
        {"pack": {"soc": [70]}},
        {"pack": {"capacity": 2}},
        {"pack": {"ocv": {"polynom": [1]}}},
        {"balancer": {"topology": "cuk"}},
        {"balancer": {"turns_ratio": 4}},
        {"controller": {"kind": "fuzy"}},
        {"controller": {"duty": 0.5}},
        {"estimator": {"kind": "kalman"}},
        {"load": [{"current_a": "1 A"}]},
        {"run": {"until": {"range": 0.01}}},
        {"format": 2},
        {"loads": {}},
    ],
    ids=str,
)
def test_it_refuses_what_a_run_refuses(validator, change):
    assert validator.is_valid(scenario("bleed", "threshold"))
    wrong = scenario("bleed", **change | {"controller": {"kind": "threshold"} | change.get("controller", {})})
    assert not validator.is_valid(wrong)
    with pytest.raises(InputError):
        prepare(wrong)
