"""What the summary of a life run allows one to say."""

from collections.abc import Mapping
from typing import Any

Summary = Mapping[str, Any]
DAY_S = 86_400.0
YEAR_S = 365 * DAY_S
_ON_TIME = ("duration", "balanced")  # any other stop is an event, whose time each run finds for itself


def is_life(summary: Summary) -> bool:
    return bool(summary.get("resolution") == "life")


def ran_to_end(summary: Summary) -> bool:
    return bool(summary["stop_reason"] == "duration")


def gain_wh(summary: Summary) -> float | None:
    """What the load got more than without a balancer. None unless both runs lasted equally long."""
    without_s, end_s = summary["no_balancer_end_time_s"], summary["end_time_s"]
    if without_s is None or not are_alike(without_s, end_s, 1e-6 if summary["stop_reason"] in _ON_TIME else 1e-3):
        return None
    return float(summary["discharged_wh"] - summary["no_balancer_discharged_wh"])


def imbalance(summary: Summary) -> float:
    """The share that imbalance takes, at the end, of what would be usable with the cells level at the top."""
    lost_wh = summary["lost_to_imbalance_wh"]
    return float(lost_wh / (lost_wh + summary["usable_wh"])) if lost_wh else 0.0


def are_alike(a: float, b: float, error: float) -> bool:
    """Whether they differ by no more than that share."""
    return abs(a - b) <= error * max(abs(a), abs(b))


def life_error(error: float, end_of_life: float) -> float:
    """The share of a life that an error in usable energy is worth, where that fades with the root of time."""
    return 2 * error * end_of_life / (1 - end_of_life)
