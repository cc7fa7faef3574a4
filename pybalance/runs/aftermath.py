"""What followed each fault."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pybalance.cosim.faults import heat_j
from pybalance.cosim.loop import Loop
from pybalance.runs.worth import usable_ah
from pybalance.scenario.pack import Floats


def faults_of(loop: Loop, energies: dict[str, float] | None) -> list[dict[str, Any]]:
    """The summary's entry for each fault that began. `soc_shift` is its cell's change less the others' mean."""
    found = []
    for fault, soc, _, _, before_j, pack in loop.faults.begun:
        change, shift = loop.plant.soc - soc, None
        if fault.cell and len(soc) > 1:
            shift = float(change[fault.index] - np.mean(np.delete(change, fault.index)))
        then = {"soc_range_then": float(np.ptp(soc)), "usable_ah_then": max(usable_ah(pack, soc), 0.0)}
        found.append(
            fault.table()
            | {"name": fault.name, "soc_shift": shift, "heat_since_j": energies and heat_j(energies) - before_j}
            | then
        )
    return found


def fault_warnings(loop: Loop, summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for (fault, _, balanced_as, leaked_as, *_), entry in zip(loop.faults.begun, summary["faults"], strict=True):
        said = [f"From {fault.at_s:.6g} s there was {fault.name}."]
        if fault.ohm:
            said.append(f"The cell lost {(loop.watch.leaked_as - leaked_as)[fault.index] / 3600:.3g} Ah within itself.")
        taken_ah = (loop.watch.net_as - balanced_as) / 3600
        if entry["soc_shift"] is not None:
            if loop.topology.channels and not loop.topology.of_kind("output"):
                own_ah, others_ah = (
                    round(each, 4) + 0.0 for each in (taken_ah[fault.index], np.delete(taken_ah, fault.index).mean())
                )
                said.append(
                    f"The balancer then took {own_ah:.3g} Ah from it, and {others_ah:.3g} Ah from an average other."
                )
            said.append(f"Its SOC moved by {100 * entry['soc_shift']:+.2f} points against the others.")
        ranges = f"from {100 * entry['soc_range_then']:.2f} % to {100 * summary['soc_range']:.2f} %"
        yield "fault", " ".join([*said, f"The SOC range went {ranges}."])
    begun = [each.fault for each in loop.faults.begun if each.fault.at_s < loop.time_s]
    for number, fault in enumerate(loop.design.faults, 1):
        if fault not in begun and not summary["partial"]:
            remedy = "Set run.stop_when_balanced = false" if loop.stop_reason == "balanced" else "Let it begin earlier"
            why = f"it begins at {fault.at_s:.6g} s, and the run ended at {loop.time_s:.6g} s"
            yield "unused_key", f"faults[{number}] has no effect: {why}. {remedy}."


def drained_by_faults(loop: Loop, until_s: float) -> tuple[Floats, list[str]]:
    """What switches that were stuck on had taken from each cell by that time, and the faults that drained any."""
    taken_as, names = np.zeros(loop.plant.n), []
    for fault, _, balanced_as, *_ in loop.faults.begun:
        if fault.at_s < until_s and fault.kind in ("short", "stuck-on"):
            names.append(fault.name)
            if fault.kind == "stuck-on":
                share = (until_s - fault.at_s) / (loop.time_s - fault.at_s)
                taken_as[fault.index] = share * (loop.watch.net_as - balanced_as)[fault.index]
    return taken_as, names
