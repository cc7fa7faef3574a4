import base64
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import scenario

import pybalance
from pybalance.views.report import page

HOSTILE = "<script>alert(1)</script>"


class Hostile:
    def control(self, seen):
        self.signals = {f"</script><!--{HOSTILE}": seen.time_s if seen.time_s > 9 else None}
        return pybalance.Transfer(0, 1)


@pytest.fixture(scope="module")
def result():
    given = scenario("buck-boost-chain", name=HOSTILE, description=f'"><img src=x onerror=alert(2)>{HOSTILE}')
    return pybalance.run(given, overrides={"run.until.soc_range": 0.01}, controller=Hostile())


def charts_in(html):
    return {chart["title"]: chart for chart in json.loads(re.search(r'json">(.*?)</script>', html)[1])}


def curves(chart, label):
    panel = next(panel for panel in chart["panels"] if panel["label"].startswith(label))
    return {
        name: curve["low"] + curve["step"] * np.frombuffer(base64.b64decode(curve["levels"]), "<u2")
        for name, curve in zip(panel["names"], panel["curves"], strict=True)
    }


def test_the_page_holds_the_verdict_the_curves_the_losses_and_the_scenario(result):
    html = page(result)
    assert "Not balanced. Stopped at 60 s" in html and "<th>balancer.topology</th><td>buck-boost-chain" in html
    switches = result.summary["losses_j"]["switches"]
    assert f"<td>{switches:.4g} J</td><td>{100 * switches / result.summary['loss_j']:.1f} %" in html
    soc = 100 * result.signals["soc_2"]
    assert curves(charts_in(html)["The run"], "SOC (%)")["cell 2"] == pytest.approx(soc, abs=1e-5 * np.ptp(soc))
    assert not re.search(r"https?:|url\(", html)


def test_users_text_stays_text(result):
    for html, scripts in ((page(result), 2), (result._repr_html_(), 0)):
        assert html.count("<script") == html.count("</script") == scripts
        assert "<img src=x" not in html and "<!--" not in html


def test_a_notebook_shows_a_picture_and_the_figures(result):
    html = result._repr_html_()
    assert base64.b64decode(re.search(r'base64,(.*?)"', html)[1]).startswith(b"\x89PNG")
    assert "Not balanced" in html and f"{result.summary['loss_j']:.4g} J" in html


def test_waveforms_and_a_zoom_are_shown():
    averaged = pybalance.run(scenario("buck-boost-chain"))
    zoomed = averaged.zoom(10)
    html = page(zoomed)
    peak = max(np.abs(one).max() for one in curves(charts_in(html)["Waveforms"], "Converter current").values())
    assert peak == pytest.approx(zoomed.signals.filter(like="inductor_current").abs().max().max())
    assert "in steady state, at 10 s" in html and f"peak {zoomed.summary['zoom']['peak_current_a']:.4g} A" in html
    switching = pybalance.run(scenario("buck-boost-chain", run={"resolution": "switching", "duration_s": 0.005}))
    assert {"Waveforms", "The run"} <= set(charts_in(page(switching))) and "Waveforms" not in charts_in(page(averaged))


def test_the_size_is_bounded_and_no_peak_is_lost(result):
    n, rows = 400, 9001
    columns = {"time_s": np.arange(rows, dtype=float), "pack_current_a": np.ones(rows)}
    wave = np.sin(np.arange(rows))
    for k in range(1, n + 1):
        columns |= dict.fromkeys((f"soc_{k}", f"voltage_{k}_v", f"current_{k}_a"), wave)
    columns["current_123_a"] = np.where(np.arange(rows) == 4321, 77.0, wave)
    long = {"load": {"profile": {"time_s": list(range(100_000))}}, "pack": {"ocv": [{"soc": [0.5] * 128}] * n}}
    summary = result.summary | {"final_soc": [0.5] * n, "name": "x" * 10**6}
    html = page(replace(result, summary=summary, signals=pd.DataFrame(columns), scenario=result.scenario | long))
    assert len(html) < 700_000
    assert curves(charts_in(html)["The run"], "Cell current")["highest of 400"].max() == pytest.approx(77)


def test_in_a_browser_it_zooms_shows_text_as_text_and_fetches_nothing(result, tmp_path):
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    file, events = tmp_path / "report.html", []
    file.write_text(page(result), encoding="utf-8")
    with api.sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": 1000, "height": 1200})
        for kind in ("console", "pageerror", "dialog", "request"):
            tab.on(kind, lambda event, kind=kind: events.append((kind, getattr(event, "url", event))))
        tab.goto(file.as_uri())
        assert tab.title() == tab.inner_text("h1") == HOSTILE
        status, canvas = tab.locator(".status").first, tab.locator("canvas").first
        api.expect(status).to_have_text("Time from 0 to 60 s")
        whole, box = canvas.evaluate("canvas => canvas.toDataURL()"), canvas.bounding_box()

        def point_at(time_s):
            tab.mouse.move(box["x"] + 76 + (box["width"] - 120) * time_s / 60, box["y"] + 50)

        point_at(30.5)
        shown = float(tab.locator(".legend button").first.inner_text().split(": ")[1])
        assert shown == pytest.approx(100 * result.signals["soc_1"][30], abs=1e-3)
        tab.mouse.down(), point_at(45), tab.mouse.up(), tab.mouse.move(0, 0)
        assert [float(t) for t in re.findall(r"[\d.]+", status.inner_text())] == pytest.approx([30.5, 45], abs=0.1)
        assert canvas.evaluate("canvas => canvas.toDataURL()") != whole
        canvas.dblclick()
        assert status.inner_text().startswith("Time from 0 to 60 s")
        tab.click("summary >> text=Other signals")
        api.expect(tab.locator("h3", has_text=HOSTILE)).to_be_visible()
    assert events == [("request", file.as_uri())]
