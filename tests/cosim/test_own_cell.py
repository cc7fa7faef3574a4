"""A plant whose cell is redeclared. Its terminal voltage is ocv - r0*i - growth*i^3, with i out of the cell."""

import re

import numpy as np
import pytest
from scipy.optimize import brentq
from support import OWN, ROOT, SOC, books_close, mean_currents, scenario

import pybalance

TOOLCHAIN = "hybrid"
CELLS = {"soc": SOC[:3], "capacity_ah": [2.2, 1.1, 3.3], "r0_ohm": [0.01, 0.02, 0.03]}
OCV_V, R0_OHM = 3.3 + 0.9 * np.array(CELLS["soc"]), np.array(CELLS["r0_ohm"])
PLANT = {"model": {"averaged": "Cells.Averaged", "switching": "Cells.Switching"}, "file": OWN / "Cells.mo"}

needs_omc = pytest.mark.usefixtures("omc")


def bleed(controller, **sections):
    return scenario("bleed", controller, pack=CELLS, plant=PLANT | {"toolchain": TOOLCHAIN}, **sections)


@needs_omc
def test_the_cell_gets_the_scenarios_values_and_follows_its_own_equations():
    result = pybalance.run(bleed("none", load={"current_a": 2}, run={"duration_s": 100}))
    voltage_v = result.signals[[f"voltage_{k}_v" for k in (1, 2, 3)]].iloc[0].to_numpy()
    assert voltage_v == pytest.approx(OCV_V - 2 * R0_OHM - 0.01 * 2**3)
    assert mean_currents(result) == pytest.approx([2, 2, 2])
    assert result.summary["loss_j"] == pytest.approx(100 * (4 * R0_OHM + 0.01 * 2**4).sum(), rel=1e-5)
    assert books_close(result) and result.summary["notes"] == []


@needs_omc
@pytest.mark.slow
def test_its_own_parameter_is_set_where_it_is_redeclared():
    data = bleed({"kind": "fixed-duty", "duty": 0.5, "source": 1}, balancer={"bleed_ohm": 2}, run={"duration_s": 0.002})
    result = pybalance.run(data, resolution="switching")
    on_a = brentq(lambda i: OCV_V[0] - (0.01 + 2 + 0.02) * i - 0.02 * i**3, 0, 3)
    assert mean_currents(result) == pytest.approx([on_a / 2, 0, 0], rel=1e-3, abs=1e-5)
    assert books_close(result)


@needs_omc
def test_it_has_no_bound_and_zoom_says_what_it_cannot_restore():
    result = pybalance.run(bleed("threshold", run={"duration_s": 100, "until": {"soc_range": 0.01}}))
    assert result.summary["bound_time_s"] is None
    assert any("Cells.mo replaces the cell" in note for note in result.zoom(0).summary["notes"])


def test_the_manual_shows_this_cell():
    page = (ROOT / "docs" / "own-plants.md").read_text(encoding="utf-8")
    shown = re.search(r"## Another cell.*?```modelica\n(.*?)```", page, re.S)[1]
    assert set(map(str.strip, shown.splitlines())) <= set(map(str.strip, (OWN / "Cells.mo").read_text().splitlines()))


def test_the_built_in_toolchain_never_runs_the_librarys_cell_in_its_place():
    """rumoca 0.10.2 drops this redeclare without a word."""
    try:
        result = pybalance.run(bleed("none", load={"current_a": 2}), toolchain="builtin")
    except pybalance.BuildError as error:
        assert "redeclare" in str(error)
    else:
        assert result.signals["voltage_1_v"].iloc[0] == pytest.approx(OCV_V[0] - 2 * R0_OHM[0] - 0.01 * 2**3)
