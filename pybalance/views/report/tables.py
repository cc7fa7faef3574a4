"""The report's tables. Every text that comes from a result passes through `text`."""

import html
import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from pybalance.results.data import ResultData
from pybalance.results.life import is_life
from pybalance.views.life_words import life_facts
from pybalance.views.units import energy, seconds
from pybalance.views.verdict import costs, first_facts

_MOST_CHARACTERS, _MOST_ITEMS, _MOST_ROWS = 2000, 16, 300


def text(value: object) -> str:
    words = str(value)
    return html.escape(words if len(words) <= _MOST_CHARACTERS else f"{words[:_MOST_CHARACTERS]}…")


def table(rows: Iterable[Sequence[object]], head: Sequence[str] = ()) -> str:
    """The first entry of a row is its heading."""
    remaining = iter(rows)
    lines = ["".join(f"<th>{text(name)}</th>" for name in head)] if head else []
    for name, *values in islice(remaining, _MOST_ROWS):
        heading = "<strong>Warning</strong>" if name == "Warning" else text(name)
        lines.append(f"<th>{heading}</th>" + "".join(f"<td>{text(value)}</td>" for value in values))
    if left := sum(1 for _ in remaining):
        lines.append(f"<td>and {left} more</td>")
    return f"<table{' class=numbers' * bool(head)}>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def number(value: float | None, unit: str = "", scale: float = 1) -> str:
    return "–" if value is None else f"{float(f'{scale * value:.4g}'):.10g} {unit}".strip()


def key_facts(result: ResultData) -> str:
    summary, zoom = result.summary, result.summary.get("zoom")
    until = result.scenario.get("run", {}).get("until", {})
    estimator = result.scenario.get("estimator", {}).get("kind", "true")
    controller = summary["controller"].replace("\\", "/").rpartition("/")[2]
    sees = "" if estimator == "true" else f" on {estimator} estimates"
    cells = f"{len(summary['final_soc'])} cell{'s' * (len(summary['final_soc']) > 1)}"
    design = f"{cells}, {summary['topology']} with {controller}{sees}, {summary['resolution']}"
    rows = [*first_facts(summary), ("Design", design)]
    if zoom:
        loss = number(zoom["balancer_loss_w"], "W")
        rows += [
            ("Current", f"peak {number(zoom['peak_current_a'], 'A')}, RMS {number(zoom['rms_current_a'], 'A')}"),
            ("Peak voltage on a switch or diode", number(zoom["peak_drain_voltage_v"], "V")),
            ("Balancer's loss", f"{loss}; averaged model {number(zoom['averaged_balancer_loss_w'], 'W')}"),
            ("Averaged model's current error", number(zoom["averaged_error"], "%", 100)),
            ("Settled after", f"{zoom['settling_periods']} periods"),
        ]
    elif is_life(summary):
        rows += life_facts(summary, result.scenario)
    else:
        if until:
            rows.append(("Balanced means", " and ".join(f"{key} ≤ {value:g}" for key, value in until.items())))
        if summary.get("bound_time_s"):
            rows.append(("Bound", f"no controller can beat {seconds(summary['bound_time_s'])} on this hardware"))
        spread = number(summary["soc_range"], "%", 100), number(summary["soc_std"], "%", 100)
        rows.append(("SOC at the end", "range {}, standard deviation {}".format(*spread)))
        rows += costs(summary)
        if summary["loss_j"] is not None:
            residual, moved = f"{summary['energy_residual_j']:.2g} J", number(summary["energy_moved_j"], "J")
            rows += [
                ("Loss", number(summary["loss_j"], "J")),
                ("Books", f"{residual} unaccounted for, of {moved} moved"),
            ]
    return table([*rows, *(("Note", note) for note in summary.get("notes", ()))])


def losses(summary: dict[str, Any]) -> str:
    parts, unit = (summary["zoom"]["losses_w"], "W") if "zoom" in summary else (summary["losses_j"], "J")
    if parts is None:
        return "<p>A run that failed has no accounts.</p>"
    total = sum(parts.values())

    def amount(value: float) -> str:
        return energy(value / 3600) if is_life(summary) else number(value, unit)

    rows = "".join(
        f"<tr><th>{text(part)}</th><td>{amount(value)}</td><td>{100 * value / total:.1f} %</td>"
        f'<td class=bar><div style="width:{100 * value / total:.1f}%"></div></td></tr>'
        for part, value in sorted(parts.items(), key=lambda item: -item[1])
        if total > 0 and value > 1e-5 * total
    )
    return f"<table class=numbers>{rows}</table>" if rows else "<p>Nothing was lost.</p>"


def zoom_tables(zoom: dict[str, Any]) -> str:
    columns = (zoom[key] for key in ("mean_current_a", "averaged_current_a", "current_ripple_a", "voltage_ripple_v"))
    cells = table(
        ([f"cell {k}", *map(number, values)] for k, values in enumerate(zip(*columns, strict=True), 1)),
        ("", "mean (A)", "averaged model (A)", "ripple (A)", "ripple (V)"),
    )
    measures = ("mean", "rms", "min", "max", "ripple")
    rows = [[name, *(number(found[key]) for key in measures)] for name, found in zoom["waveforms"].items()]
    parts = [[name, *map(number, found.values())] for name, found in zoom.get("stress", {}).items()]
    stress = table(parts, ("", "peak (V)", "peak (A)", "RMS (A)")) if parts else ""
    return cells + (table(rows, ("", *measures)) if rows else "") + (stress and f"<h2>Switches and diodes</h2>{stress}")


def keys_and_values(data: dict[str, Any]) -> str:
    return table(_flattened(data, ""))


def _flattened(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flattened(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value[:1]):
        for k, item in enumerate(value[:_MOST_ITEMS], 1):
            yield from _flattened(item, f"{key}[{k}]")
        if len(value) > _MOST_ITEMS:
            yield key, f"… {len(value)} in all"
    else:
        yield key, _shown(value)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        more = f", … {len(value)} in all" if len(value) > _MOST_ITEMS else ""
        return f"[{', '.join(map(_shown, value[:_MOST_ITEMS]))}{more}]"
    return (
        f"{value:.8g}"
        if isinstance(value, float)
        else value
        if isinstance(value, str)
        else json.dumps(value, default=str)
    )
