"""No command replaces a file that pybalance did not write, and each replaces its own, of any release."""

import json
import shutil
import zipfile

import pytest
import tomli_w
from matplotlib.figure import Figure
from support import ROOT, command, scenario

import pybalance
from pybalance.fitting.cell_file import check_destination

RELEASED = ROOT / "tests" / "released" / "format-1"
RESULT = ["summary.json", "signals.csv", "scenario.toml", "report.html", "overview.png"]
TESTS = ["--ocv", RELEASED / "slow.csv", "--dynamic", RELEASED / "pulses.csv"]
COMMANDS = {
    "run": (["run", "pack.toml", "--out", "out"], RESULT),
    "zoom": (["zoom", "averaged", "--at", "1", "--out", "out"], [*RESULT, "waveforms.png"]),
    "compare": (
        ["compare", "pack.toml", "--topologies", "bleed", "--controllers", "threshold", "--out", "out"],
        ["comparison.csv", "comparison.png"],
    ),
    "sweep": (["sweep", "study.toml", "--out", "out"], ["study.json", "table.csv", "plot.png"]),
    "build": (["build", "pack.toml", "--out", "out"], ["pack-averaged.fmu"]),
    "schema": (["schema", "--out", "out/schema.json"], ["schema.json"]),
    "fit": (
        ["fit", *TESTS, "--set", "ocv.sign=discharge-negative", "--out", "out/cell.toml"],
        ["cell.toml", "cell.png"],
    ),
}


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = scenario("bleed", run={"duration_s": 5, "until": {"soc_range": 0.01}})
    (tmp_path / "pack.toml").write_text(tomli_w.dumps(table))
    (tmp_path / "study.toml").write_text('scenario = "pack.toml"')
    return tmp_path


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def write_a_users(file):
    """As close to the real thing as a user's file comes."""
    if file.suffix == ".png":
        Figure().savefig(file)
    elif file.suffix == ".fmu":
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("modelDescription.xml", '<x modelName="Pack" generationTool="OpenModelica Compiler"/>')
    elif file.suffix == ".toml":
        shutil.copy(ROOT / "pybalance" / "cells" / "nmc.toml" if file.stem == "cell" else "pack.toml", file)
    else:
        file.write_text({".json": '{"format": 1}', ".csv": "time_s,current_a\n0,1\n", ".html": "<p>"}[file.suffix])


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_replaces_its_own_files_and_none_that_took_their_place(project, capsys, name):
    arguments, files = COMMANDS[name]
    if name == "schema":
        (project / "out").mkdir()
    if name == "zoom":
        pybalance.run("pack.toml").save("averaged")
    for _ in range(2):
        assert command(capsys, *arguments)[0] == 0
    for has_neighbours in (True, False):
        for file in (project / "out" / each for each in files):
            if not has_neighbours:
                shutil.rmtree(file.parent)
                file.parent.mkdir()
            own = file.read_bytes() if has_neighbours else b""
            write_a_users(file)
            before = contents(project)
            status, _, error = command(capsys, *arguments)
            assert status == 2 and contents(project) == before, file
            assert file.name in error or "a different study" in error
            file.write_bytes(own)


def test_a_summary_does_not_make_the_files_beside_it_a_result(project):
    result = pybalance.run("pack.toml")
    (project / "summary.json").write_text(json.dumps(result.summary, indent=2))
    shutil.copy(result.save("out") / "scenario.toml", project)
    with pytest.raises(pybalance.InputError, match=r"scenario\.toml .* will not be replaced"):
        result.save(project)


def test_files_that_are_not_written_do_not_stand_in_the_way(project, capsys):
    for name in ("waveforms.png", ".lock", ".draft-table.csv"):
        (project / name).write_text("mine")
    (project / "study.toml").rename("grid.toml")
    before = contents(project)
    for arguments in (["run", "pack.toml"], ["run", "pack.toml"], ["sweep", "grid.toml"]):
        assert command(capsys, *arguments, "--out", ".")[0] == 0
    assert before.items() <= contents(project).items()


def test_what_the_release_wrote_is_replaced(project):
    result = pybalance.run("pack.toml")
    for name in ("averaged", "switching", "zoomed"):
        folder = shutil.copytree(RELEASED / name, project / name)
        Figure(figsize=(9, 2)).savefig(folder / "overview.png", dpi=110)
        assert pybalance.load_result(result.save(folder)).summary == result.summary
    check_destination(RELEASED / "cell.toml")


def test_a_replaced_result_takes_its_zooms_along(project):
    result = pybalance.run("pack.toml")
    out, zoom = result.save(project / "out"), result.zoom(1)
    for name in ("zoom-1s", "zoom-2.5s", "zoom-to-keep"):
        zoom.save(out / name)
    (out / "zoom-2.5s" / "notes.txt").write_text("mine")
    result.save(out / "zoom-3s")
    result.save(out)
    assert sorted(path.name for path in out.glob("zoom-*")) == ["zoom-2.5s", "zoom-3s", "zoom-to-keep"]
    assert [file.name for file in (out / "zoom-2.5s").iterdir()] == ["notes.txt"]
