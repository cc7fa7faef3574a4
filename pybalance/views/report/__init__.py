"""A result as one offline page, and as a notebook's output."""

import base64
import hashlib
import json
from pathlib import Path

from pybalance.results.data import ResultData
from pybalance.results.life import is_life
from pybalance.results.warnings import does_harm, is_sound
from pybalance.views.report.charts import charts
from pybalance.views.report.tables import key_facts, keys_and_values, losses, text, zoom_tables
from pybalance.views.verdict import verdict


def report_file(result: ResultData) -> dict[str, bytes]:
    return {"report.html": page(result).encode(errors="replace")}


def page(result: ResultData) -> str:
    """Its content security policy lets the browser run the page's own script, and fetch nothing."""
    summary, scenario = result.summary, result.scenario
    script, style = ((Path(__file__).parent / name).read_text(encoding="utf-8") for name in ("page.js", "page.css"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    data = json.dumps(charts(result), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    zoom = f"<h2>Means and ripple</h2>{zoom_tables(summary['zoom'])}" if "zoom" in summary else ""
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{text(summary["name"])}</title>
<style>{style}</style>
</head>
<body>
<h1>{text(summary["name"])}</h1>
<p>{text(scenario.get("description", ""))}</p>
<p class="verdict {_tone(result)}">{text(verdict(summary, scenario))}</p>
{key_facts(result)}
<div id="charts"><noscript>The plots need JavaScript. Open this file in a browser.</noscript></div>
{zoom}
<h2>{"Heat" if is_life(summary) else "Losses"} by part</h2>
{losses(summary)}
<h2>Scenario</h2>
<p class="hint">Long lists are cut short here; scenario.toml holds them whole.</p>
{keys_and_values({key: value for key, value in scenario.items() if key not in ("format", "name", "description")})}
<details><summary>All figures of the summary</summary>
{keys_and_values({key: value for key, value in summary.items() if key not in ("zoom", "notes", "warnings")})}
</details>
<script id="data" type="application/json">{data}</script>
<script>{script}</script>
</body>
</html>
"""


def _tone(result: ResultData) -> str:
    summary = result.summary
    if "zoom" in summary:
        return "plain"
    if is_life(summary):
        return "bad" if summary["stop_reason"] not in ("duration", "balanced") or does_harm(summary) else "plain"
    missed = summary.get("partial") or (result.scenario.get("run", {}).get("until") and not summary["balanced"])
    if missed or not is_sound(summary):
        return "bad"
    return "good" if summary["balanced"] and not summary.get("warnings") else "plain"


def notebook_view(result: ResultData) -> str:
    """Without script, so that it also shows where a notebook is only viewed."""
    from pybalance.views.plots import draw, png

    picture = base64.b64encode(png(draw(result, None))).decode()
    facts = key_facts(result).replace("<th>", '<th style="text-align:left">')
    facts = facts.replace("<td>", '<td style="text-align:left">')
    said = text(verdict(result.summary, result.scenario))
    image = f'<img alt="{said}" src="data:image/png;base64,{picture}">'
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{said}</strong></p>{facts}{image}</div>'
