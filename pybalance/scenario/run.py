"""The [run] section, and the scenario's top level."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field, model_validator

from pybalance.scenario.faults import Fault
from pybalance.scenario.section import Fraction, NonNegative, Positive, Section

FORMAT = 1
DAY_S = 86_400.0
YEAR_S = 365 * DAY_S
END_OF_LIFE = 0.8
MOST_STEPS = 1e9  # of the controller, and of the load
MOST_PERIODS = 1e10
MOST_SWITCHING_CELLS = 128
MOST_ROWS = 2_000_000
MOST_CELL_ROWS = 12_000_000  # rows times cells, which take about 0.6 GB


class Until(Section):
    """When the pack counts as balanced, judged on true values. Where several are given, all must hold."""

    soc_range: Fraction | None = Field(None, description="Highest SOC less lowest.")
    soc_std: Fraction | None = Field(None, description="Population standard deviation of SOC.")
    soh_range: Fraction | None = Field(None, description="Highest SOH less lowest.")

    @model_validator(mode="after")
    def _some(self) -> Until:
        if not self.table():
            raise ValueError("is empty. Give soc_range, soc_std or soh_range, or remove it.")
        return self


class RunSection(Section):
    resolution: Literal["averaged", "switching", "life"] = Field(
        "averaged", description="Period means, every edge, or some load cycles of many years."
    )
    duration_s: Positive | None = Field(None, description="The longest that the run may last.")
    duration_years: float | None = Field(None, gt=0, le=100, description="The same in years of 365 days.")
    end_of_life: float | None = Field(
        None, gt=0, lt=1, description="Life ends when the usable energy is this share of its start (0.8)."
    )
    step_over: bool | None = Field(
        None, description="Life: true vouches for your own controller and plant; false simulates every cycle."
    )
    until: Until | None = Field(None, description="The criterion of balance; absent: run the whole duration.")
    stop_when_balanced: bool = Field(True, description="false: note the time of balance, and run on.")
    max_rows: int = Field(4000, ge=2, le=MOST_ROWS, description="Signals are thinned to at most this many rows.")
    waveform_window_s: list[NonNegative] | None = Field(
        None, min_length=2, max_length=2, description="Switching: start and end of the densely recorded part."
    )
    samples_per_period: int | None = Field(None, ge=2, le=100_000, description="Rows a period in that window.")

    @model_validator(mode="after")
    def _one_duration(self) -> RunSection:
        if self.duration_s and self.duration_years:
            raise ValueError("has both duration_s and duration_years. Keep one.")
        return self

    @property
    def plant_resolution(self) -> str:
        """Which of a topology's two models runs."""
        return "switching" if self.resolution == "switching" else "averaged"


class TopLevel(Section):
    """The sections are validated later, since their keys depend on each other."""

    format: int = FORMAT
    name: str = "scenario"
    description: str = ""
    pack: dict[str, Any]
    balancer: dict[str, Any] = Field(default_factory=dict)
    controller: dict[str, Any] = Field(default_factory=dict)
    estimator: dict[str, Any] = Field(default_factory=dict)
    plant: dict[str, Any] = Field(default_factory=dict)
    load: Any = Field(default_factory=dict)
    run: dict[str, Any] = Field(default_factory=dict)
    faults: list[Fault] = Field([], max_length=1000, description="What breaks, and when.")


def within_memory(run: RunSection, cells: int, steps: float, notes: list[str]) -> RunSection:
    """With no more rows than this many cells can have. A note tells a run that is long enough to be thinned for it."""
    most = MOST_CELL_ROWS // cells
    if run.max_rows <= most:
        return run
    if steps > most:
        notes.append(f"run.max_rows was lowered from {run.max_rows:,} to {most:,}, the most that {cells} cells have.")
    return run.model_copy(update={"max_rows": most})
