"""Sensors and SOC estimators: what stands between the plant and the controller."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

from pydantic import Field

from pybalance.observation import Observation
from pybalance.scenario.pack import Floats, Pack
from pybalance.scenario.section import Section, validate

if TYPE_CHECKING:
    from pybalance.design import Design


class EstimatorOptions(Section):
    kind: Literal["true"] = Field("true", description="Where the controller's SOC comes from.")


class Estimator(Protocol):
    signals: dict[str, Any]  # recorded like a controller's

    def observe(self, truth: Observation, mean_current_a: Floats, elapsed_s: float) -> Observation:
        """What the controller sees. `mean_current_a` is each cell's, over the time since the last call."""


def estimator_options(data: dict[str, Any], pack: Pack, folder: Path) -> EstimatorOptions:
    return validate(EstimatorOptions, data, "estimator")


def make_estimator(design: Design) -> Estimator | None:
    """None where the controller sees the truth."""
    return None
