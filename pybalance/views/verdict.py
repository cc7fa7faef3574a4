"""A summary in words."""

from typing import Any

_STOPS = {
    "duration": "the run reached its duration",
    "min_voltage": "cell {} reached its lower cut-off",
    "max_voltage": "cell {} reached its upper cut-off",
    "min_soc": "cell {} was empty",
    "max_soc": "cell {} was full",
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
    if zoom := summary.get("zoom"):
        return f"{zoom['periods']} switching periods in steady state, at {seconds(zoom['at_s'])} of an averaged run."
    why = _STOPS.get(summary["stop_reason"], summary["stop_reason"]).format(summary.get("stop_cell"))
    stopped = f"Stopped at {seconds(summary['end_time_s'])}: {why}."
    if summary.get("partial"):
        return f"Partial result. {stopped}"
    if not summary["balanced"]:
        return f"Not balanced. {stopped}" if scenario and scenario.get("run", {}).get("until") else stopped
    balanced = f"Balanced in {seconds(summary['balance_time_s'])}."
    return balanced if summary["stop_reason"] == "balanced" else f"{balanced} {stopped}"
