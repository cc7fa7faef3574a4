"""`install-openmodelica` with a stand-in for the package manager, and what `doctor` makes of the result."""

import json
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
from support import command

from pybalance.errors import BuildError
from pybalance.toolchains.openmodelica.installation import find_omc, own_prefix, version

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are shell scripts")

MANAGER = """\
#!/bin/sh
PATH=/usr/bin:/bin
echo "$@" >> "$0.calls"
while [ "$1" != --prefix ]; do shift; done
mkdir "$2" "$2/bin" || exit 1
printf '#!/bin/sh\\necho OpenModelica v9.9\\n' > "$2/bin/omc"
chmod +x "$2/bin/omc"
"""


@pytest.fixture
def manager(no_omc, tmp_path, monkeypatch):
    """A function that writes a package manager, which is then the only program on the PATH."""
    monkeypatch.setenv("PATH", str(tmp_path))
    for name in ("MAMBA_EXE", "CONDA_EXE"):
        monkeypatch.delenv(name, raising=False)

    def write(name="micromamba", ending=""):
        (tmp_path / name).write_text(MANAGER + ending)
        (tmp_path / name).chmod(0o755)
        return tmp_path / f"{name}.calls"

    return write


def assert_not_found():
    with pytest.raises(BuildError, match="pybalance install-openmodelica"):
        find_omc()


@pytest.mark.parametrize("name", ["micromamba", "mamba", "conda"])
def test_it_installs_once_from_conda_forge_alone(manager, name, capsys):
    calls = manager(name)
    assert_not_found()
    for _ in range(2):
        status, out, _ = command(capsys, "install-openmodelica", "--json")
        assert (status, json.loads(out)["omc"], json.loads(out)["version"]) == (0, str(find_omc()), "v9.9")
    (call,) = calls.read_text().splitlines()
    assert call.endswith(f"--prefix {own_prefix()} --override-channels --channel conda-forge omcompiler")


def test_a_manager_that_is_a_function_of_the_shell_is_found(manager, tmp_path, monkeypatch, capsys):
    manager("elsewhere")
    monkeypatch.setenv("CONDA_EXE", str(tmp_path / "elsewhere"))
    assert command(capsys, "install-openmodelica")[0] == 0


def test_without_a_manager_it_says_how_to_get_one(manager, capsys):
    status, _, error = command(capsys, "install-openmodelica")
    assert status == 1
    assert "needs micromamba, mamba or conda" in error
    assert "Get micromamba" in error


@pytest.mark.parametrize(
    ("ending", "said"),
    [("echo no network; exit 1", "no network. Check the network"), ('echo "exit 1" > "$2/bin/omc"', "cannot be run")],
)
def test_a_failed_install_leaves_nothing_and_can_be_repeated(manager, ending, said, capsys):
    manager(ending=ending)
    status, _, error = command(capsys, "install-openmodelica")
    assert (status, said in error, own_prefix().exists()) == (1, True, False)
    manager()
    assert command(capsys, "install-openmodelica")[0] == 0


@pytest.mark.parametrize("how", [signal.SIGTERM, getattr(signal, "SIGKILL", None)])
def test_an_interrupted_install_is_never_found(manager, how, monkeypatch, capsys):
    manager(ending='touch "$2/half"; exec sleep 600')
    process = psutil.Popen([sys.executable, "-m", "pybalance", "install-openmodelica"], stderr=subprocess.DEVNULL)
    while process.poll() is None and not (own_prefix() / "half").exists():
        time.sleep(0.02)
    (child,) = process.children()
    process.send_signal(how)
    process.wait()
    if how == signal.SIGKILL:
        child.kill()
    else:
        assert (process.returncode, child.is_running(), own_prefix().exists()) == (130, False, False)
    monkeypatch.setenv("OPENMODELICAHOME", str(own_prefix()))
    assert_not_found()
    manager()
    assert command(capsys, "install-openmodelica")[0] == 0
    assert not (own_prefix() / "half").exists()


def test_a_damaged_install_is_replaced(manager, capsys):
    manager()
    command(capsys, "install-openmodelica")
    find_omc().write_text("#!/bin/sh\nexit 1\n")
    version.cache_clear()
    assert command(capsys, "install-openmodelica")[0] == 0
    assert version(find_omc()) == "v9.9"


def test_it_says_when_another_omc_comes_first(manager, tmp_path, capsys):
    manager()
    assert "instead" not in command(capsys, "install-openmodelica")[1]
    shutil.copy(find_omc(), tmp_path)
    assert f"uses {tmp_path / 'omc'} instead" in command(capsys, "install-openmodelica")[1]


def test_a_data_folder_that_cannot_be_written(manager, tmp_path, monkeypatch, capsys):
    manager()
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "micromamba"))
    status, _, error = command(capsys, "install-openmodelica")
    assert (status, "set XDG_DATA_HOME" in error) == (1, True)


def doctor(capsys):
    status, out, _ = command(capsys, "doctor", "--json")
    return status, json.loads(out)


def test_doctor_names_the_command(no_omc, capsys):
    status, found = doctor(capsys)
    assert status == 0
    for toolchain in ("hybrid", "openmodelica"):
        assert not found[toolchain]["ok"]
        assert "pybalance install-openmodelica" in found[toolchain]["detail"]


def test_no_toolchain_is_ok_with_a_c_compiler_that_fails(monkeypatch, capsys):
    monkeypatch.setenv("CC", shutil.which("false"))
    status, found = doctor(capsys)
    assert (status, [found[name]["ok"] for name in ("builtin", "hybrid", "openmodelica")]) == (1, [False] * 3)


def test_only_the_export_needs_cmake(omc, monkeypatch, capsys):
    which = shutil.which
    monkeypatch.setattr(shutil, "which", lambda name, **rest: None if name == "cmake" else which(name, **rest))
    status, found = doctor(capsys)
    assert (status, found["hybrid"]["ok"], found["openmodelica"]["ok"]) == (0, True, False)
    assert "needs cmake" in found["openmodelica"]["detail"]
