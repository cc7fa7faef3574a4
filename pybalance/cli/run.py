"""pybalance run"""

from __future__ import annotations

import sys
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pybalance.cli._shared import (
    AsJson,
    Resolution,
    Scenario,
    Settings,
    Toolchain,
    output_aside,
    print_json,
    print_rows,
)
from pybalance.errors import InputError, Interrupted, SimulationError
from pybalance.results.life import is_life
from pybalance.views.life_words import life_facts
from pybalance.views.units import seconds
from pybalance.views.verdict import costs, first_facts, verdict

if TYPE_CHECKING:
    from pybalance.api.result import Result

_QUICK_VALUES = 150_000  # about as many as can be written in a third of a second after Ctrl-C


def command(
    scenario: Scenario,
    resolution: Resolution = None,
    settings: Settings = None,
    toolchain: Toolchain = None,
    out: Annotated[Path | None, typer.Option(help="Folder for the signals, plots and report.")] = None,
    as_json: AsJson = False,
) -> None:
    """Run a scenario."""
    from pybalance.api.result import public_partial, public_result
    from pybalance.results.folder import check_writable
    from pybalance.runs.prepare import prepare
    from pybalance.runs.run import run_design
    from pybalance.scenario.source import parse_settings

    overrides = parse_settings(settings or []) | ({"plant.toolchain": toolchain} if toolchain else {})
    try:
        with output_aside(), public_partial():
            design = prepare(scenario, overrides, resolution)
            if out is not None:
                check_writable(out, waveforms=design.switching)
            result = public_result(run_design(design, progress=True))
    except (SimulationError, Interrupted) as error:
        kept = f" {_keep(error.partial, out)}" if error.partial else ""
        print(f"{'Error: ' * isinstance(error, SimulationError)}{error}{kept}", file=sys.stderr)
        raise typer.Exit(1 if isinstance(error, SimulationError) else 130) from None
    if out is not None:
        result.save(out)
    if as_json:
        print_json(result.summary)
    else:
        show(result, out)


def _keep(partial: Result, out: Path | None) -> str:
    """Says where. A partial result never replaces an earlier one, and is written without plots to be quick."""
    from pybalance.results.folder import write_folder
    from pybalance.views.report import report_file

    if partial.summary["stop_reason"] == "interrupted" and partial.signals.size > _QUICK_VALUES:
        partial = _shortened(partial)
    if out is not None:
        with suppress(InputError):
            place = out / "partial" if (out / "summary.json").exists() else out
            return f"The signals so far are in {write_folder(partial, place, report_file)}."
    try:
        place = Path(tempfile.mkdtemp(prefix="pybalance-partial-"))
        return f"The signals so far are in {write_folder(partial, place, report_file)}."
    except (InputError, OSError) as error:
        return f"The signals so far could not be kept: {error}"


def _shortened(partial: Result) -> Result:
    """Means are thinned. Waveforms would then mislead, so of those the last are kept whole."""
    from pybalance.views.selection import window_of

    every, dense = partial.signals, window_of(partial).index
    most, means = max(_QUICK_VALUES // every.shape[1], 3), every.index.difference(dense)
    kept = means[:: 1 + len(means) // most].union(dense[-most:]).union(every.index[-1:])
    note = f"Only {len(kept):,} of the {len(every):,} rows were saved after Ctrl-C."
    summary = partial.summary | {"rows": len(kept), "notes": [*partial.summary["notes"], note]}
    return replace(partial, signals=every.loc[kept], summary=summary)


def show(result: Result, out: Path | None) -> None:
    summary = result.summary
    rows = [
        ("Scenario", summary["name"]),
        ("Result", verdict(summary, result.scenario)),
        *first_facts(summary),
        ("Design", f"{summary['topology']} with {summary['controller']}, {summary['resolution']}"),
        *(life_facts(summary, result.scenario) if is_life(summary) else _figures(summary)),
        *(("Note", note) for note in summary["notes"]),
        ("Files", out if out else "none; add --out DIR for signals, plots and a report"),
    ]
    print_rows(rows)


def _figures(summary: dict[str, Any]) -> list[tuple[str, str]]:
    parts = ", ".join(
        f"{part} {joules:.3g}" for part, joules in summary["losses_j"].items() if joules > 5e-4 * summary["loss_j"]
    )
    return [
        *([("Bound", f"no controller can beat {seconds(summary['bound_time_s'])}")] if summary["bound_time_s"] else []),
        ("SOC", f"range {100 * summary['soc_range']:.3f} %, standard deviation {100 * summary['soc_std']:.3f} %"),
        *costs(summary),
        ("Loss", f"{summary['loss_j']:.5g} J" + (f" ({parts})" if parts else "")),
        ("Books", f"{summary['energy_residual_j']:.2g} J unaccounted for, of {summary['energy_moved_j']:.5g} J moved"),
    ]
