"""A life study in words."""

from typing import Any

from pybalance.results.fleet import IN_BETWEEN, OHM, Enough
from pybalance.views.units import figure, percent


def criterion(enough: Enough) -> str:
    return (
        f"imbalance costs at most {percent(enough.max_imbalance, 3)} of the usable energy at the end and "
        f"{percent(IN_BETWEEN * enough.max_imbalance, 3)} in between, in {percent(enough.fleet_share, 3)} of the packs"
    )


def answer(least: dict[str, Any]) -> str:
    """One sentence on an entry of `least_currents`."""
    packs = f"{least['suffice']} of {least['packs']} pack{'s' * (least['packs'] > 1)}"
    if least["value"] is None:
        best = f"; {_value(least, least['best_value'])} does in {packs}" if least["suffice"] else ", in any pack"
        return f"No current that was tried suffices{best}."
    about = f", about {figure(least['current_a'], 2)} A" if least["key"] == OHM and least["current_a"] else ""
    which = f"{_value(least, least['value'])}{about} ({packs})"
    if least["is_smallest_tried"]:
        return f"The smallest current that was tried already suffices: {which}."
    return f"The least current that suffices is {which}."


def doubts(least: dict[str, Any]) -> list[str]:
    """What a reader must know before acting on the answer."""
    said = []
    if not least["is_reached"]:
        said.append("The hardware does not reach that current; see the warning current_not_reached.")
    if larger := least["larger_that_fail"]:
        said.append(f"More is not enough at {', '.join(_value(least, each) for each in larger)}.")
    if (bounds := least["within_error"]) != [least["value"]] * 2:
        low, high = ("none of these" if each is None else _value(least, each) for each in bounds)
        said.append(f"Within the error estimate, it may be from {low} to {high}.")
    if count := least["unjudged"]:
        where = "" if least["value"] is None else " at less current"
        said.append(f"Runs{where} that failed or stopped early ({count}) count as not sufficing.")
    return said


def _value(least: dict[str, Any], value: float) -> str:
    return f"{value:g} {'ohm' if least['key'] == OHM else 'A'}"


def losses_of_runs(counts: dict[str, int]) -> list[str]:
    """The runs that a distribution does not show as they are."""
    phrases = {
        "failed": "failed (left out)",
        "harmful": "harmed the pack",
        "stopped_early": "stopped early (counted as the worst)",
        "references_stopped_early": "stopped early without a balancer (the gain is an upper limit)",
        "outlasted": "lived beyond the run (counted as the longest)",
    }
    return [f"{counts[key]} {phrase}" for key, phrase in phrases.items() if counts[key]]
