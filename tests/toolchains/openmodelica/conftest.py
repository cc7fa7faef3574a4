import pytest

from pybalance.errors import BuildError
from pybalance.toolchains.openmodelica.installation import find_omc


@pytest.fixture(autouse=True, scope="session")
def omc():
    """Every test in this folder runs a real compiler."""
    try:
        return find_omc()
    except BuildError:
        pytest.skip("OpenModelica is absent; put omc on the PATH or set OPENMODELICAHOME")
