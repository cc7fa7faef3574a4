"""The same pack under the same load, with a balancer that never works."""

from dataclasses import replace

from pybalance.controllers import ControllerOptions
from pybalance.cosim.design import Design
from pybalance.estimators import EstimatorOptions
from pybalance.runs.life.stepping import Life
from pybalance.toolchains import Built

_PERIOD_S = 900.0  # nothing is decided, and limits are met whatever the period
_SOC_PER_SOLVE = 5e-3  # of a power load; it errs by a few parts in ten thousand


def without_balancer(design: Design, built: Built, duration_s: float) -> Life:
    """It uses the design's own plant, so it needs no other FMU, and has a user's own cell."""
    idle = replace(
        design,
        controller=ControllerOptions.model_construct(kind="none"),
        own_controller=None,
        estimator=EstimatorOptions.model_construct(),
        faults=tuple(fault for fault in design.faults if fault.kind == "short"),
        run=design.run.model_copy(update={"until": None}),
        period_s=max(design.period_s, _PERIOD_S),
        duration_s=duration_s,
    )
    return Life(idle, built, _SOC_PER_SOLVE)
