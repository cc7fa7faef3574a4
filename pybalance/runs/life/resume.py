"""A design that takes up a run at a later time, from the state that the pack has then."""

import copy
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import replace

from pybalance.cosim.design import Design
from pybalance.cosim.segments import Place
from pybalance.scenario.faults import Fault
from pybalance.scenario.load import Points, Step
from pybalance.scenario.pack import Floats

_REST = Step.model_construct()


def resumed(design: Design, time_s: float, state: Mapping[str, Floats], place: Place, duration_s: float) -> Design:
    """Its own time starts at 0. The topology keeps the sizes that it was given for the new pack."""
    pack, topology = design.pack.with_state(state), design.topology
    if (thermal := pack.thermal) and (profile := thermal.profile):
        risen_k = profile.at(time_s) - profile.temperature_c[0]
        start_c = thermal.start_c + risen_k * (thermal.heat_capacity_j_per_k is None)
        thermal = replace(
            thermal, ambient_c=thermal.ambient_c + risen_k, profile=profile.after(time_s), start_c=start_c
        )
        pack, topology = replace(pack, thermal=thermal), copy.copy(topology)
        if topology.has_board_node:
            topology.board_ambient_c = design.topology.board_ambient_c + risen_k
    load, faults = load_from(design.load, place, time_s), faults_from(design.faults, time_s)
    return replace(design, pack=pack, topology=topology, load=load, faults=faults, duration_s=duration_s)


def faults_from(faults: tuple[Fault, ...], time_s: float) -> tuple[Fault, ...]:
    """In the order in which they begin, since the later of two faults of one switch holds."""
    in_order = sorted(faults, key=lambda fault: fault.at_s)
    return tuple(fault.model_copy(update={"at_s": max(fault.at_s - time_s, 0.0)}) for fault in in_order)


def can_resume_within(stage: Step) -> bool:
    """Whether a pass of it can be taken up at any time. Any pass can at its start."""
    return not (stage.steps or stage.every_s)


def load_from(load: Step, place: Place, time_s: float) -> Step:
    """What is left of the load. `stages` of it are those from `place` on, unless a repeat is taken up within a pass."""
    stages = load.stages()
    if place.stage == len(stages):
        return _REST
    stage, into_s = stages[place.stage], time_s - place.began_s
    left = [_with_passes(stage, place.passes).model_copy(update={"start_s": max(-into_s, 0.0) or None})]
    if into_s > 0:
        others = [_with_passes(left[0], 1)] if stage.passes > place.passes + 1 else []
        left = [_rest_of_pass(left[0], into_s), *others]
    for later in stages[place.stage + 1 :]:
        left.append(later.model_copy(update={"start_s": max((later.start_s or 0.0) - time_s, 0.0) or None}))
    return Step.model_construct(steps=left, within=None if stage is load else load.within)


def _with_passes(stage: Step, done: int) -> Step:
    return stage if stage.repeat is True or not done else stage.model_copy(update={"repeat": int(stage.passes) - done})


def _rest_of_pass(stage: Step, into_s: float) -> Step:
    assert can_resume_within(stage)
    changes: dict[str, object] = {
        "repeat": None,
        "duration_s": stage.duration_s and max(stage.duration_s - into_s, 1e-6),
    }
    if isinstance(points := stage.profile, Points):
        first = min(bisect_right(points.time_s, into_s), len(points.time_s) - 1)
        time_s = [0.0, *(max(each - into_s, 1e-6) for each in points.time_s[first:])]
        quantity = "current_a" if points.power_w is None else "power_w"
        changes["profile"] = points.model_copy(update={"time_s": time_s, quantity: points.values[first - 1 :]})
    return stage.model_copy(update=changes)
