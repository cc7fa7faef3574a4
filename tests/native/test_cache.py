"""The FMU cache, and the search for a C compiler."""

import os
import shutil
import subprocess
import sys
import time
from types import SimpleNamespace

import fmpy
import pytest
from support import command, scenario

import pybalance
from pybalance.errors import BuildError
from pybalance.native import cache
from pybalance.native.cache import cache_folder
from pybalance.toolchains import Recipe, build, builtin


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    """A small model, and a cache that holds only the compiled runtime, under an awkward path."""
    folder = tmp_path / "电池 pack's"
    folder.mkdir()
    (folder / "M.mo").write_text("model M output Real y = 2*time; end M;")
    recipe = Recipe("M", (), (folder / "M.mo",))
    build(recipe)
    for runtime in cache_folder().glob("runtime-*/"):
        if not runtime.suffix:
            shutil.copytree(runtime, folder / "缓存" / runtime.name)
    monkeypatch.setenv("PYBALANCE_CACHE", str(folder / "缓存"))
    return recipe


def answer(built):
    return fmpy.simulate_fmu(str(built.fmu), stop_time=1.0, output_interval=1.0)["y"][-1]


def test_only_a_changed_source_is_rebuilt(recipe):
    builds = []
    assert answer(build(recipe, announce=builds.append)) == pytest.approx(2)
    build(recipe, announce=builds.append)
    assert len(builds) == 1
    recipe.libraries[0].write_text("model M output Real y = 3*time; end M;")
    assert answer(build(recipe, announce=builds.append)) == pytest.approx(3)


def test_other_values_use_the_same_fmu(monkeypatch):
    pybalance.run(scenario("flyback-hybrid"))
    monkeypatch.setattr(builtin, "export", None)
    table = {"soc": [0, 1], "voltage_v": [3.0, 4.0]}
    other = scenario("flyback-hybrid", pack={"capacity_ah": 50, "ocv": table}, balancer={"inductance_h": 3e-3})
    assert pybalance.run(other).signals["voltage_1_v"][0] == pytest.approx(3.76, abs=0.01)


@pytest.mark.parametrize("victim", ["model.fmu", "checksums.json", "unpacked/binaries/*/*", "unpacked/*.xml"])
def test_a_damaged_entry_is_rebuilt(recipe, victim):
    (file,) = build(recipe).fmu.parent.glob(victim)
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) // 2])
    builds = []
    assert answer(build(recipe, announce=builds.append)) == pytest.approx(2)
    assert builds


def test_an_interrupted_build_leaves_nothing(recipe, monkeypatch):
    def interrupted(recipe, fmu):
        fmu.write_text("half")
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(builtin, "export", interrupted)
        build(recipe)
    assert not list(cache_folder().glob("builtin-*/"))
    assert answer(build(recipe)) == pytest.approx(2)


def test_several_processes_fill_an_empty_cache_and_one_builds(recipe):
    shutil.rmtree(cache_folder())
    code = (
        "import sys, pathlib; from pybalance.toolchains import *\n"
        "build(Recipe('M', (), (pathlib.Path(sys.argv[1]),)), announce=print)"
    )
    arguments = [sys.executable, "-c", code, str(recipe.libraries[0])]
    workers = [subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert sorted(worker.communicate()[0] for worker in workers) == ["", "", "Building M\n"]
    assert [worker.returncode for worker in workers] == [0, 0, 0]
    assert answer(build(recipe)) == pytest.approx(2)


def test_a_cached_run_imports_no_compiler():
    pybalance.run("ma-active")
    code = "import sys, pybalance; pybalance.run('ma-active'); print({'rumoca', 'OMPython'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_missing_compiler_gets_advice(recipe, monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setitem(sys.modules, "ziglang", None)
    status, _, error = command(capsys, "run", "ma-active")
    assert status == 1
    assert "No C compiler was found" in error and "pip install ziglang" in error


def test_a_cache_that_cannot_be_made_names_the_variable(recipe, monkeypatch):
    monkeypatch.setenv("PYBALANCE_CACHE", str(recipe.libraries[0] / "cache"))
    with pytest.raises(BuildError, match="PYBALANCE_CACHE"):
        build(recipe)


@pytest.mark.parametrize(("said", "free"), [("as: No space left on device", 10**12), ("ld returned 1", 0)])
def test_a_full_disk_is_not_blamed_on_the_compiler(tmp_path, monkeypatch, said, free):
    def make(folder):
        raise BuildError(f"The C compiler failed: {said}")

    monkeypatch.setenv("PYBALANCE_CACHE", str(tmp_path))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    with pytest.raises(BuildError, match=r"^A build failed because the disk is full"):
        cache.cached("key", make)


def test_entries_are_evicted_by_their_last_use_and_nothing_else_is(tmp_path, monkeypatch):
    def use(name, days_ago=None):
        entry = cache.cached(f"{name}-{'0' * 24}", lambda folder: (folder / "data").write_bytes(bytes(1000)))
        if days_ago:
            os.utime(entry / "checksums.json", (time.time() - days_ago * 86_400,) * 2)

    monkeypatch.setenv("PYBALANCE_CACHE", str(tmp_path))
    for name, days_ago in {"recent": 2, "older": 3, "revived": 50, "forgotten": 100}.items():
        use(name, days_ago)
    shutil.copytree(next(tmp_path.glob("forgotten-*0")), tmp_path / "mine")
    use("revived")
    next(tmp_path.glob("recent-*0/bytes.txt")).unlink()  # as an earlier release left it
    for most, left in [
        (10**6, "new older recent revived"),
        (4500, "new newer recent revived"),
        (0, "new newer newest revived"),
    ]:
        monkeypatch.setattr(cache, "MOST_BYTES", most)
        use({10**6: "new", 4500: "newer", 0: "newest"}[most])
        assert {path.name.split("-")[0] for path in tmp_path.iterdir()} == {"mine", *left.split()}
