import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from pybalance.errors import BuildError
from pybalance.toolchains.openmodelica import libraries
from pybalance.toolchains.openmodelica.installation import find_omc

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def measured_data():
    """The folder of public measurements, which is not part of the repository."""
    folder = Path(os.environ.get("PYBALANCE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the measured data is absent; set PYBALANCE_TEST_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def omc():
    """The path of OpenModelica's compiler. Without one the test skips; under PYBALANCE_REQUIRE_OMC it fails."""
    try:
        return find_omc()
    except BuildError as absent:
        reason = str(absent)
    (pytest.fail if os.environ.get("PYBALANCE_REQUIRE_OMC") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def standard_library(omc):
    """The folder of the Modelica Standard Library, which no package registry has."""
    try:
        return libraries.standard_library()[-1]
    except BuildError:
        pytest.skip("the Modelica Standard Library is absent; pybalance doctor says how to get it")


@pytest.fixture
def no_omc(monkeypatch, tmp_path_factory):
    """Hides every installed omc, from this process and from those that it starts. Other programs stay."""
    monkeypatch.delenv("OPENMODELICAHOME", raising=False)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))
    path = os.environ["PATH"].split(os.pathsep)
    for k, folder in enumerate(path):
        if shutil.which("omc", path=folder):
            path[k] = str(tmp_path_factory.mktemp("bin"))
            for program in Path(folder).absolute().iterdir():
                if program.stem != "omc":
                    Path(path[k], program.name).symlink_to(program)
    monkeypatch.setenv("PATH", os.pathsep.join(path))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Under PYBALANCE_REQUIRE_OMC, a test that needs omc may skip only for want of a Modelica library."""
    report = yield
    is_required = os.environ.get("PYBALANCE_REQUIRE_OMC") and "omc" in item.fixturenames
    has_skipped = report.skipped and not hasattr(report, "wasxfail")
    if is_required and has_skipped and not any(why in report.longrepr[2] for why in ("Standard Library", "Compliance")):
        report.outcome, report.longrepr = "failed", f"OpenModelica's tests may not skip here. {report.longrepr[2]}"
    return report


def pytest_configure(config):
    """The tests keep their FMUs apart from the user's, and from one run to the next."""
    os.environ.setdefault("PYBALANCE_CACHE", str(config.rootpath / ".pytest_cache" / "fmus"))
