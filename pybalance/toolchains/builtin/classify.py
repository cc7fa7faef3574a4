"""Decide which solver suits a model, and what each state is to that solver."""

import math
from enum import IntEnum

from pybalance.toolchains.builtin.graph import Node, degrees, reachable
from pybalance.toolchains.builtin.model import Model


class Role(IntEnum):
    FAST = 0  # advanced by the matrix exponential
    SLOW = 1  # enters non-linearly; held between linearisations
    LINEAR = 2  # the integral of a linear function of the fast states; feeds nothing back
    QUADRATIC = 3  # likewise, of a quadratic function


def switched_roles(model: Model) -> dict[Node, Role] | None:
    """Each state's role, if the model switches and is linear in each switch state; otherwise None."""
    algebra = [*model.residuals, *model.guards.values()]
    nodes = reachable([*algebra, *(state.rate for state in model.states)])
    gates = {v.value for v in model.variables if v.causality == "input" and v.type == "Boolean"}
    if (gates.isdisjoint(nodes) and not model.guards) or any(state.name == "time" for state in model.states):
        return None
    used = {node for node in nodes if node.op == "state"}

    degree = degrees(nodes, used | set(model.tears))
    bends = [n for n in nodes if degree[n] == math.inf and n.op not in ("sum", "*")]
    inside = [arg for n in bends for arg in {"if": n.args[:1], "/": n.args[1:]}.get(n.op, n.args)]
    slow = {node for node in reachable(inside) if node.op == "state"}

    degree = degrees(nodes, (used - slow) | set(model.tears))
    if any(degree[node] > 1 for node in algebra):
        return None
    roles = {}
    for state in model.states:
        order = degree[state.rate]
        if order > (1 if state.leaf in used else 2):
            return None
        if state.leaf in used:
            roles[state.leaf] = Role.SLOW if state.leaf in slow else Role.FAST
        else:
            roles[state.leaf] = Role.QUADRATIC if order == 2 else Role.LINEAR
    return roles
