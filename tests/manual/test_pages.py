"""The manual and the notebooks work as they are written."""

import re
import shutil
import tomllib

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT, sample

import pybalance
from pybalance import catalogue

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
RUN_BY_DEFAULT = [ROOT / "notebooks" / f"{name}.ipynb" for name in ("ma", "retired-cells", "wu-dual-layer")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", prose):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("page", ["README.md", "docs/scenarios.md"])
def test_the_scenarios_on_a_page_run(page):
    blocks = re.findall(r"```toml\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
    assert blocks
    for block in blocks:
        assert pybalance.run(tomllib.loads(block), overrides={"controller.period_s": 10}).summary["end_time_s"] > 0


def test_the_scenario_on_the_page_about_life_runs():
    (block,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "life.md").read_text(encoding="utf-8"), re.S)
    summary = pybalance.run(tomllib.loads(block), overrides={"run.duration_years": 0.25}).summary
    assert (summary["stop_reason"], summary["stepped_over"], summary["warnings"]) == ("duration", True, [])
    assert summary["usable_wh"] > summary["no_balancer_usable_wh"]


def test_the_reference_lists_the_whole_public_surface():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for name in pybalance.__all__:
        assert getattr(pybalance, name) and f"`{name}" in page
    for name in catalogue.names("pybalance.cli"):
        assert f"`pybalance {name}" in page


@pytest.mark.parametrize("path", sample(NOTEBOOKS, *RUN_BY_DEFAULT), ids=lambda path: path.name)
def test_a_notebook_shows_its_plots_and_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))
    shutil.copytree(path.parent, tmp_path / "notebooks")
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path / "notebooks"}}).execute()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook_uses_public_names_only(path):
    code = "\n".join(cell.source for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code")
    used = re.findall(r"\bpybalance\.(\w+)", code)
    used += [name for names in re.findall(r"from pybalance import (.*)", code) for name in names.split(", ")]
    assert used and set(used) <= set(pybalance.__all__)
