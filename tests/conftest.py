import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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


def pytest_configure(config):
    """The tests keep their FMUs apart from the user's, and from one run to the next."""
    os.environ.setdefault("PYBALANCE_CACHE", str(config.rootpath / ".pytest_cache" / "fmus"))
