"""pybalance zoom"""

import sys
from collections import defaultdict
from pathlib import Path
from typing import Annotated, Any

import typer

from pybalance.cli._shared import AsJson, output_aside, print_json, print_rows
from pybalance.cli.run import show
from pybalance.errors import InputError
from pybalance.views.verdict import first_facts

_MOST_WAVEFORMS = 12


def command(
    result_dir: Annotated[Path, typer.Argument(help="The folder of a life run, or of an averaged one.")],
    at: Annotated[float | None, typer.Option(metavar="SECONDS", help="The moment of that run.")] = None,
    at_years: Annotated[float | None, typer.Option(metavar="YEARS", help="The same in years of 365 days.")] = None,
    out: Annotated[Path | None, typer.Option(help="Folder for the result (default: RESULT_DIR/zoom-<at>s).")] = None,
    as_json: AsJson = False,
) -> None:
    """Show one day of a life run, or the switching waveforms at one moment of an averaged run."""
    from pybalance.api.result import load_result, zoomed
    from pybalance.results.folder import check_writable
    from pybalance.scenario.run import YEAR_S

    if (at is None) == (at_years is None):
        raise typer.BadParameter("Give the moment, with either --at or --at-years.")
    at_s = YEAR_S * (at_years or 0.0) if at is None else at
    result = load_result(result_dir)
    is_life, out = result.summary["resolution"] == "life", out or result_dir / f"zoom-{at_s:.10g}s"
    if out.exists() and out.samefile(result_dir):
        raise InputError(f"--out {out} would replace the run itself. Choose another folder.")
    check_writable(out, waveforms=not is_life)
    for code in _code_of(result.scenario, is_life):
        print(f"Loading {code}, which the result's scenario names. It runs as a program.", file=sys.stderr, flush=True)
    try:
        with output_aside():
            finer = zoomed(result, at_s, progress=True)
    except InputError as error:
        raise InputError(f"{result_dir}: {error}") from None
    finer.save(out)
    if as_json:
        print_json(finer.summary)
    elif is_life:
        show(finer, out)
    else:
        _show(finer.summary, out)


def _code_of(scenario: dict[str, Any], is_life: bool) -> list[str]:
    """What a zoom loads beside the library: a result may have come from someone else."""
    plant, balancer, controller = (
        section if isinstance(section := scenario.get(name), dict) else {}
        for name in ("plant", "balancer", "controller")
    )
    fmus, topology, kind = plant.get("fmu"), balancer.get("topology"), controller.get("kind")
    fmu = fmus.get("averaged" if is_life else "switching") if isinstance(fmus, dict) else is_life and fmus
    code = [f"the FMU {fmu}"] * bool(fmu) + [f"the Python class {topology}"] * (":" in str(topology))
    return code + [f"the controller {kind}"] * (is_life and not set(".:").isdisjoint(str(kind)))


def _show(summary: dict[str, Any], out: Path) -> None:
    figures = summary["zoom"]
    error, drain_v = figures["averaged_error"], figures["peak_drain_voltage_v"]
    share = "" if error is None else f", or {100 * error:.2f} % of the largest balancing current"
    stress = f"{figures['peak_current_a']:.4g} A peak, {figures['rms_current_a']:.4g} A RMS"
    ripple = f"{max(figures['current_ripple_a']):.4g} A and {1e3 * max(figures['voltage_ripple_v']):.4g} mV"
    print_rows(
        [
            ("Scenario", summary["name"]),
            ("Design", f"{summary['topology']}, steady after {figures['settling_periods']} periods"),
            ("Average", f"off by up to {figures['averaged_error_a']:.2g} A{share}"),
            ("Loss", f"{figures['balancer_loss_w']:.4g} W; averaged: {figures['averaged_balancer_loss_w']:.4g} W"),
            ("Ripple", f"up to {ripple} in a cell, peak to peak"),
            ("Stress", stress + ("" if drain_v is None else f", {drain_v:.4g} V on a switch or diode")),
            *first_facts(summary),
            *(("Note", note) for note in summary["notes"]),
            ("Files", out),
        ]
    )
    kinds: dict[str, list[dict[str, float]]] = defaultdict(list)
    for name, found in figures["stress"].items():
        kinds[name.rstrip("_0123456789")].append(found)
    if kinds:
        worst = [
            (kind, *(f"{max(part[key] for part in parts):.4g}" for key in parts[0])) for kind, parts in kinds.items()
        ]
        print()
        print_rows([("the worst of each", "peak V", "peak A", "RMS A"), *worst])
    waveforms = figures["waveforms"]
    largest = sorted(waveforms, key=lambda name: (name.endswith("_v"), -waveforms[name]["ripple"]))
    if shown := [name for name in waveforms if name in largest[:_MOST_WAVEFORMS]]:
        print()
        rows = [(name, *(f"{value:.4g}" for value in waveforms[name].values())) for name in shown]
        print_rows([("", *waveforms[shown[0]]), *rows])
