"""A user's file gets the modules beside it, whatever has been imported before."""

import pickle
import sys

import pytest

from pybalance.runs.prepare import prepare
from pybalance.scenario.code import load_code
from pybalance.scenario.neighbours import imported_by

FORMS = {
    "module": ("from gains import AMPS\ndef rule(): return AMPS", "gains.py"),
    "through another": ("from relay import AMPS\ndef rule(): return AMPS", "gains.py"),
    "package": ("from kit import AMPS\ndef rule(): return AMPS", "kit/gains.py"),
    "bare folder": ("from bare import gains\ndef rule(): return gains.AMPS", "bare/gains.py"),
    "in a function": ("def rule():\n    import gains\n    return gains.AMPS", "gains.py"),
    "by name": ("import importlib\ng = importlib.import_module('gains')\ndef rule(): return g.AMPS", "gains.py"),
    "added path": (
        "import os, sys\nsys.path.append(os.path.dirname(__file__) + '/lib')\n"
        "import gains\ndef rule(): return gains.AMPS",
        "lib/gains.py",
    ),
}


def write(folder, text, neighbour, amps):
    files = {"ctl.py": text, "relay.py": "from gains import *", "kit/__init__.py": "from .gains import AMPS"}
    for name, content in (files | {neighbour: f"AMPS = {amps}\nclass Gain: pass"}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)
    return f"{folder / 'ctl.py'}:rule"


@pytest.mark.parametrize("form", FORMS)
def test_each_folder_has_its_own_and_an_edit_takes_effect(tmp_path, form):
    path = sys.path.copy()
    first, second = (load_code(write(tmp_path / name, *FORMS[form], k), "key") for k, name in enumerate("ab"))
    assert [first(), second(), first()] == [0, 1, 0]
    assert load_code(write(tmp_path / "a", *FORMS[form], 7), "key")() == 7
    assert sys.path == path


@pytest.mark.parametrize("form", [form for form in FORMS if form not in ("by name", "added path")])
def test_they_are_found_without_running_anything(tmp_path, form):
    write(tmp_path, *FORMS[form], "1 / 0")
    assert tmp_path / FORMS[form][1] in imported_by(tmp_path / "ctl.py")


def test_a_missing_one_is_not_taken_from_another_folder(tmp_path):
    load_code(write(tmp_path / "a", *FORMS["module"], 1), "key")
    with pytest.raises(ValueError, match=r"No module named 'gains'.*b.ctl\.py, line 1"):
        load_code(write(tmp_path / "b", FORMS["module"][0], "other.py", 2), "key")


def test_the_callers_own_module_is_shared_with_its_folder_only(tmp_path, monkeypatch):
    first, second = (
        write(tmp_path / name, "import tuning\ndef rule(): return tuning", "tuning.py", 1) for name in "ab"
    )
    monkeypatch.syspath_prepend(tmp_path / "a")
    own = __import__("tuning")
    try:
        assert load_code(first, "key")() is own and load_code(second, "key")() is not own
        assert sys.modules["tuning"] is own
    finally:
        del sys.modules["tuning"]


def test_a_neighbours_objects_can_be_pickled(tmp_path):
    gain = load_code(write(tmp_path, "from gains import Gain as rule", "gains.py", 1), "key")
    assert type(pickle.loads(pickle.dumps(gain()))) is gain


def test_topologies_have_their_own_too(tmp_path):
    text = """
import pybalance
from gains import AMPS
class rule:
    averaged = "PyBalance.Plants.Bleed.Averaged"
    def __init__(self, cells):
        self.channels = [pybalance.Channel(k, "resistor", current_a=AMPS) for k in range(cells)]
"""
    for amps in (1, 2):
        balancer = {"topology": write(tmp_path / str(amps), text, "gains.py", amps)}
        design = prepare({"pack": {"cell": "nmc", "soc": [0.5, 0.6]}, "balancer": balancer})
        assert design.topology.channels[0].limit == amps
