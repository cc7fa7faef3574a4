"""A life study's table as fleets: each design's distribution over its packs, and the least current that suffices."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pybalance.results.data import Frame
from pybalance.results.study_table import groups, percentiles, warnings_in
from pybalance.results.warnings import HARM

FIGURES = ("discharged_wh", "gain_wh", "usable_wh", "life_years", "imbalance", "balancer_loss_wh")
CURRENT, OHM = "balancer.current_a", "balancer.bleed_ohm"
IN_BETWEEN = 3.0  # times `max_imbalance`: the most that `worst_imbalance` may be


@dataclass(frozen=True)
class Enough:
    """A design suffices if imbalance costs at most `max_imbalance` in `fleet_share` of its packs."""

    max_imbalance: float = 0.01
    fleet_share: float = 0.95

    def of_runs(self, rows: Frame, doubt: int = 0) -> Any:
        """A run that failed, did harm or stopped early does not suffice. `doubt` times its error counts against it."""
        error = doubt * rows["error_estimate"]
        is_level = rows["imbalance"] + error <= self.max_imbalance
        was_level = rows["worst_imbalance"] + error <= IN_BETWEEN * self.max_imbalance
        return is_level & was_level & rows["stop_reason"].eq("duration") & ~_harms(rows)

    def of_fleet(self, rows: Frame, doubt: int = 0) -> bool:
        return bool(self.of_runs(rows, doubt).sum() >= self.fleet_share * len(rows) - 1e-9)


def is_life_study(table: Frame) -> bool:
    """Every run that did not fail was a life."""
    return "imbalance" in table and bool((table["imbalance"].notna() | table["error"].notna()).all())


def design_keys(keys: Iterable[str]) -> list[str]:
    """A seed makes another pack of the fleet, and not another design."""
    return [key for key in keys if not key.endswith(".seed")]


def censored(table: Frame) -> Frame:
    """With an infinity for each figure that a run cannot give, so that it keeps its place in a distribution.

    A life beyond the run is the longest. What a run that stopped early never reached is the worst. Where only the run
    without a balancer stopped, the gain is taken over all that it delivered, which is an upper limit.
    """
    stopped, rows = _stopped(table), table.astype(dict.fromkeys(FIGURES, float))
    return rows.assign(
        gain_wh=(rows["discharged_wh"] - rows["no_balancer_discharged_wh"]).mask(stopped, -np.inf),
        usable_wh=rows["usable_wh"].mask(stopped, -np.inf),
        life_years=rows["life_years"].mask(rows["life_years"].isna(), np.where(stopped, -np.inf, np.inf)),
        imbalance=rows["imbalance"].mask(stopped, np.inf),
    )


def counts(rows: Frame) -> dict[str, int]:
    ended = rows["stop_reason"].eq("duration")
    return {
        "runs": len(rows),
        "failed": int(rows["error"].notna().sum()),
        "harmful": int(_harms(rows).sum()),
        "stopped_early": int(_stopped(rows).sum()),
        "references_stopped_early": int((ended & rows["gain_wh"].isna()).sum()),
        "outlasted": int((ended & rows["life_years"].isna()).sum()),
    }


def fleets(table: Frame, keys: Iterable[str], enough: Enough) -> list[dict[str, Any]]:
    """For each design: its counts, and the 5th, 50th and 95th percentile of each figure."""
    names = design_keys(keys)
    return [
        {"design": label, **counts(rows), "suffice": int(enough.of_runs(rows).sum())}
        | {figure: percentiles(bounded, figure).tolist() for figure in FIGURES}
        for (label, rows), (_, bounded) in zip(groups(table, names), groups(censored(table), names), strict=True)
    ]


def swept_current(table: Frame, keys: Iterable[str]) -> str | None:
    """Of the two keys that set the current, the one with more values."""
    swept = [key for key in (CURRENT, OHM) if key in keys and _numbers(table[key])]
    return max(swept, key=lambda key: table[key].nunique(), default=None)


def least_currents(table: Frame, keys: Iterable[str], enough: Enough) -> list[dict[str, Any]]:
    """One for each combination of the study's other keys; none if it sweeps no current."""
    names = design_keys(keys)
    if not (key := swept_current(table, names)):
        return []
    others = [name for name in names if name != key]
    return [{"design": label, "key": key, **_least(rows, key, enough)} for label, rows in groups(table, others)]


def _least(rows: Frame, key: str, enough: Enough) -> dict[str, Any]:
    tried = {value: rows[rows[key] == value] for value in sorted(_numbers(rows[key]), reverse=key == OHM)}

    def first(doubt: int) -> float | None:
        return next((value for value, part in tried.items() if enough.of_fleet(part, doubt)), None)

    value, values = first(0), list(tried)
    place = len(values) if value is None else values.index(value)
    shown = max(values, key=lambda each: enough.of_runs(tried[each]).sum()) if value is None else value
    if value is None and not enough.of_runs(rows).any():
        shown = values[-1]
    short = counts(rows[rows[key].isin(values[:place])])
    return {
        "value": value,
        "current_a": None if value is None else value if key == CURRENT else _bleed_a(tried[value]),
        "is_smallest_tried": place == 0,
        "best_value": shown,
        "suffice": int(enough.of_runs(tried[shown]).sum()),
        "packs": len(tried[shown]),
        "larger_that_fail": [each for each in values[place + 1 :] if not enough.of_fleet(tried[each])],
        "within_error": [first(-1), first(1)],
        "unjudged": short["failed"] + short["stopped_early"],
        "is_reached": not any("current_not_reached" in codes for codes in warnings_in(tried[shown])),
    }


def _numbers(column: Any) -> list[float]:
    """A value that is no number made its runs fail."""
    return [float(value) for value in column.dropna().unique().tolist() if type(value) in (int, float)]


def _bleed_a(rows: Frame) -> float | None:
    known = rows["bleed_current_a"].dropna() if "bleed_current_a" in rows else ()
    return float(np.median(known)) if len(known) else None


def _stopped(rows: Frame) -> Any:
    return rows["error"].isna() & rows["stop_reason"].ne("duration")


def _harms(rows: Frame) -> Any:
    return np.array([not set(HARM).isdisjoint(codes) for codes in warnings_in(rows)], dtype=bool)
