"""Expressions in equations, as graph nodes or arrays of them."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from pybalance.toolchains.builtin.frontend.functions import inline_formula, translate
from pybalance.toolchains.builtin.frontend.schema import Json, tagged
from pybalance.toolchains.builtin.graph import MATH, Node, reachable
from pybalance.toolchains.builtin.model import Model, Unsupported

Value = Any  # a Node, or a NumPy array of them


def each(function: Callable[..., Node], *values: Value) -> Value:
    if all(isinstance(value, Node) for value in values):
        return function(*values)
    return np.frompyfunc(function, len(values), 1)(*values)


def scalars(value: Value) -> list[Node]:
    return [value] if isinstance(value, Node) else list(value.flat)


def array(values: list[Value]) -> Value:
    return np.array(values, dtype=object)


class Evaluator:
    """Turns JSON expressions into nodes. A subclass says what names mean."""

    def __init__(self, flat: Json, model: Model) -> None:
        self.flat, self.model, self.graph = flat, model, model.graph
        self.events = True
        self.indices: dict[str, Value] = {}  # loop indices, and the inputs of an inlined function

    def variable(self, name: str) -> Value:
        raise NotImplementedError

    def derivative(self, state: Node) -> Node:
        raise NotImplementedError

    def value(self, expression: Json) -> Value:
        tag, body = tagged(expression)
        method = getattr(self, f"_{tag.lower()}", None)
        if method is None:
            raise Unsupported(f"expressions of the kind {tag}")
        return method(body)

    def without_events(self, expression: Json) -> Value:
        before, self.events = self.events, False
        try:
            return self.value(expression)
        finally:
            self.events = before

    def whole(self, node: Node) -> int:
        if node.op != "const":
            raise Unsupported("a subscript or size that is not known when the model is built")
        return int(node.data)

    def results(self, body: Json) -> list[Node]:
        """Every output of a function call."""
        function = translate(body["name"]["name"], self.flat["functions"], self.model.functions)
        args = [self.value(arg) for arg in body["args"]]
        packed = tuple(a if isinstance(a, Node) else self.graph.node("vector", tuple(a.flat)) for a in args)
        call = self.graph.node("call", packed, body["name"]["name"])
        return [self.graph.node("result", (call,), k) for k in range(function.results)]

    def _literal(self, body: Json) -> Node:
        kind, value = tagged(body["value"])
        if kind == "String":
            raise Unsupported("String values in equations")
        return self.graph.const(value)

    def _varref(self, body: Json) -> Value:
        name, subscripts = body["name"]["name"], body.get("subscripts") or []
        if name in self.indices:
            return self._pick(self.indices[name], subscripts)
        if subscripts and name not in self.flat["variables"]:  # an element of an array of components
            return self.variable(self._path({"VarRef": body}))
        return self._pick(self.variable(name), subscripts)

    def _fieldaccess(self, body: Json) -> Value:
        return self.variable(self._path({"FieldAccess": body}))

    def _path(self, expression: Json) -> str:
        """The flat name of a component or of one of its variables."""
        tag, body = tagged(expression)
        if tag == "FieldAccess":
            return f"{self._path(body['base'])}.{body['field']}"
        name = body["name"]["name"] if tag == "VarRef" else self._path(body["base"])
        indices = [self._subscript(subscript) for subscript in body.get("subscripts") or []]
        if not all(isinstance(index, int) for index in indices):
            raise Unsupported(f"slices of the array of components {name}")
        return f"{name}[{','.join(str(index + 1) for index in indices)}]" if indices else name

    def _index(self, body: Json) -> Value:
        return self._pick(self.value(body["base"]), body["subscripts"])

    def _subscript(self, subscript: Json) -> Any:
        tag, body = tagged(subscript)
        if tag == "Colon":
            return slice(None)
        if tag == "Index":
            return body["value"] - 1
        value = self.value(body["expr"])
        return self.whole(value) - 1 if isinstance(value, Node) else [self.whole(v) - 1 for v in value]

    def _pick(self, value: Value, subscripts: list[Json]) -> Value:
        for axis in reversed(range(len(subscripts))):
            value = value[(slice(None),) * axis + (self._subscript(subscripts[axis]),)]
        return value

    def _array(self, body: Json) -> Value:
        if body.get("kind", "Array") != "Array":
            raise Unsupported("matrices written with [ , ; ] (write {{ }} instead)")
        return array([self.value(element) for element in body["elements"]])

    def _arraycomprehension(self, body: Json) -> Value:
        if len(body["indices"]) > 1 or body.get("filter"):
            raise Unsupported("array constructors with several iterators")
        index, outer, elements = body["indices"][0], self.indices, []
        for value in self.value(index["range"]):
            self.indices = {**outer, index["name"]: value}
            elements.append(self.value(body["expr"]))
        self.indices = outer
        return array(elements)

    def _range(self, body: Json) -> Value:
        first, last = self.whole(self.value(body["start"])), self.whole(self.value(body["end"]))
        step = self.whole(self.value(body["step"])) if body.get("step") else 1
        return array([self.graph.const(k) for k in range(first, last + (1 if step > 0 else -1), step)])

    def _unary(self, body: Json) -> Value:
        value, op = self.value(body["rhs"]), tagged(body["op"])[0]
        if op == "Not":
            return each(lambda a: self.graph.apply("not", [a]), value)
        return each(lambda a: self.graph.sum([(-1, a)]), value) if "Minus" in op else value

    def _if(self, body: Json) -> Value:
        live = []
        for test, branch in body["branches"]:
            condition = self.value(test)
            if condition.op != "const":
                live.append((condition, self.value(branch)))
            elif condition.data:
                result = self.value(branch)
                break
        else:
            result = self.value(body["else_branch"])
        for condition, value in reversed(live):
            result = each(self.graph.choose, condition, value, result)
        return result

    def _binary(self, body: Json) -> Value:
        graph, op = self.graph, tagged(body["op"])[0]
        if op in ("Add", "Sub"):
            return self._chain(body)
        a, b = self.value(body["lhs"]), self.value(body["rhs"])
        if op == "Mul" and not isinstance(a, Node) and not isinstance(b, Node):
            return self._product(a, b)
        table: dict[str, Callable[[Node, Node], Node]] = {
            "Add": graph.add,
            "Sub": graph.sub,
            "Mul": graph.mul,
            "Div": graph.div,
            "Exp": lambda x, y: graph.apply("pow", [x, y]),
            "And": lambda x, y: graph.apply("and", [x, y]),
            "Or": lambda x, y: graph.apply("or", [x, y]),
            "Eq": lambda x, y: graph.apply("==", [x, y]),
            "Neq": lambda x, y: graph.apply("not", [graph.apply("==", [x, y])]),
            "Lt": lambda x, y: self._relation("<", x, y),
            "Le": lambda x, y: self._relation("<=", x, y),
            "Gt": lambda x, y: self._relation("<", y, x),
            "Ge": lambda x, y: self._relation("<=", y, x),
        }
        if op.removesuffix("Elem") not in table:
            raise Unsupported(f"the operator {op}")
        return each(table[op.removesuffix("Elem")], a, b)

    def _chain(self, body: Json) -> Value:
        """A run of additions and subtractions, as one sum."""
        signs, terms, pending = [], [], [(1, {"Binary": body})]
        while pending:
            sign, expression = pending.pop()
            inner = expression.get("Binary")
            if inner and inner["op"] in ("Add", "Sub"):
                pending += [(sign if inner["op"] == "Add" else -sign, inner["rhs"]), (sign, inner["lhs"])]
            else:
                signs.append(sign)
                terms.append(self.value(expression))
        if all(isinstance(term, Node) for term in terms):
            return self.graph.sum(zip(signs, terms, strict=True))
        stacked = np.stack(terms, axis=-1)
        rows = stacked.reshape(-1, len(terms))
        sums = [self.graph.sum(zip(signs, row, strict=True)) for row in rows]
        return array(sums).reshape(stacked.shape[:-1])

    def _product(self, a: Value, b: Value) -> Value:
        if a.ndim > 1:
            return array([self._product(row, b) for row in a])
        if b.ndim > 1:
            return array([self._product(a, column) for column in b.T])
        return self.graph.sum((1, self.graph.mul(x, y)) for x, y in zip(a, b, strict=True))

    def _relation(self, op: str, a: Node, b: Node) -> Node:
        relation = self.graph.apply(op, [a, b])
        if self.events and any(node.op in ("state", "unknown") for node in reachable([relation])):
            return self._held(relation)
        return relation

    def _held(self, condition: Node) -> Node:
        bit = self.graph.node("bit", (), condition.id)
        self.model.guards[bit] = condition
        return bit

    def _functioncall(self, body: Json) -> Value:
        """A function that asks to be inlined joins the graph, so it may give an array and hides no polynomial."""
        function = self.flat["functions"].get(body["name"]["name"], {})
        if (formula := inline_formula(function)) is None:
            return self.results(body)[0]
        outer, events = self.indices, self.events
        names = [variable["name"] for variable in function["inputs"]]
        self.indices, self.events = dict(zip(names, map(self.value, body["args"]), strict=True)), False
        value = self.value(formula)
        self.indices, self.events = outer, events
        return value

    def _builtincall(self, body: Json) -> Value:
        graph, name = self.graph, body["function"].lower()
        if name == "noevent":
            return self.without_events(body["args"][0])
        if name in ("smooth", "homotopy"):
            return self.value(body["args"][name == "smooth"])
        args = [self.value(arg) for arg in body["args"]]
        if name == "der":
            return each(self.derivative, args[0])
        if name == "pre":
            return each(self._previous, args[0])
        if name == "sum":
            return graph.sum((1, term) for term in scalars(args[0]))
        if name == "product":
            return reduce(graph.mul, scalars(args[0]), graph.one)
        if name in ("min", "max"):
            return self._extreme(name, [node for arg in args for node in scalars(arg)])
        if name == "size":
            shape = [graph.const(size) for size in args[0].shape]
            return shape[self.whole(args[1]) - 1] if len(args) > 1 else array(shape)
        if name in ("fill", "zeros", "ones"):
            value: Value = args.pop(0) if name == "fill" else graph.const(name == "ones")
            sizes = [max(self.whole(size), 0) for size in args] + list(np.shape(value))
            return np.broadcast_to(np.asarray(value, dtype=object), sizes)
        if name == "cat":
            return np.concatenate(args[1:], axis=self.whole(args[0]) - 1)
        if name == "transpose":
            return np.swapaxes(args[0], 0, 1)
        if name in ("div", "mod", "rem"):
            times = graph.apply("floor" if name == "mod" else "trunc", [graph.div(*args)])
            return times if name == "div" else graph.sub(args[0], graph.mul(times, args[1]))
        name = "floor" if name == "integer" else name
        if name in (*MATH, "abs", "sign"):
            return each(lambda *xs: graph.apply(name, xs), *args)
        raise Unsupported(f"the operator {name}()")

    def _extreme(self, name: str, nodes: list[Node]) -> Node:
        if len(nodes) == 1:
            return nodes[0]
        half = len(nodes) // 2
        return self.graph.apply(name, [self._extreme(name, nodes[:half]), self._extreme(name, nodes[half:])])

    def _previous(self, node: Node) -> Node:
        if self.type_of(node) != "Boolean":
            raise Unsupported("pre() of anything but a Boolean variable")
        return self._held(node)

    def type_of(self, leaf: Node) -> str:
        raise NotImplementedError
