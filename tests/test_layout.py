"""The checks of `make lint` catch what they should, and the architecture page shows the floors that they check."""

import re
import subprocess
import sys
import tomllib

import pytest
from support import ROOT


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("from kit.low._inner import shared", "kit.low._inner.shared is private"),
        ("from kit.low import _inner", "kit.low._inner is private"),
        ("from kit.high.other import _own", "kit.high.other._own is private"),
        ("def f():\n    from kit.high import other", "keeps no heavy library out"),
        ("import numpy\ndef f():\n    from kit.low import heavy", "keeps no heavy library out"),
        ("def f():\n    from kit.low import heavy", None),
        ("from kit.high._shared import name", None),
    ],
)
def test_private_and_needlessly_lazy_imports_are_found(tmp_path, line, said):
    files = {"low/_inner": "", "low/heavy": "import numpy", "high/other": "", "high/_shared": "", "high/user": line}
    for name, text in files.items():
        (tmp_path / "kit" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "kit" / f"{name}.py").write_text(text)
    command = [sys.executable, ROOT / "tools" / "check_imports.py", tmp_path / "kit"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode == 1 and said in done.stderr) if said else (done.returncode, done.stderr) == (0, "")


def test_the_architecture_page_shows_the_checked_floors():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    floors = [floor.split(" | ") for floor in settings["tool"]["importlinter"]["contracts"][0]["layers"]]
    first_screen = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").splitlines()[:25]
    assert [re.findall(r"`(\w+)`", row.split("|")[1]) for row in first_screen if row.startswith("| `")] == floors


def test_each_folder_of_tests_mirrors_one_of_the_package():
    folders = {file.parent.relative_to(ROOT / "tests") for file in (ROOT / "tests").rglob("test_*.py")}
    assert {str(folder) for folder in folders if not (ROOT / "pybalance" / folder).is_dir()} == {"manual", "released"}
