"""A user's plant whose books cannot be right says so, wherever its loss is shown."""

import shutil

import numpy as np
import pytest
import tomli_w
from support import RESONANT, SOC, command, mine, scenario

import pybalance
from pybalance.resources import LIBRARY

UNTIL = {"duration_s": 20000, "until": {"soc_range": 0.01}}


def sinks(**values):
    return mine("Sinks", "threshold", balancer={"values": values}, run=UNTIL)


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"reported": 0.97}, "J are unaccounted for"),
        ({"reported": 2.0}, "J are counted too much"),
        ({"sense": -1.0}, "negative heat"),
    ],
)
def test_wrong_books_get_a_note(values, said):
    (note,) = pybalance.run(sinks(**values)).summary["notes"]
    assert "The books of Mine.Sinks" in note and said in note and "not to be trusted" in note


def test_the_residual_is_the_heat_that_was_left_out():
    summary = pybalance.run(sinks(reported=0.0)).summary
    start, end = np.array(SOC), np.array(summary["final_soc"])
    given_up_j = 7920 * ((start - end) * (3.3 + 0.45 * (start + end))).sum()
    assert summary["energy_residual_j"] + summary["loss_j"] == pytest.approx(given_up_j, rel=1e-5)


def test_an_edited_copy_of_the_library_is_checked_too(tmp_path):
    resistor = shutil.copytree(LIBRARY, tmp_path / "PyBalance") / "Components" / "Resistor.mo"
    text = resistor.read_text()
    resistor.write_text(text.replace("R*i^2", "R*i^2/2"))
    assert resistor.read_text() != text
    data = scenario("bleed", "threshold", plant={"library": tmp_path / "PyBalance"}, run={"duration_s": 0.01})
    assert "do not close" in pybalance.run(data, resolution="switching").summary["notes"][0]


def test_compare_does_not_rank_it_by_its_loss():
    data = sinks(reported=0.0)
    names = [data["balancer"]["topology"], "buck-boost-chain"]
    found = pybalance.compare(data, topologies=names, controllers=["threshold"], rank_by="loss")
    assert found.table["topology"].tolist() == names[::-1]
    assert any("do not close" in note for note in found.notes)


def test_a_sweep_keeps_the_note(tmp_path, capsys):
    (tmp_path / "s.toml").write_text(tomli_w.dumps(sinks()))
    study = {"scenario": "s.toml", "grid": {"balancer.values": [{"reported": 1.0}, {"reported": 0.0}]}}
    (tmp_path / "study.toml").write_text(tomli_w.dumps(study))
    status, out, _ = command(capsys, "sweep", tmp_path / "study.toml", "--workers", 1, "--out", tmp_path / "out")
    assert status == 0 and "1 of 2 runs have one" in out
    assert (tmp_path / "out" / "table.csv").read_text().count("do not close") == 1


def test_a_zoom_checks_the_switching_plant(tmp_path):
    model = shutil.copytree(RESONANT, tmp_path / "circuit") / "Resonant.mo"
    model.write_text(model.read_text().replace("upperPlus[k].lossPower + ", ""))
    result = pybalance.run(model.with_name("resonant.toml"), overrides={"run.duration_s": 10})
    assert result.summary["notes"] == []
    assert "The books of Resonant.Switching do not close" in result.zoom(0).summary["notes"][-1]
