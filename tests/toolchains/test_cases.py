"""Each model of cases.txt gives its right value with OpenModelica, and its right value or a refusal without."""

import re
import tomllib
from pathlib import Path

import pytest
from support import sample
from toolchains.small import simulated_by_omc, y_at_one

from pybalance.errors import BuildError, PyBalanceError


def read_cases():
    text = Path(__file__).with_name("cases.txt").read_text()
    for name, keys, body in re.findall(r"^// ([\w-]+): (\{.*)\n((?:.+\n)+)", text, re.M):
        case = tomllib.loads(f"case = {keys}")["case"]
        given = {key: tuple(value) if isinstance(value, list) else value for key, value in case.get("set", {}).items()}
        yield name, case | {"body": body, "set": given}


CASES = dict(read_cases())


def check(name, toolchain, folder):
    case, file = CASES[name], folder / "M.mo"
    file.write_text(f"model M\n{case['body']}end M;\n")
    if "error" in case:
        with pytest.raises(PyBalanceError, match=case["error"]):
            y_at_one(file, "M", toolchain, case["set"])
    else:
        step = 1.0 if name.endswith("-in-time") else 0.1
        assert y_at_one(file, "M", toolchain, case["set"], step) == pytest.approx(case["y"], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("name", CASES)
def test_without_openmodelica(name, tmp_path, no_omc):
    if CASES[name].get("needs_omc"):
        with pytest.raises(BuildError, match="pybalance install-openmodelica"):
            check(name, "builtin", tmp_path)
    else:
        check(name, "builtin", tmp_path)


@pytest.mark.parametrize("name", sample(list(CASES), *list(CASES)[::3]))
def test_with_openmodelica(name, tmp_path, omc):
    check(name, "hybrid", tmp_path)


def test_the_values_are_those_of_openmodelicas_own_simulation(tmp_path, omc):
    cases = {name: case for name, case in CASES.items() if "y" in case}
    assert len(cases) > 150
    text = "".join(f"model M{k}\n{case['body']}end M{k};\n" for k, case in enumerate(cases.values()))
    found = simulated_by_omc(text, [(f"M{k}", case["set"]) for k, case in enumerate(cases.values())], tmp_path)
    expected = {name: case["y"] for name, case in cases.items()}
    assert dict(zip(cases, found, strict=True)) == pytest.approx(expected, rel=1e-5, abs=1e-5)
