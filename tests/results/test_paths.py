"""A result moves with its project."""

import json
import shutil

import pytest
import tomli_w
from support import OWN, command, scenario

import pybalance

PLANTS = """package Own
  model A extends PyBalance.Plants.Bleed.Averaged; end A;
  model S extends PyBalance.Plants.Bleed.Switching; end S;
end Own;
"""
RULE = "import pybalance\ndef rule(seen):\n    return pybalance.Transfer(0, 'resistor', {})\n"
FMUS = {name: f"code/scenario-{name}.fmu" for name in ("averaged", "switching")}
SECTIONS = {
    "model": {
        "plant": {"model": {"averaged": "Own.A", "switching": "Own.S"}, "file": "code/Own.mo", "toolchain": "builtin"}
    },
    "fmu": {"plant": {"fmu": FMUS}},
    "topology": {"balancer": {"topology": "code/mine.py:Shared"}},
}


def write_project(folder, **sections):
    kind = "mean-difference" if "balancer" in sections else "code/rule.py:rule"
    shutil.copytree(OWN, folder / "code")
    (folder / "code" / "Own.mo").write_text(PLANTS)
    (folder / "code" / "rule.py").write_text(RULE.format(0.05))
    (folder / "pack.toml").write_text(tomli_w.dumps(scenario("bleed", kind, **sections)))
    return folder / "pack.toml"


@pytest.mark.parametrize("kind", SECTIONS)
def test_a_moved_result_holds_no_absolute_path_and_runs_and_zooms(tmp_path, capsys, kind):
    file = write_project(tmp_path / "first", **SECTIONS[kind])
    for resolution in FMUS if kind == "fmu" else ():
        pybalance.build(scenario("bleed"), tmp_path / "first" / "code", resolution=resolution)
    result = pybalance.run(file)
    loaded = pybalance.load_result(result.save(tmp_path / "first" / "results" / "a"))
    assert (loaded.summary, loaded.scenario) == (result.summary, result.scenario)

    (tmp_path / "deeper").mkdir()
    out = (tmp_path / "first").rename(tmp_path / "deeper" / "second") / "results" / "a"
    status, _, error = command(capsys, "zoom", out, "--at", 10)
    assert status == 0, error
    assert ("Loading the FMU" in error, "Loading the Python class" in error) == (kind == "fmu", kind == "topology")
    pybalance.load_result(out).save(out.parents[1] / "saved again")
    for folder in (out, out.parents[1] / "saved again"):
        assert pybalance.run(folder).summary["loss_j"] == result.summary["loss_j"]
    assert not [each for each in tmp_path.rglob("*.*") if each.is_file() and bytes(tmp_path) in each.read_bytes()]


def test_a_copied_result_runs_the_copys_code(tmp_path):
    first = pybalance.run(write_project(tmp_path / "first"))
    first.save(tmp_path / "first" / "out")
    shutil.copytree(tmp_path / "first", tmp_path / "second")
    (tmp_path / "second" / "code" / "rule.py").write_text(RULE.format(0.025))
    assert pybalance.run(tmp_path / "second" / "out").summary["loss_j"] == pytest.approx(
        first.summary["loss_j"] / 2, 0.01
    )


def test_a_linked_folder_of_results_finds_the_code_by_either_name(tmp_path):
    result = pybalance.run(write_project(tmp_path / "project", **SECTIONS["model"]))
    (scratch := tmp_path / "far" / "away").mkdir(parents=True)
    (tmp_path / "project" / "results").symlink_to(scratch)
    for folder in (result.save(tmp_path / "project" / "results" / "a"), scratch / "a"):
        assert pybalance.load_result(folder).scenario == pybalance.run(folder).scenario == result.scenario


def test_a_stored_result_with_absolute_paths_opens_and_is_saved_without_them(tmp_path):
    out = pybalance.run(write_project(tmp_path)).save(tmp_path / "out")
    for name, old in (("scenario.toml", "../code/rule.py"), ("summary.json", "rule.py")):
        (out / name).write_text((out / name).read_text().replace(old, f"{tmp_path}/code/rule.py"))
    stored = pybalance.load_result(out)
    assert stored.summary == json.loads((out / "summary.json").read_text())
    assert pybalance.run(out).summary["loss_j"] == stored.summary["loss_j"]
    assert not any(bytes(tmp_path) in file.read_bytes() for file in stored.save(out).iterdir())
