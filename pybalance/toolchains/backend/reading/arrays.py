"""Modelica's built-in functions of whole arrays."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from pybalance.toolchains.backend.graph import Graph, Node
from pybalance.toolchains.backend.reading.values import Invalid, Value, array, constant, each, filled, scalars, whole
from pybalance.toolchains.modelica.flat import Unsupported


def span(graph: Graph, *bounds: Value) -> Value:
    """first:step:last. Rounding does not cost 0:0.1:0.3 its last element."""
    first, step, last = map(constant, bounds)
    if not step:
        raise Invalid("a range has the step 0")
    return array([graph.const(first + k * step) for k in range(math.floor((last - first) / step + 1e-12) + 1)])


def product(graph: Graph, a: Value, b: Value) -> Value:
    """`a * b`: of two arrays, the scalar or matrix product."""
    if isinstance(a, Node) or isinstance(b, Node):
        return each(graph.mul, a, b)
    if a.ndim > 1:
        return array([product(graph, row, b) for row in a])
    if b.ndim > 1:
        return array([product(graph, a, column) for column in b.T])
    return graph.sum((1, term) for term in each(graph.mul, a, b))


def power(graph: Graph, a: Value, b: Value) -> Value:
    """`a ^ b`: of a matrix, the repeated matrix product."""
    if isinstance(a, Node) and isinstance(b, Node):
        return graph.apply("pow", [a, b])
    if np.ndim(a) != 2 or len(a) != len(a.T) or constant(b) < 0 or constant(b) % 1:
        raise Invalid("^ needs two scalars, or a square matrix and a whole number; .^ works element by element")
    identity = array([[graph.const(x) for x in row] for row in np.eye(len(a))])
    return reduce(lambda result, _: product(graph, result, a), range(whole(b)), identity)


def _extreme(graph: Graph, name: str, nodes: list[Node]) -> Node:
    if not nodes:
        raise Unsupported(f"{name}() of an empty array")
    if len(nodes) == 1:
        return nodes[0]
    half = len(nodes) // 2
    return graph.apply(name, [_extreme(graph, name, nodes[:half]), _extreme(graph, name, nodes[half:])])


def _size(graph: Graph, value: Value, dimension: Node | None = None) -> Value:
    shape = [graph.const(size) for size in np.shape(value)]
    if dimension is not None and not 1 <= whole(dimension) <= len(shape):
        raise Unsupported(f"size() of a dimension that the array does not show ({whole(dimension)})")
    return array(shape) if dimension is None else shape[whole(dimension) - 1]


def _join(dimension: Node, *parts: Value) -> Value:
    try:
        return np.concatenate(parts, axis=whole(dimension) - 1)
    except ValueError:
        raise Unsupported("cat() of arrays whose sizes differ, or are not known") from None


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "*": product,
    "^": power,
    "sum": lambda graph, a: graph.sum((1, term) for term in scalars(a)),
    "product": lambda graph, a: reduce(graph.mul, scalars(a), graph.one),
    "min": lambda graph, *args: _extreme(graph, "min", [node for arg in args for node in scalars(arg)]),
    "max": lambda graph, *args: _extreme(graph, "max", [node for arg in args for node in scalars(arg)]),
    "size": _size,
    "fill": lambda graph, value, *sizes: filled(value, [*map(whole, sizes)]),
    "zeros": lambda graph, *sizes: filled(graph.zero, [*map(whole, sizes)]),
    "ones": lambda graph, *sizes: filled(graph.one, [*map(whole, sizes)]),
    "cat": lambda graph, *args: _join(*args),
    "transpose": lambda graph, a: np.swapaxes(a, 0, 1),
    "vector": lambda graph, a: array(scalars(a)),
    "promote": lambda graph, a, rank: np.reshape(a, np.shape(a) + (1,) * (whole(rank) - np.ndim(a))),
}
