"""Put the equations in an order in which they can be computed.

Whatever can be solved one unknown at a time is substituted away. What remains are algebraic loops:
a few unknowns are torn (guessed), the rest follow from them, and the left-over equations are the
residuals that the runtime drives to zero. Inside a loop only numbers serve as pivots, so no switch
state or parameter value can make the elimination divide by zero.
"""

from collections import Counter, deque

from pybalance.errors import BuildError
from pybalance.toolchains.builtin.graph import Graph, Node, degrees, reachable
from pybalance.toolchains.builtin.model import Model, Unsupported


class _Equation:
    def __init__(self, residual: Node) -> None:
        self.residual = residual
        self.nodes = reachable([residual])
        self.open = {node: None for node in self.nodes if node.op == "unknown"}
        self.used = False
        terms = residual.args if residual.op == "sum" else (residual,)
        weights = residual.data[1] if residual.op == "sum" else (1.0,)
        inner = set(reachable(term for term in terms if term.args))
        self.pivots = {t: w for t, w in zip(terms, weights, strict=True) if t in self.open and t not in inner}
        results = [term for term in terms if term.op == "result"]
        plain = [(t, w) for t, w in zip(terms, weights, strict=True) if t in self.open]
        self.defines = plain[0] if len(terms) == 2 and len(results) == len(plain) == 1 else None

    def is_linear_in(self, unknown: Node) -> bool:
        return unknown in self.pivots or degrees(self.nodes, {unknown})[self.residual] == 1

    def solve(self, unknown: Node, graph: Graph, values: dict[Node, Node]) -> Node:
        values[unknown] = graph.zero
        rest = graph.substitute(self.residual, values)
        if unknown in self.pivots:
            return graph.sum([(-1 / self.pivots[unknown], rest)])
        return graph.div(graph.sum([(-1, rest)]), graph.substitute(graph.slope(self.residual, unknown), values))


class _Sorter:
    def __init__(self, model: Model) -> None:
        self.equations = [_Equation(residual) for residual in model.residuals]
        self.uses: dict[Node, list[_Equation]] = {unknown: [] for unknown in model.unknowns}
        for equation in self.equations:
            for unknown in equation.open:
                self.uses[unknown].append(equation)
        self.ready = deque(equation for equation in self.equations if len(equation.open) == 1)
        self.first: list[tuple[Node, _Equation]] = []
        self.last: list[tuple[Node, _Equation]] = []
        self.tears: list[Node] = []

    def know(self, unknown: Node) -> None:
        for equation in self.uses.pop(unknown):
            del equation.open[unknown]
            if len(equation.open) == 1:
                self.ready.append(equation)

    def forward(self) -> None:
        """Solve every equation that has one unknown left."""
        while self.ready:
            equation = self.ready.popleft()
            if equation.used or len(equation.open) != 1:
                continue
            (unknown,) = equation.open
            if unknown in equation.pivots or (not self.tears and equation.is_linear_in(unknown)):
                equation.used = True
                self.first.append((unknown, equation))
                self.know(unknown)

    def backward(self) -> None:
        """Set aside every unknown that only one equation mentions."""
        queue = deque(self.uses)
        while queue:
            unknown = queue.popleft()
            if len(self.uses.get(unknown, ())) == 1 and self.uses[unknown][0].is_linear_in(unknown):
                (equation,) = self.uses.pop(unknown)
                equation.used = True
                self.last.append((unknown, equation))
                for other in equation.open:
                    if other is not unknown:
                        self.uses[other].remove(equation)
                        queue.append(other)

    def tear(self) -> list[tuple[float, _Equation]]:
        """Tear functions' results first, then whatever is most often no pivot. Returns the former."""
        paired = []
        for equation in self.equations:
            if not equation.used and equation.defines and equation.defines[0] in self.uses:
                unknown, weight = equation.defines
                equation.used = True
                paired.append((1 / weight, equation))
                self.tears.append(unknown)
                self.know(unknown)
        self.forward()
        awkward = Counter(u for e in self.equations if not e.used for u in e.open if u not in e.pivots)
        for unknown in sorted(self.uses, key=lambda u: -awkward[u]):
            if unknown in self.uses:
                self.tears.append(unknown)
                self.know(unknown)
                self.forward()
        return paired


def causalise(model: Model) -> None:
    """Rewrite `model` so that its only unknowns are the tears."""
    if len(model.residuals) != len(model.unknowns):
        raise BuildError(
            f"{model.name} has {len(model.residuals)} equations for {len(model.unknowns)} unknowns. "
            "Look for a pin that is not connected, or a variable without an equation."
        )
    _fold_pre(model)
    graph, sorter = model.graph, _Sorter(model)
    sorter.forward()
    sorter.backward()
    lost = [unknown.data for unknown, equations in sorter.uses.items() if not equations]
    if lost or any(not e.used and not e.open for e in sorter.equations):
        hint = f", near {lost[0]}" if lost else ""
        raise Unsupported(
            f"equations that tie states to each other or leave a variable open (as in {model.name}{hint}: "
            "look for capacitors in parallel, inductors in series or a missing ground)"
        )
    paired = sorter.tear()

    values: dict[Node, Node] = {}
    for unknown, equation in sorter.first + sorter.last[::-1]:
        values[unknown] = equation.solve(unknown, graph, values)

    def resolve(node: Node) -> Node:
        return graph.substitute(node, values)

    left = paired + [(1.0, equation) for equation in sorter.equations if not equation.used]
    model.residuals = [graph.sum([(weight, resolve(equation.residual))]) for weight, equation in left]
    model.tears, model.fixed_point = sorter.tears, len(paired) == len(sorter.tears)
    model.guards = {bit: _guard(graph, resolve(condition)) for bit, condition in model.guards.items()}
    model.assertions = [(resolve(condition), message) for condition, message in model.assertions]
    for variable in model.variables:
        variable.value = resolve(variable.value)
    for state in model.states:
        state.rate = resolve(state.rate)


def _fold_pre(model: Model) -> None:
    """pre() of a relation needs no bit of its own, unless some other pre() could remember the difference."""
    relations = {bit for bit, test in model.guards.items() if test.op in ("<", "<=")}
    pairs = [r.args for r in model.residuals if r.op == "sum" and r.data in ((0, (1, -1)), (0, (-1, 1)))]
    defined = {a: b for pair in pairs for a, b in (pair, pair[::-1]) if b in relations}
    held = {bit: test for bit, test in model.guards.items() if bit not in relations}
    if held and all(test in defined for test in held.values()):
        graph, same = model.graph, {bit: defined[test] for bit, test in held.items()}
        model.residuals = [graph.substitute(residual, same) for residual in model.residuals]
        model.guards = {bit: graph.substitute(test, same) for bit, test in model.guards.items() if bit in relations}
        model.assertions = [(graph.substitute(test, same), message) for test, message in model.assertions]


def _guard(graph: Graph, condition: Node) -> Node:
    """A number that is positive while `condition` holds, and crosses zero smoothly if it can."""
    if condition.op in ("<", "<=") and any(n.op in ("state", "unknown") for n in reachable([condition])):
        return graph.sub(condition.args[1], condition.args[0])
    return graph.choose(condition, graph.one, graph.const(-1))
