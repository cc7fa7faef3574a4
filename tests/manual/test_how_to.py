"""The examples of docs/extending.md and docs/soh.md do what the pages say."""

import math
import re
import sys

import numpy as np
import pytest
from support import ROOT, SOC, scenario

import pybalance
from pybalance import catalogue, controllers


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.S)


@pytest.fixture
def proportional(tmp_path, monkeypatch):
    (tmp_path / "proportional.py").write_text(blocks("extending.md", "python")[-1])
    monkeypatch.setattr(controllers, "__path__", [*controllers.__path__, str(tmp_path)])
    catalogue.names.cache_clear()
    yield "proportional"
    catalogue.names.cache_clear()
    sys.modules.pop("pybalance.controllers.proportional", None)


def test_one_module_adds_a_controller(proportional):
    control = {"kind": proportional, "time_constant_s": 2000}
    data = scenario("buck-boost-chain", control, balancer={"efficiency": 1}, run={"duration_s": 2000})
    result = pybalance.run(data)
    assert result.summary["soc_range"] == pytest.approx(np.ptp(SOC) / math.e, rel=0.02)
    assert "surplus_5_as" in result.signals


def test_the_soh_example_balances(tmp_path):
    (tmp_path / "soh.toml").write_text(blocks("soh.md", "toml")[0], encoding="utf-8")
    assert pybalance.run(tmp_path / "soh.toml").summary["stop_reason"] == "balanced"
