"""Decide which solver suits a model, and what each state is to that solver."""

import math
from enum import IntEnum

from pybalance.toolchains.backend.graph import Node, degrees, reachable
from pybalance.toolchains.backend.model import TIME, Holds, Model, State

_SLOWEST_FAST = 100.0  # nominal values a second
_FASTEST_HELD = 0.01  # likewise, with all switches open; its drift is harder to foresee than a slow state's


class Role(IntEnum):
    FAST = 0  # advanced by the matrix exponential
    SLOW = 1  # enters non-linearly; held between linearisations
    LINEAR = 2  # the integral of a linear function of the fast states; feeds nothing back
    QUADRATIC = 3  # likewise, of a quadratic function
    HELD = 4  # such an integral that feeds back, as a temperature does; held like a slow state


def is_gated(model: Model) -> bool:
    """Whether Boolean inputs act on it."""
    gates = {v.value for v in model.variables if v.causality == "input" and v.type == "Boolean"}
    return not gates.isdisjoint(reachable(model.dynamics()))


def switched_roles(model: Model) -> dict[Node, Role] | None:
    """Each state's role, if the model switches and is linear in each switch state; otherwise None."""
    algebra = [*model.residuals, *(bit.guard for bit in model.bits.values())]
    nodes = reachable([*algebra, *(state.rate for state in model.states)])
    gated = is_gated(model)
    if not (gated or model.bits) or model.angles or any(bit.holds == Holds.FLOOR for bit in model.bits.values()):
        return None
    used = {node for node in nodes if node.op == "state"}

    degree = degrees(nodes, used | set(model.tears))
    bends = [n for n in nodes if degree[n] == math.inf and n.op not in ("sum", "*")]
    inside = [arg for n in bends for arg in {"if": n.args[:1], "/": n.args[1:]}.get(n.op, n.args)]
    slow = {node for node in reachable(inside) if node.op == "state"}

    if any(_moves_fast(model, state, _SLOWEST_FAST, (0, 1)) for state in model.states if state.leaf in slow):
        return None
    # Without gates the steps may be long. They would outlast the held states, and could step over a whole pulse.
    if not gated and (slow or any(not bit.feeds_back for bit in model.bits.values())):
        return None

    degree = degrees(nodes, (used - slow) | set(model.tears))
    warming = [state for state in model.states if state.leaf in used and degree[state.rate] == 2]
    held = {state.leaf for state in warming if gated and not _moves_fast(model, state, _FASTEST_HELD, (0,))}
    degree = degrees(nodes, (used - slow - held) | set(model.tears))
    if any(degree[node] > 1 for node in algebra):
        return None
    roles = {}
    for state in model.states:
        order = degree[state.rate]
        if order == 2 and state.leaf in held:
            roles[state.leaf] = Role.HELD
        elif order > (1 if state.leaf in used else 2):
            return None
        elif state.leaf in used:
            roles[state.leaf] = Role.SLOW if state.leaf in slow | held else Role.FAST
        else:
            roles[state.leaf] = Role.QUADRATIC if order == 2 else Role.LINEAR
    return roles


def _moves_fast(model: Model, state: State, limit: float, switch_states: tuple[int, ...]) -> bool:
    """Whether a volt or an ampere moves it quickly, as it does an inductor's current and not a cell's charge."""
    graph, speed = model.graph, model.graph.div(state.rate, state.nominal)
    defaults = {v.value: v.start for v in model.variables if v.causality == "parameter" and v.start}
    nodes = reachable([speed])
    for closed in switch_states:
        value: dict[Node, Node] = {}
        for node in nodes:
            if node.args and node.op not in ("call", "result", "vector"):
                value[node] = graph.apply(node.op, [value[arg] for arg in node.args], node.data)
            elif node.op in ("bit", "input"):
                value[node] = graph.const(closed)
            else:  # values near 1 that differ, so that they do not cancel
                value[node] = node if node.op == "const" else graph.const(defaults.get(node, 0.5 + node.id * 0.618 % 1))
        if value[speed].op == "const" and abs(value[speed].data) > limit:
            return True
    return state.name == TIME
