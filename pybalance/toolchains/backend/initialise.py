"""Find each state's start as an expression of parameters, and a first guess for each tear."""

from pybalance.toolchains.backend.graph import Node, degrees, reachable
from pybalance.toolchains.backend.model import TIME, Model
from pybalance.toolchains.modelica.flat import Unsupported


def initialise(model: Model) -> None:
    """A state that no initial equation mentions takes its start attribute, or that of a variable equal to it."""
    graph = model.graph
    known = _solve_in_turn(model)
    if missing := [leaf.data for leaf in model.free if leaf not in known]:
        raise Unsupported(f"a parameter with fixed = false that no initial equation gives ({missing[0]})")
    if model.free:
        model.substitute({leaf: known[leaf] for leaf in model.free})
    starts = _start_attributes(model)
    for state in model.states:
        state.start = known.get(state.leaf) or starts.get(state.leaf, graph.zero)
    model.guesses = {tear: starts[tear] for tear in model.tears if tear in starts}
    constants = [*model.guesses.values(), *(bit.start for bit in model.bits.values())]
    constants += [node for state in model.states for node in (state.start, state.nominal)]
    if any(node.op in ("state", "unknown", "input", "bit") for node in reachable(constants)):
        raise Unsupported("a start or nominal value that depends on a variable")


def _solve_in_turn(model: Model) -> dict[Node, Node]:
    """Each initial equation must come to be linear in its only unknown."""
    graph, pending = model.graph, model.initial
    known = {state.leaf: model.start_time for state in model.states if state.name == TIME}
    while pending:
        left = []
        for residual in (graph.substitute(residual, known) for residual in pending):
            nodes = reachable([residual])
            leaves = [node for node in nodes if node.op in ("state", "free", "unknown", "input", "bit")]
            if len(leaves) == 1 and leaves[0].op in ("state", "free") and degrees(nodes, {*leaves})[residual] == 1:
                rest = graph.substitute(residual, {leaves[0]: graph.zero})
                known[leaves[0]] = graph.div(graph.neg(rest), graph.slope(residual, leaves[0]))
            elif residual is not graph.zero:
                left.append(residual)
        if len(left) == len(pending):
            names = [node.data for node in reachable(left[:1]) if node.op in ("state", "free", "unknown")]
            raise Unsupported(
                f"initial equations and fixed start values that must be solved together (around {names[0]})"
                if names
                else "more initial equations and fixed start values than there are states"
            )
        pending = left
    model.initial = []
    return known


def _start_attributes(model: Model) -> dict[Node, Node]:
    """By state or tear. Where several variables are equal to one, the first in `model.starts` counts."""
    starts: dict[Node, Node] = {}
    for variable, start in model.starts:
        if variable.op == "sum" and variable.data == (0, (-1,)):
            variable, start = variable.args[0], model.graph.neg(start)
        starts.setdefault(variable, start)
    return starts
