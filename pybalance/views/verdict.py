"""A summary in words."""

from typing import Any

from pybalance.results.warnings import codes, is_sound

_HARMS = {
    "over_voltage": "a cell went over its voltage limit",
    "under_voltage": "a cell went under its voltage limit",
    "made_worse": "the pack is worse than it was",
    "emptied": "the balancer drained the pack",
}
_STOPS = {
    "balanced": "run.until was met",
    "duration": "the run reached its duration",
    "min_voltage": "cell {} reached its lower cut-off",
    "max_voltage": "cell {} reached its upper cut-off",
    "min_soc": "cell {} was empty",
    "max_soc": "cell {} was full",
    "worn_out": "cell {} was worn out, with under a tenth of its new capacity",
    "power_limit": "the pack could not give the load's power",
    "interrupted": "the run was interrupted",
    "error": "the run failed",
    "unfinished": "the run was still going",
    "steady": "the circuit is in periodic steady state",
}


def seconds(value: float) -> str:
    if value >= 7200:
        return f"{value:.0f} s ({value / 3600:.1f} h)"
    return f"{value:.0f} s ({value / 60:.1f} min)" if value >= 300 else f"{value:.4g} s"


def verdict(summary: dict[str, Any], scenario: dict[str, Any] | None = None) -> str:
    """With the scenario, it also says when a criterion of balance was missed."""
    harm = [_HARMS[code] for code in codes(summary) if code in _HARMS]
    said = f"Harmful: {', and '.join(harm)}. " if harm else ""
    said += _after_faults(summary)
    others = len(summary.get("warnings", ())) if is_sound(summary) else 0
    return (
        said + _outcome(summary, scenario) + f" See {'the warning' if others == 1 else 'the warnings'}." * bool(others)
    )


def _after_faults(summary: dict[str, Any]) -> str:
    if not (faults := summary.get("faults")):
        return ""
    first = faults[0]
    which = f"{first['name']} at" if len(faults) == 1 else f"{len(faults)} faults from"
    went = f"the SOC range went from {100 * first['soc_range_then']:.3g} % to {100 * summary['soc_range']:.3g} %"
    if first["heat_since_j"]:
        went += f", and {_figure(first['heat_since_j'] / 3600, 3)} Wh became heat in the balancer and the faults"
    return f"After {which} {seconds(first['at_s'])}, {went}. "


def _outcome(summary: dict[str, Any], scenario: dict[str, Any] | None) -> str:
    if zoom := summary.get("zoom"):
        return f"{zoom['periods']} switching periods in steady state, at {seconds(zoom['at_s'])} of an averaged run."
    why = _STOPS.get(summary["stop_reason"], summary["stop_reason"]).format(summary.get("stop_cell"))
    stopped = f"Stopped at {seconds(summary['end_time_s'])}: {why}."
    if summary.get("partial"):
        return f"Partial result. {stopped}"
    if not summary["balanced"]:
        return f"Not balanced. {stopped}" if scenario and scenario.get("run", {}).get("until") else stopped
    when, found = seconds(summary["balance_time_s"]), codes(summary)
    if "balanced_by_load" in found:
        return f"Not balanced: the SOCs only crossed, at {when}. {stopped}"
    if "balance_lost" in found:
        return f"Not balanced at the end, though it was at {when}. {stopped}"
    met = f"Balanced in {when}." if is_sound(summary) else f"The criterion was met at {when}."
    return met if summary["stop_reason"] == "balanced" else f"{met} {stopped}"


def first_facts(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """What the pack was, what it became, and every warning. A result of an earlier release has fewer figures."""
    rows = []
    if summary.get("usable_ah") is not None:
        before = _pack(*(summary[f"initial_{key}"] for key in ("soc_range", "usable_ah", "usable_wh")))
        rows = [("Before", before), ("After", _pack(summary["soc_range"], summary["usable_ah"], summary["usable_wh"]))]
    return rows + [("Warning", f"{each['message']} [{each['code']}]") for each in summary.get("warnings", ())]


def costs(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """What the cells, the load and the balancer went through."""
    if summary.get("usable_ah") is None:
        return []
    rows = [("Cells", f"{summary['min_cell_voltage_v']:.3f} V to {summary['max_cell_voltage_v']:.3f} V")]
    if (hottest_c := summary.get("max_cell_temperature_c", 25)) != 25:
        rows[0] = ("Cells", f"{rows[0][1]}, up to {hottest_c:.1f} °C")
    if summary["discharged_wh"] or summary["charged_wh"]:
        rows.append(("Load", f"{_figure(summary['discharged_wh'])} Wh out, {_figure(summary['charged_wh'])} Wh in"))
    if (efficiency := summary["energy_efficiency"]) is not None:
        heat = f"up to {_figure(summary['peak_balancer_heat_w'], 3)} W of heat"
        rows.append(("Balancer", f"{100 * efficiency:.1f} % of the energy that it took arrived; {heat}"))
    if (board_c := summary.get("max_board_temperature_c")) is not None:
        rows.append(("Board", f"up to {board_c:.1f} °C"))
    return rows


def _pack(soc_range: float, usable_ah: float, usable_wh: float) -> str:
    return f"SOC range {100 * soc_range:.2f} %, usable {_figure(usable_ah)} Ah and {_figure(usable_wh)} Wh"


def _figure(value: float, digits: int = 4) -> str:
    return f"{float(f'{value:.{digits}g}'):.10g}"
