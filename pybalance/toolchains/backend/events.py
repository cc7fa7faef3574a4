"""The guards by which the runtime finds when a bit must change."""

from pybalance.toolchains.backend.graph import Node, dependents, reachable
from pybalance.toolchains.backend.model import Bit, Holds, Model

_MARGIN = 1e-9  # GUARD_MARGIN in runtime.h: a bit changes once its guard is this far past zero
_EXPLICIT = 1e-5  # a guard that no algebraic loop blurs is followed this much more closely


def fold_pre(model: Model) -> None:
    """pre() of a relation needs no bit of its own, unless some other pre() could remember the difference."""
    relations = {leaf for leaf, bit in model.bits.items() if bit.holds == Holds.RELATION}
    pairs = [r.args for r in model.residuals if r.op == "sum" and r.data in ((0, (1, -1)), (0, (-1, 1)))]
    defined = {a: b for pair in pairs for a, b in (pair, pair[::-1]) if b in relations}
    held = {leaf: bit.source for leaf, bit in model.bits.items() if bit.holds == Holds.PRE}
    if held and all(variable in defined for variable in held.values()):
        model.bits = {leaf: bit for leaf, bit in model.bits.items() if leaf not in held}
        model.substitute({leaf: defined[variable] for leaf, variable in held.items()})


def make_guards(model: Model) -> None:
    graph, nodes = model.graph, reachable(model.dynamics())
    on_tears = dependents(nodes, model.tears)
    varying = dependents(nodes, [*model.tears, *(state.leaf for state in model.states)])
    in_loops = set(reachable(model.residuals))
    for leaf, bit in model.bits.items():
        source = bit.source
        if bit.holds == Holds.FLOOR:
            bit.guard = source
        elif bit.holds == Holds.PRE or source not in varying:
            bit.guard = graph.choose(source, graph.one, graph.const(-1))
        else:
            bit.feeds_back = (source in on_tears and leaf in in_loops) or leaf in reachable([source])
            bit.guard = _distance(model, bit, explicit=source not in on_tears)


def _distance(model: Model, bit: Bit, explicit: bool) -> Node:
    """How far a relation holds, scaled so that the runtime's margin is small beside its threshold.

    Around a diode's knee the margin must lie on both sides, or no state might be consistent. Any other relation
    has it on one side, so that equal values give what Modelica says: true for `<=`, and false for `<`.
    """
    graph, source = model.graph, bit.source
    size = graph.apply("abs", [bit.threshold or graph.zero])
    size = graph.choose(graph.apply("==", [size, graph.zero]), graph.one, size)
    distance = graph.sub(source.args[1], source.args[0])
    if bit.feeds_back or not explicit:
        distance = graph.div(distance, graph.apply("min", [size, graph.one]))
    else:
        distance = graph.div(distance, graph.mul(graph.const(_EXPLICIT), size))
    return graph.sum([(1, distance)], 0 if bit.feeds_back else 2 * _MARGIN if source.op == "<=" else -2 * _MARGIN)
