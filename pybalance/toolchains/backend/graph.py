"""Scalar expressions as a graph in which equal expressions are one node.

Sums are kept flat, with numeric coefficients, so the long chains of Kirchhoff's laws cancel as
they are substituted into each other. Integers and Booleans are numbers here.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

_FOLD: dict[str, Callable[..., Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "not": operator.not_,
    "min": min,
    "max": max,
    "abs": abs,
    "sign": lambda a: (a > 0) - (a < 0),
    "pow": math.pow,
}
_ANGLES = ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh")
MATH = ("sqrt", "exp", "log", "log10", "floor", "ceil", "trunc", *_ANGLES)
_FOLD |= {name: getattr(math, name) for name in MATH}


class Node:
    """`op` applied to `args`. A node's `id` is higher than those of its arguments."""

    __slots__ = ("args", "data", "id", "op")

    def __init__(self, op: str, args: tuple[Node, ...], data: Any, id: int) -> None:
        self.op, self.args, self.data, self.id = op, args, data, id


class Graph:
    """Makes and simplifies nodes.

    Leaves are `const`, `parameter`, `free` (a parameter that initial equations give), `input`, `state`, `unknown` and
    `bit` (a value that is held between events). `sum` has the data (offset, coefficients). `call` runs a Modelica
    function if its first argument is true, `result` picks one of its outputs, and `vector` gathers an array argument.
    """

    def __init__(self) -> None:
        self._nodes: dict[tuple[Any, ...], Node] = {}
        self.zero, self.one = self.const(0), self.const(1)

    def node(self, op: str, args: tuple[Node, ...] = (), data: Any = None) -> Node:
        key = (op, args, data)
        found = self._nodes.get(key)
        if found is None:
            found = self._nodes[key] = Node(op, args, data, len(self._nodes))
        return found

    def const(self, value: float) -> Node:
        return self.node("const", (), float(value) + 0.0)

    def sum(self, terms: Iterable[tuple[float, Node]], offset: float = 0.0) -> Node:
        flat: dict[Node, float] = {}
        for weight, term in terms:
            if term.op == "const":
                offset += weight * term.data
            elif term.op == "sum":
                offset += weight * term.data[0]
                for inner, part in zip(term.data[1], term.args, strict=True):
                    flat[part] = flat.get(part, 0.0) + weight * inner
            else:
                flat[term] = flat.get(term, 0.0) + weight
        parts = sorted((part for part, weight in flat.items() if weight), key=operator.attrgetter("id"))
        if not parts:
            return self.const(offset)
        if len(parts) == 1 and not offset and flat[parts[0]] == 1:
            return parts[0]
        return self.node("sum", tuple(parts), (offset, tuple(flat[part] for part in parts)))

    def add(self, a: Node, b: Node) -> Node:
        return self.sum([(1, a), (1, b)])

    def sub(self, a: Node, b: Node) -> Node:
        return self.sum([(1, a), (-1, b)])

    def mul(self, a: Node, b: Node) -> Node:
        if a.op == "const":
            return self.sum([(a.data, b)])
        if b.op == "const":
            return self.sum([(b.data, a)])
        return self.node("*", (a, b))

    def div(self, a: Node, b: Node) -> Node:
        if b.op == "const" and b.data:
            if a.op == "const":
                return self.const(a.data / b.data)
            if abs(math.frexp(b.data)[0]) == 0.5:  # any other reciprocal is rounded: 49 * (1 / 49) < 1
                return self.sum([(1 / b.data, a)])
        return a if a is self.zero else self.node("/", (a, b))

    def neg(self, a: Node) -> Node:
        return self.sum([(-1, a)])

    def both(self, a: Node, b: Node) -> Node:
        return self.apply("and", [a, b])

    def opposite(self, a: Node) -> Node:
        return self.apply("not", [a])

    def choose(self, condition: Node, yes: Node, no: Node) -> Node:
        if condition.op == "const":
            return yes if condition.data else no
        return yes if yes is no else self.node("if", (condition, yes, no))

    def apply(self, op: str, args: Sequence[Node], data: Any = None) -> Node:
        """Any operation, simplified where that is possible."""
        if op == "sum":
            return self.sum(zip(data[1], args, strict=True), data[0])
        if op == "*":
            return self.mul(*args)
        if op == "/":
            return self.div(*args)
        if op == "if":
            return self.choose(*args)
        if op == "pow" and args[1].op == "const" and args[1].data in (1, 2):
            return args[0] if args[1].data == 1 else self.mul(args[0], args[0])
        if op in ("and", "or") and (known := [arg for arg in args if arg.op == "const"]):
            other = args[1] if known[0] is args[0] else args[0]
            return other if bool(known[0].data) == (op == "and") else known[0]
        if op in _FOLD and all(arg.op == "const" for arg in args):
            try:
                return self.const(_FOLD[op](*(arg.data for arg in args)))
            except (ValueError, OverflowError):
                pass  # left for the FMU, which reports it if the value is ever used
        return self.node(op, tuple(args), data)

    def substitute(self, node: Node, values: dict[Node, Node]) -> Node:
        """`node` with some leaves replaced."""
        done: dict[Node, Node] = {}

        def visit(at: Node) -> Node:
            if not at.args:
                return values.get(at, at)
            if at not in done:
                done[at] = self.apply(at.op, [visit(arg) for arg in at.args], at.data)
            return done[at]

        return visit(node)

    def slope(self, node: Node, leaf: Node, depth: int = 1000) -> Node:
        """The derivative through sums, products, quotients and branches; the rest counts as constant."""
        done: dict[Node, Node] = {leaf: self.one}

        def visit(at: Node, left: int) -> Node:
            if at in done:
                return done[at]
            if not left or at.op not in ("sum", "*", "/", "if"):
                return self.zero
            args, slopes = at.args, [visit(arg, left - 1) for arg in at.args]
            if all(slope is self.zero for slope in slopes):
                result = self.zero
            elif at.op == "sum":
                result = self.sum(zip(at.data[1], slopes, strict=True))
            elif at.op == "*":
                result = self.add(self.mul(slopes[0], args[1]), self.mul(args[0], slopes[1]))
            elif at.op == "/":
                result = self.div(self.sub(slopes[0], self.mul(at, slopes[1])), args[1])
            else:
                result = self.choose(args[0], slopes[1], slopes[2])
            done[at] = result
            return result

        return visit(node, depth)


def reachable(roots: Iterable[Node]) -> list[Node]:
    """The roots and all they depend on, arguments first."""
    seen = set(roots)
    stack = list(seen)
    while stack:
        for arg in stack.pop().args:
            if arg not in seen:
                seen.add(arg)
                stack.append(arg)
    return sorted(seen, key=operator.attrgetter("id"))


def dependents(nodes: Sequence[Node], leaves: Iterable[Node]) -> set[Node]:
    """The leaves, and those of `nodes` that depend on one. `nodes` is as `reachable` gives it."""
    found = set(leaves)
    for node in nodes:
        if not found.isdisjoint(node.args):
            found.add(node)
    return found


def degrees(nodes: Sequence[Node], variables: set[Node]) -> dict[Node, float]:
    """Each node's polynomial degree in `variables`; infinite where it is no polynomial."""
    degree: dict[Node, float] = {}
    for node in nodes:
        of = [degree[arg] for arg in node.args]
        if not any(of):
            degree[node] = node in variables
        elif node.op == "*":
            degree[node] = of[0] + of[1]
        elif node.op == "sum" or (node.op == "if" and not of[0]) or (node.op == "/" and not of[1]):
            degree[node] = max(of)
        else:
            degree[node] = math.inf
    return degree
