"""Keep the solver from stepping over what time alone does.

Error control looks at the ends of a step, and a pulse between them would pass unseen. So each corner and each
turning point of a function of time becomes an event, and no step may turn the argument of a sine far. Between two
events every such function is then monotonic, and its ends tell all.
"""

import math
from collections.abc import Callable

from pybalance.toolchains.backend.graph import Graph, Node, dependents, reachable
from pybalance.toolchains.backend.model import Bit, Holds, Model

_CONSTANT = ("<", "<=", "==", "and", "or", "not", "sign", "floor", "ceil", "trunc")  # between their corners


def functions_of_time(model: Model) -> set[str]:
    nodes = reachable(model.dynamics())
    timed = dependents(nodes, _clocks(model, nodes))
    return {node.data for node in nodes if node.op == "call" and not timed.isdisjoint(node.args[1:])}


def resolve_time(model: Model) -> None:
    graph, nodes = model.graph, reachable(model.dynamics())
    clocks = _clocks(model, nodes)
    timed = dependents(nodes, clocks)
    others = dependents(nodes, [*model.tears, *(state.leaf for state in model.states if state.leaf not in clocks)])
    model.angles = [n.args[0] for n in nodes if n.op in ("sin", "cos", "tan") and (n in timed or n in others)]
    relations = {bit.source for bit in model.bits.values()}
    rates = dict(clocks)
    for node in nodes:
        if node not in timed or not node.args:
            continue
        if node not in relations:
            _watch_corner(model, node)
        if node not in others:
            rates[node] = _rate(graph, node, [rates.get(arg, graph.zero) for arg in node.args])
            may_turn = sum(arg in timed for arg in node.args) > 1 or node.op in ("sin", "cos", "cosh", "pow")
            if may_turn and node.op != "if" and not clocks.keys().isdisjoint(reachable([rates[node]])):
                _watch(model, Holds.RELATION, rates[node])


def _clocks(model: Model, nodes: list[Node]) -> dict[Node, Node]:
    """Time, and each state that runs at a constant rate, with their rates."""
    varying = dependents(nodes, (node for node in nodes if node.op in ("state", "unknown", "input")))
    return {state.leaf: state.rate for state in model.states if state.rate not in varying}


def _watch_corner(model: Model, node: Node) -> None:
    if node.op in ("<", "<=", "min", "max"):
        _watch(model, Holds.RELATION, model.graph.sub(*node.args))
    elif node.op in ("abs", "sign", "atan2"):
        _watch(model, Holds.RELATION, node.args[0])
    elif node.op in ("floor", "ceil", "trunc"):
        _watch(model, Holds.FLOOR, node.args[0])


def _watch(model: Model, holds: Holds, guard: Node) -> None:
    """A bit that no equation reads. It only makes the solver stop."""
    bit = model.bits[model.graph.node("bit", (), ("watch", holds, guard.id))] = Bit(holds, guard, model.graph.zero)
    bit.guard = guard


def _rate(graph: Graph, node: Node, rates: list[Node]) -> Node:
    """The derivative of a node, from those of its arguments."""
    op, args, apply, mul, div = node.op, node.args, graph.apply, graph.mul, graph.div
    if op in _CONSTANT or op in ("call", "result", "vector"):  # only a call's condition depends on time by now
        return graph.zero
    if op == "sum":
        return graph.sum(zip(node.data[1], rates, strict=True))
    if op == "if":
        return graph.choose(args[0], *rates[1:])
    if len(args) == 1:
        return mul(_SLOPES[op](graph, args[0], node), rates[0])
    (a, b), (da, db) = args, rates
    if op in ("min", "max"):
        return graph.choose(apply("<", [a, b] if op == "min" else [b, a]), da, db)
    if op == "*":
        return graph.add(mul(da, b), mul(a, db))
    if op == "/":
        return div(graph.sub(da, mul(node, db)), b)
    if op == "atan2":
        return div(graph.sub(mul(da, b), mul(a, db)), graph.add(mul(a, a), mul(b, b)))
    by_base = mul(mul(b, apply("pow", [a, graph.sub(b, graph.one)])), da)
    return graph.add(by_base, mul(mul(node, apply("log", [a])), db))


def _one_plus(graph: Graph, sign: int, x: Node) -> Node:
    return graph.sum([(sign, graph.mul(x, x))], 1)


# dy/dx of each function y of one argument x
_SLOPES: dict[str, Callable[[Graph, Node, Node], Node]] = {
    "abs": lambda g, x, y: g.apply("sign", [x]),
    "sqrt": lambda g, x, y: g.div(g.const(0.5), y),
    "exp": lambda g, x, y: y,
    "log": lambda g, x, y: g.div(g.one, x),
    "log10": lambda g, x, y: g.div(g.const(1 / math.log(10)), x),
    "sin": lambda g, x, y: g.apply("cos", [x]),
    "cos": lambda g, x, y: g.neg(g.apply("sin", [x])),
    "tan": lambda g, x, y: _one_plus(g, 1, y),
    "asin": lambda g, x, y: g.div(g.one, g.apply("sqrt", [_one_plus(g, -1, x)])),
    "acos": lambda g, x, y: g.div(g.const(-1), g.apply("sqrt", [_one_plus(g, -1, x)])),
    "atan": lambda g, x, y: g.div(g.one, _one_plus(g, 1, x)),
    "sinh": lambda g, x, y: g.apply("cosh", [x]),
    "cosh": lambda g, x, y: g.apply("sinh", [x]),
    "tanh": lambda g, x, y: _one_plus(g, -1, y),
}
