"""Expressions, as graph nodes or as arrays and records of them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pybalance.toolchains.backend.graph import MATH, Node, reachable
from pybalance.toolchains.backend.model import Bit, Holds, Model
from pybalance.toolchains.backend.reading import arrays
from pybalance.toolchains.backend.reading.values import Invalid, Value, array, each, member, whole
from pybalance.toolchains.modelica.flat import (
    TERMINATED,
    Array,
    Call,
    Comprehension,
    Conditional,
    Expression,
    Flat,
    Index,
    Member,
    Name,
    Range,
    Sum,
    Unsupported,
    element_name,
    is_warning,
    words,
)

_PLAIN = {name: name for name in (*MATH, "abs", "sign", "and", "or", "not", "==", "/")} | {
    ".*": "*",
    "./": "/",
    ".^": "pow",
}
_TRUTHS = ("<", "<=", "==", "and", "or", "not")


@dataclass(frozen=True)
class Context:
    """Where an expression stands."""

    active: Node  # true while its branch is taken; only then are its functions called and its assertions checked
    events: bool = True  # false in functions and in noEvent()
    names: dict[str, Value] = field(default_factory=dict)  # loop indices, and the variables of an inlined function


class Evaluator:
    """A subclass says what variables and functions mean."""

    def __init__(self, flat: Flat, model: Model) -> None:
        self.flat, self.model, self.graph = flat, model, model.graph
        self.context = Context(self.graph.one)
        self.booleans: set[Node] = set()  # leaves
        self._varies: dict[Node, bool] = {}
        self._by_kind: dict[type, Callable[[Any], Value]] = {
            **dict.fromkeys((bool, int, float), self.graph.const),
            Name: lambda name: self._lookup(name.text),
            Index: self._reference,
            Member: self._reference,
            Call: self._call,
            Sum: self._sum,
            Conditional: self._conditional,
            Range: lambda span: arrays.span(self.graph, *map(self.value, (span.first, span.step, span.last))),
            Array: lambda given: array([self.value(element) for element in given.elements]),
            Comprehension: self._comprehension,
        }

    def variable(self, name: str) -> Value:
        raise NotImplementedError

    def derivative(self, variable: Node) -> Node:
        raise NotImplementedError

    def previous(self, variable: Node) -> Node:
        raise NotImplementedError

    def results(self, call: Call) -> Sequence[Value]:
        """Every output of a function that is not built in."""
        raise NotImplementedError

    def value(self, expression: Expression) -> Value:
        if type(expression) not in self._by_kind:
            raise Unsupported(
                "String values in equations" if isinstance(expression, str) else "this kind of expression"
            )
        return self._by_kind[type(expression)](expression)

    @contextmanager
    def within(self, **changes: Any) -> Iterator[None]:
        outer, self.context = self.context, replace(self.context, **changes)
        try:
            yield
        finally:
            self.context = outer

    def branches(self, branches: Sequence[tuple[Expression, Any]], otherwise: Any) -> Iterator[tuple[Node, Any]]:
        """Each branch that can be taken, with its own condition. The context follows. The last one's is true."""
        graph, reached = self.graph, self.context.active
        for test, branch in [*branches, (True, otherwise)]:
            with self.within(active=reached):
                condition = self.value(test)
            if not isinstance(condition, Node):
                raise Invalid("the condition of an if is an array")
            if condition is not graph.zero:
                with self.within(active=graph.both(reached, condition)):
                    yield condition, branch
            if condition is graph.one:
                return
            reached = graph.both(reached, graph.opposite(condition))

    def merge(self, taken: Sequence[tuple[Node, Value]]) -> Value:
        """One value from those of the `branches`."""
        result = taken[-1][1]
        for condition, value in reversed(taken[:-1]):
            result = result if value is result else each(self.graph.choose, condition, value, result)
        return result

    def require(self, condition: Node, message: str) -> None:
        self.model.assertions.append((self.graph.choose(self.context.active, condition, self.graph.one), message))

    def check(self, call: Call) -> None:
        """A call that stands alone."""
        if call.name == "terminate":
            self.require(self.graph.zero, TERMINATED + words(call.args[0]))
        elif call.name != "assert":
            raise Unsupported(f"a call of {call.name} whose results are not used")
        elif not is_warning(call):
            with self.within(events=False):
                self.require(self.value(call.args[0]), words(call.args[1]))

    # Names and subscripts

    def _lookup(self, name: str) -> Value:
        names = self.context.names
        if name in names:
            return names[name]
        first, _, rest = name.partition(".")
        if first in names:
            return member(names[first], rest)
        record, _, subscripts = first.partition("[")
        if record in names:
            return member(self._pick(names[record], [int(k) for k in subscripts[:-1].split(",")]), rest)
        return self.variable(name)

    def _reference(self, reference: Index | Member) -> Value:
        if name := self._flat_name(reference):
            return self.variable(name)
        base = self.value(reference.base)
        return self._pick(base, reference.subscripts) if isinstance(reference, Index) else member(base, reference.name)

    def _flat_name(self, reference: Expression, last: bool = True) -> str | None:
        """The variable, or array of them, that a reference with constant subscripts names."""
        if isinstance(reference, Name):
            name = None if reference.text.partition(".")[0] in self.context.names else reference.text
        elif not isinstance(reference, Index | Member) or not (base := self._flat_name(reference.base, last=False)):
            return None
        elif isinstance(reference, Member):
            name = f"{base}.{reference.name}"
        else:
            at = [None if subscript is None else self.value(subscript) for subscript in reference.subscripts]
            known = all(isinstance(k, Node) and k.op == "const" for k in at)
            name = element_name(base, [whole(k) - 1 for k in at]) if known else None
        return name if not last or name in self.flat.variables or name in self.flat.arrays else None

    def _pick(self, value: Value, subscripts: Sequence[Expression | None]) -> Value:
        return self.pick(value, [None if subscript is None else self.value(subscript) for subscript in subscripts])

    def pick(self, value: Value, at: Sequence[Value]) -> Value:
        """None takes all of a dimension, and an array of subscripts some of it."""
        if not at:
            return value
        if not isinstance(value, np.ndarray):
            raise Invalid("a variable has more subscripts than dimensions")
        if isinstance(at[0], Node):
            return self.merge([(is_it, self.pick(value[k], at[1:])) for is_it, k in self.places(at[0], len(value))])
        if at[0] is None:
            return array([self.pick(row, at[1:]) for row in value])
        return array([self.pick(value, [k, *at[1:]]) for k in at[0]])

    def places(self, subscript: Node, size: int) -> list[tuple[Node, int]]:
        """Each index from 0 that a subscript can mean, and the condition under which it does."""
        graph = self.graph
        if subscript.op == "const" and 1 <= subscript.data <= size:
            return [(graph.one, whole(subscript) - 1)]
        if not size or (subscript.op == "const" and self.context.active is graph.one):
            raise Invalid(
                f"the subscript {subscript.data:g} is outside an array of {size}"
                if size
                else "an empty array has a subscript"
            )
        if subscript in self.booleans or subscript.op in _TRUTHS:
            raise Unsupported("Boolean subscripts")
        inside = graph.both(
            graph.apply("<=", [graph.one, subscript]), graph.apply("<=", [subscript, graph.const(size)])
        )
        self.require(inside, "a subscript is out of range")
        tests = [(graph.apply("==", [subscript, graph.const(k + 1)]), k) for k in range(size)]
        return [(test, k) for test, k in tests if test is not graph.zero] or [(graph.zero, 0)]

    # Composite expressions

    def _sum(self, total: Sum) -> Value:
        signs = [sign for sign, _ in total.terms]
        terms = [self.value(term) for _, term in total.terms]
        return each(lambda *nodes: self.graph.sum(zip(signs, nodes, strict=True)), *terms)

    def _conditional(self, choice: Conditional) -> Value:
        return self.merge(
            [(test, self.value(branch)) for test, branch in self.branches(choice.branches, choice.otherwise)]
        )

    def iterate(self, index: str, values: Expression) -> Iterator[None]:
        """Once for each value, with the index in the context."""
        found = self.value(values)
        if not isinstance(found, np.ndarray):
            raise Invalid(f"the loop over {index} has no array to run through")
        for value in found:
            with self.within(names={**self.context.names, index: value}):
                yield

    def _comprehension(self, given: Comprehension) -> Value:
        return array([self.value(given.element) for _ in self.iterate(given.index, given.values)])

    def _call(self, call: Call) -> Value:
        graph, name = self.graph, call.name
        if name in self.flat.functions:
            return self.results(call)[0]
        if name == "noEvent":
            with self.within(events=False):
                return self.value(call.args[0])
        if name in ("smooth", "homotopy", "Integer"):
            return self.value(call.args[name == "smooth"])
        operator = self._operator(name)
        if not operator and name not in _PLAIN and name not in arrays.FUNCTIONS:
            raise Unsupported(f"the function {name}()")
        args = [self.value(arg) for arg in call.args]
        if operator:
            return each(operator, *args)
        if name in _PLAIN:
            return each(lambda *nodes: graph.apply(_PLAIN[name], nodes), *args)
        if name in ("sum", "product") and isinstance(call.args[0], Comprehension) and args[0].ndim > 1:
            raise Unsupported(f"{name}() over a loop of arrays")
        return arrays.FUNCTIONS[name](graph, *args)

    # Operators that may cause events

    def _operator(self, name: str) -> Callable[..., Node] | None:
        graph = self.graph
        match name:
            case "<" | "<=":
                return lambda a, b: self._relation(name, a, b)
            case ">" | ">=":
                return lambda a, b: self._relation(name.replace(">", "<"), b, a)
            case "<>":
                return lambda a, b: graph.opposite(graph.apply("==", [a, b]))
            case "floor" | "integer":
                return self._floor
            case "ceil":
                return self._ceil
            case "div":
                return lambda a, b: self._trunc(graph.div(a, b))
            case "mod" | "rem":
                rounded = self._floor if name == "mod" else self._trunc
                return lambda a, b: graph.sub(a, graph.mul(rounded(graph.div(a, b)), b))
            case "semiLinear":
                return lambda x, up, down: graph.mul(x, graph.choose(self._relation("<=", graph.zero, x), up, down))
        return {"der": self.derivative, "pre": self.previous}.get(name)

    def varies(self, node: Node) -> bool:
        """Whether it can change between two events."""
        if not node.args:
            return node.op == "state" or (node.op == "unknown" and node not in self.model.discrete)
        if node not in self._varies:
            self._varies[node] = any(self.varies(arg) for arg in node.args)
        return self._varies[node]

    def hold(self, bit: Bit) -> Node:
        leaf = self.graph.node("bit", (), (bit.holds, bit.source.id))
        self.model.bits.setdefault(leaf, bit)
        if bit.holds != Holds.FLOOR:
            self.booleans.add(leaf)
        return leaf

    def _relation(self, op: str, a: Node, b: Node) -> Node:
        graph, relation = self.graph, self.graph.apply(op, [a, b])
        if not (self.context.events and self.varies(relation)):
            return relation
        return self.hold(Bit(Holds.RELATION, relation, graph.const(op == "<="), self._constant_part(graph.sub(b, a))))

    def _constant_part(self, node: Node) -> Node:
        if node.op != "sum":
            return self.graph.zero
        terms = zip(node.data[1], node.args, strict=True)
        return self.graph.sum(((weight, term) for weight, term in terms if _is_constant(term)), node.data[0])

    def _floor(self, x: Node) -> Node:
        if self.context.events and self.varies(x):
            return self.hold(Bit(Holds.FLOOR, x, self.graph.zero))
        return self.graph.apply("floor", [x])

    def _ceil(self, x: Node) -> Node:
        return self.graph.neg(self._floor(self.graph.neg(x)))

    def _trunc(self, x: Node) -> Node:
        if not (self.context.events and self.varies(x)):
            return self.graph.apply("trunc", [x])
        below = self._floor(x)
        return self.graph.choose(self.graph.apply("<", [below, self.graph.zero]), self._ceil(x), below)


def _is_constant(node: Node) -> bool:
    return all(part.args or part.op in ("const", "parameter", "free") for part in reachable([node]))
