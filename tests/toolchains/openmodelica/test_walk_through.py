"""The steps of docs/openmodelica.md, taken from the page."""

import re
import shutil
import textwrap

import pytest
from scipy.integrate import solve_ivp
from support import ROOT, books_close

import pybalance
from pybalance.resources import LIBRARY

pytestmark = pytest.mark.usefixtures("omc")

PAGE = (ROOT / "docs" / "openmodelica.md").read_text()


def block(kind):
    return textwrap.dedent(re.search(rf"```{kind}\n(.*?\n) *```", PAGE, re.S)[1])


def test_a_saturating_inductor_peaks_as_its_equation_says(tmp_path):
    inductor = shutil.copytree(LIBRARY, tmp_path / "mine" / "PyBalance") / "Components" / "Inductor.mo"
    (tmp_path / "leg.toml").write_text(block("toml"))
    before = pybalance.run(tmp_path / "leg.toml")
    lines = [line[1:] for line in block("diff").splitlines()]
    for old, new in zip(lines[::2], lines[1::2], strict=True):
        assert old in inductor.read_text()
        inductor.write_text(inductor.read_text().replace(old, new))
    after = pybalance.run(tmp_path / "leg.toml")

    peaks = [result.signals["inductor_current_1_a"].max() for result in (before, after)]
    ramp = solve_ivp(lambda _, i: (4.02 - 0.053 * i) * (1 + (i / 4) ** 2) / 22e-6, (0, 20e-6), [0.0], rtol=1e-9)
    assert peaks[1] == pytest.approx(ramp.y[0, -1], rel=1e-4)
    assert books_close(after)
    assert [result.summary["toolchain"] for result in (before, after)] == ["hybrid", "openmodelica"]
    assert "not linear in each switch state" in after.summary["notes"][0]
    assert "from {:.2f} A to {:.2f} A".format(*peaks) in PAGE
