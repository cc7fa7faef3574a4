"""One run of a study, as the figures of its row. A failure is an outcome too."""

import math
import re
from collections.abc import Callable
from typing import Any

from pybalance.cosim.design import Design
from pybalance.errors import BuildError, PyBalanceError
from pybalance.results.life import gain_wh, imbalance
from pybalance.results.warnings import codes
from pybalance.runs.run import run_design

Outcome = dict[str, Any]
News = tuple[int, Outcome] | None  # a run that has ended, or None after a second in which none has
AGAIN = "again"  # marks a failure of the machine, not of the run, which a resumed study tries again
_OF_THE_MACHINE = re.compile(r"\b(ModuleNotFound|Import|Memory|OS|FileNotFound|Permission)Error\b")  # in a user's code
_LEFT_OUT = ("format", "name", "partial", "rows", "toolchain", "resolution")


def outcome_of(make: Callable[[], Design], bound: bool) -> Outcome:
    try:
        design = make()
        summary = run_design(design, bound=bound).summary
    except Exception as error:
        return failure(error)
    figures = {key: value for key, value in summary.items() if key not in _LEFT_OUT and (bound or "bound" not in key)}
    figures |= {f"loss_{part}_j": joules for part, joules in summary["losses_j"].items()}
    figures["warnings"] = " ".join(codes(summary))
    if design.is_life:
        figures |= {"gain_wh": gain_wh(summary), "imbalance": imbalance(summary), **_bleed_current(design)}
    if about_plant := [note for note in summary["notes"] if note not in design.notes]:
        figures["note"] = " ".join(about_plant)
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in figures.items()
        if not isinstance(value, list | dict)
    }


def _bleed_current(design: Design) -> Outcome:
    """Of one resistor that is on, at the cells' mean voltage at the start."""
    topology = design.topology
    if not (ohm := topology.bleed_loop_ohm):
        return {}
    limit_a = min(channel.limit for channel in topology.channels if channel.kind == "bleed")
    return {"bleed_current_a": min(topology.cell_v / ohm, float(limit_a))}


def failure(error: Exception) -> Outcome:
    text = str(error).removeprefix("scenario: ") if isinstance(error, PyBalanceError) else repr(error)
    again = isinstance(error, BuildError | OSError | MemoryError) or isinstance(error.__context__, MemoryError)
    return {"error": " ".join(text.split())} | ({AGAIN: True} if again else {})


def is_final(outcome: Outcome) -> bool:
    """Whether another try, or another machine, would give the same."""
    return AGAIN not in outcome and not _OF_THE_MACHINE.search(str(outcome.get("error")))


def timed_out(timeout_s: float) -> Outcome:
    return {
        "error": f"It was ended after the study's timeout_s of {timeout_s:g}. Raise that, or look for an endless loop.",
        AGAIN: True,
    }


def worker_lost() -> Outcome:
    return {
        "error": "The process that ran it died, and so did a second one. It may have run out of memory.",
        AGAIN: True,
    }
