import json

import pytest
import typer
from typer.testing import CliRunner

from pybalance.cli.inspect import command
from pybalance.errors import InputError


@pytest.fixture
def invoke(tmp_path):
    app = typer.Typer()
    app.command()(command)
    path = tmp_path / "test.csv"
    path.write_text("t_h,current,u_v\n0,-2000,3.9\n0.5,-2000,3.5\n1,0,3.6\n")
    return lambda *more: CliRunner().invoke(app, [str(path), *more], catch_exceptions=False).stdout


def test_json_is_all_that_is_printed(invoke):
    report = json.loads(invoke("--json", "--set", "current_unit=mA", "--set", "current_column=2"))
    keys = ("rows", "duration_s", "discharged_ah", "min_voltage_v", "max_voltage_v")
    assert [report[key] for key in keys] == pytest.approx([3, 3600, 2, 3.5, 3.9])
    assert report["sign"] == "discharge-negative"
    assert report["units"] == {"time": "h", "current": "mA", "voltage": "V"}


def test_the_text_shows_the_columns_and_what_was_inferred(invoke):
    text = invoke("--set", "current_unit=mA")
    assert "'current' in mA" in text
    assert "Discharge is negative" in text


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ([], "`current_unit`.*--set KEY=VALUE"),
        (["--set", "curent_unit=mA"], "Did you mean 'current_unit'"),
        (["--set", "current_unit=amps"], "cannot be 'amps'.*'mA'"),
        (["--set", "sheet"], "sheet=VALUE"),
    ],
)
def test_errors_say_how_to_give_an_option(invoke, arguments, remedy):
    with pytest.raises(InputError, match=remedy):
        invoke(*arguments)


def test_the_text_shows_a_temperature_and_its_range(invoke, tmp_path):
    (tmp_path / "test.csv").write_text("t_h,Outdoor (°F)\n0,32\n1,50\n", encoding="utf-8")
    text = " ".join(invoke().split())
    assert "is a temperature profile" in text and "'Outdoor (°F)' in F" in text
    assert "min_ambient_c 0 max_ambient_c 10" in text
