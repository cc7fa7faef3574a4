"""What a run's figures owe to the cell's model, and not to the cell."""

from collections.abc import Iterator

import numpy as np

from pybalance.cosim.loop import Loop
from pybalance.results.data import Frame, per_cell

_FAR_BEHIND_SOC = 0.1
_LEAST_TESTED = 0.7  # of a new cell's capacity


def cell_notes(loop: Loop, signals: Frame) -> Iterator[str]:
    pack, held_v = loop.design.pack, loop.load.segment.voltage_v
    if pack.diffusion and "tested_range_c" in pack.table:
        behind = float(np.abs(per_cell(signals, "diffusion_{}", pack.n)).max())
        if behind > _FAR_BEHIND_SOC:
            yield (
                f"Under this load the surface SOC trailed by up to {100 * behind:.0f} points, which brings cut-offs "
                "forward. Few tests sustain such a current, so check the cell against one before you rely on that."
            )
    if loop.stop_reason == "max_soc" and held_v and loop.limits.cell is not None:
        full_v = pack.ocv_at(np.ones(pack.n))[loop.limits.cell]
        yield (
            f"The charge holds {held_v:g} V, and the model of a full cell rests lower, so its current could not die "
            f"away. To go on, give the step a voltage_v below {full_v:.3f} V, or an until.current_a."
        )
    left = loop.plant.pack.capacity_ah / pack.new_capacity_ah
    if loop.plant.ages and left.min() < _LEAST_TESTED:
        yield (
            f"Cell {left.argmin() + 1} has {100 * left.min():.3g} % of its new capacity left. Below "
            f"{100 * _LEAST_TESTED:.0f} % a law of ageing is arithmetic only: real cells may fade much faster there."
        )
    if pack.table.get("scale") and loop.design.estimator.capacity_ah is not None:
        believed_ah = np.mean(loop.design.estimator.capacity_ah) * pack.size
        yield f"pack.scale applies to the estimator's cell too, so it counts with {believed_ah:.4g} Ah."
