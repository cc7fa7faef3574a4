"""Firmware in `compare` and `sweep`, and in the schema."""

import json
import shutil

import jsonschema
import pytest
import tomli_w
from support import command, scenario

import pybalance
from pybalance import InputError
from pybalance.firmware.headers import included_by
from pybalance.runs.schema import scenario_schema
from pybalance.sweeps import cluster
from pybalance.sweeps.inputs import frozen_inputs
from pybalance.sweeps.study import open_study
from pybalance.version import __version__

BODY = """
double lowest = 1;
if (FATE && seen->time_s >= 20) abort();
for (int k = 0; k < seen->cells; k++) lowest = fmin(lowest, seen->soc[k]);
for (int k = 0; k < seen->cells; k++) command[k] = share() * (seen->soc[k] > lowest + 0.001);
"""


@pytest.fixture
def project(rule, tmp_path):
    """A folder whose headers lie in several places."""
    rule(BODY, '#include "../common/share.h"', "code/src/rule.c")
    rule(BODY, "double share(void);", "code/other.c")
    files = {
        "common/share.h": "double share(void);",
        "src/share.c": "#include <board/config.h>\ndouble share(void) { return SHARE; }",
        "inc/board/config.h": "#include VALUES",
        "inc/board/values.def": "#define SHARE 0.5",
    }
    for name, text in files.items():
        (tmp_path / "code" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "code" / name).write_text(text + "\n")
    (tmp_path / "code" / "empty").mkdir()
    controller = {"kind": "src/rule.c", "sources": ["src/share.c"], "include": ["inc", "empty"], "period_s": 10}
    controller["defines"] = {"FATE": 0, "VALUES": '"values.def"'}
    plan = scenario("bleed", controller, pack={"soc": [0.6] * 5 + [0.602]}, run={"until": {"soc_range": 0.0015}})
    plan["run"]["duration_s"] = 600
    (tmp_path / "code" / "pack.toml").write_text(tomli_w.dumps(plan))
    study = {"scenario": "pack.toml", "grid": {"controller.defines.FATE": [1, 0]}}
    (tmp_path / "code" / "study.toml").write_text(tomli_w.dumps(study))
    return tmp_path / "code"


@pytest.fixture(scope="module")
def schema():
    return jsonschema.Draft7Validator(scenario_schema())


def test_compare_takes_firmware_beside_other_controllers(project, capsys, monkeypatch):
    monkeypatch.chdir(project.parent)
    names = ("code/src/rule.c", "other.c", "threshold")
    line = ("compare", project / "pack.toml", "--topologies", "bleed", "--controllers", *names, "--json")
    times = {each["controller"]: each["balance_time_s"] for each in json.loads(command(capsys, *line)[1])}
    assert set(times) == set(names)
    assert times[names[0]] == times[names[1]] == pybalance.run(project / "pack.toml").summary["balance_time_s"]


def test_compare_takes_the_scenarios_list_of_files_and_outlasts_its_crash(project):
    changes = {"controller.kind": ["src/share.c", "src/rule.c"], "controller.sources": None}
    changes["controller.defines.FATE"] = 1
    names = ["src/share.c", "mean-difference"]
    found = pybalance.compare(project / "pack.toml", topologies=["bleed"], controllers=names, overrides=changes)
    assert [each["controller"] for each in found.summaries] == ["mean-difference"]
    assert "At t = 20 s" in found.left_out[0]["reason"]


def test_a_sweep_outlasts_a_crash_and_does_not_resume_after_an_edit(project):
    table = pybalance.sweep(project / "study.toml", out=project / "out", workers=1)
    assert table["error"][0].startswith("At t = 20 s, the firmware src/rule.c crashed")
    assert table["balance_time_s"][1] == pybalance.run(project / "pack.toml").summary["balance_time_s"]
    (project / "inc" / "board" / "values.def").write_text("#define SHARE 1\n")
    with pytest.raises(InputError, match="out"):
        pybalance.sweep(project / "study.toml", out=project / "out", workers=1)


def test_a_clusters_job_has_the_frozen_files_and_needs_no_others(project):
    expected = pybalance.run(project / "pack.toml").summary["balance_time_s"]
    study = open_study(project / "study.toml")
    with frozen_inputs(study):
        (project / "inc" / "board" / "values.def").write_text("#define SHARE 1\n")
        jobs = [cluster._job(study, run) for run in range(2)]
    shutil.rmtree(project)
    crashed, sound = (cluster._remote(job, __version__) for job in jobs)
    assert "At t = 20 s" in crashed["error"] and sound["balance_time_s"] == expected


def test_a_grid_over_firmware_keeps_the_keys_that_each_kind_has(project):
    grid = {"controller.kind": [str(project / "other.c"), "threshold"]}
    study = open_study({"scenario": str(project / "pack.toml"), "grid": grid})
    other, threshold = (study.design(study.inputs(run)).controller for run in range(2))
    assert other.defines["FATE"] == 0 and threshold.period_s == 10


def test_headers_are_found_in_every_branch_and_through_macros(tmp_path):
    files = {"a.c": '#if X\n# include "b.h"\n#else\n#include \\\n <sub/c.h>\n#endif', "b.h": '#include "b.h"'}
    files |= {"inc/sub/c.h": '#define NEXT "d.inc"\n#include "../e.h"', "inc/e.h": "#include NEXT", "inc/d.inc": ""}
    for name, text in (files | {"unused.txt": ""}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert included_by([tmp_path / "a.c"], [tmp_path / "inc"]) == sorted(tmp_path / name for name in list(files)[1:])


@pytest.mark.parametrize(
    ("controller", "is_valid"),
    [
        ({"kind": ["a.c", "b.c"], "include": ["inc"], "defines": {"A": 1}, "tick_s": 0.1}, True),
        ({"kind": "C:/lib/rule.dll", "timeout_s": 1}, True),
        ({"kind": "rule.fmu", "ports": {"U": "voltage_v"}}, True),
        ({"kind": "rule.fmu", "defines": {}}, False),
        ({"kind": "rule.c", "tick_s": 0}, False),
    ],
)
def test_the_schema_knows_firmware(schema, controller, is_valid):
    assert schema.is_valid(scenario("bleed", controller)) == is_valid
