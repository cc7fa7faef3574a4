"""Put the equations in an order in which they can be computed.

Whatever can be solved one unknown at a time is substituted away. What remains are algebraic loops:
a few unknowns are torn (guessed), the rest follow from them, and the left-over equations are the
residuals that the runtime drives to zero. Inside a loop only numbers serve as pivots, so no switch
state or parameter value can make the elimination divide by zero.
"""

from collections import Counter, deque
from functools import reduce
from operator import or_

from pybalance.errors import BuildError
from pybalance.toolchains.backend.graph import Graph, Node, degrees, reachable
from pybalance.toolchains.backend.model import Model
from pybalance.toolchains.modelica.flat import Unsupported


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
            return graph.div(rest, graph.const(-self.pivots[unknown]))
        return graph.div(graph.neg(rest), graph.substitute(graph.slope(self.residual, unknown), values))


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
        used = Counter(node for residual in model.residuals for node in reachable([residual]))
        rare = [unknown.data for unknown in model.unknowns if used[unknown] < 2 and "." not in unknown.data]
        shown = {variable.name for variable in model.variables if variable.causality == "output"}
        suspects = ", ".join([name for name in rare if name not in shown and not name.startswith("der(")][:5])
        hint = (
            f" (in at most one of them: {suspects})" if suspects and len(model.residuals) < len(model.unknowns) else ""
        )
        raise BuildError(
            f"{model.name} has {len(model.residuals)} equations for {len(model.unknowns)} unknowns{hint}. "
            "Look for a pin that is not connected, or a variable without an equation."
        )
    graph, sorter = model.graph, _Sorter(model)
    sorter.forward()
    sorter.backward()
    lost = [unknown.data for unknown, equations in sorter.uses.items() if not equations]
    if lost or any(not e.used and not e.open for e in sorter.equations):
        raise _singular(model, lost)
    paired = sorter.tear()

    values: dict[Node, Node] = {}
    for unknown, equation in sorter.first + sorter.last[::-1]:
        values[unknown] = equation.solve(unknown, graph, values)

    def resolve(node: Node) -> Node:
        return graph.substitute(node, values)

    left = paired + [(1.0, equation) for equation in sorter.equations if not equation.used]
    model.residuals = [graph.sum([(weight, resolve(equation.residual))]) for weight, equation in left]
    model.tears, model.fixed_point = sorter.tears, len(paired) == len(sorter.tears)
    model.rewrite(resolve)
    if whole := [tear.data for tear in model.tears if tear in model.discrete]:
        raise Unsupported(f"an algebraic loop through an Integer or Boolean variable ({whole[0]})")
    if not model.fixed_point and (lost := _unmatched(model)):
        raise _singular(model, lost)


def _singular(model: Model, near: list[str]) -> Unsupported:
    place = f", near {near[0]}" if near else ""
    return Unsupported(
        f"equations that tie states to each other or leave a variable open (as in {model.name}{place}: "
        "look for capacitors in parallel, inductors in series or a missing ground)"
    )


def _unmatched(model: Model) -> list[str]:
    """The tears that are left when each residual has taken one that it depends on."""
    mask = {tear: 1 << k for k, tear in enumerate(model.tears)}
    for node in reachable(model.residuals):
        mask[node] = reduce(or_, map(mask.__getitem__, node.args), mask.get(node, 0))
    owner: dict[int, Node] = {}
    untaken = untried = everything = (1 << len(model.tears)) - 1

    def take(residual: Node) -> bool:
        """A tear that nobody has, or else one whose owner can take another."""
        nonlocal untaken, untried
        while choices := mask[residual] & untaken or mask[residual] & untried:
            tear = choices & -choices
            untried &= ~tear
            if tear & untaken or take(owner[tear]):
                owner[tear], untaken = residual, untaken & ~tear
                return True
        return False

    for residual in model.residuals:
        untried = everything
        take(residual)
    return [tear.data for tear in model.tears if mask[tear] & untaken]
