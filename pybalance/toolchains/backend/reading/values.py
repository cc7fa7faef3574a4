"""What an expression evaluates to: a node, a record, or a NumPy array of either."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from pybalance.errors import BuildError
from pybalance.toolchains.backend.graph import Node
from pybalance.toolchains.modelica.flat import Unsupported

Value = Any


class Invalid(BuildError):
    """No Modelica compiler could accept it."""


@contextmanager
def explained(model: str) -> Iterator[None]:
    """Makes a whole message of an `Invalid`."""
    try:
        yield
    except Invalid as error:
        raise BuildError(f"In {model}, {error}. Correct the Modelica text, or its parameters.") from None


@dataclass
class Record:
    fields: dict[str, Value]


def each(function: Callable[..., Node], *values: Value) -> Value:
    """`function` of the scalars in like places. A scalar goes with every place."""
    if all(isinstance(value, Node) for value in values):
        return function(*values)
    if arrays := [value for value in values if isinstance(value, np.ndarray)]:
        if any(other.shape != arrays[0].shape and (other.size or arrays[0].size) for other in arrays):
            raise Invalid(f"arrays of the sizes {' and '.join(str(list(a.shape)) for a in arrays)} do not fit together")
        columns = [value.flat if isinstance(value, np.ndarray) else [value] * arrays[0].size for value in values]
        return array([each(function, *row) for row in zip(*columns, strict=True)]).reshape(arrays[0].shape)
    names = next(value for value in values if isinstance(value, Record)).fields
    return Record(
        {name: each(function, *(member(v, name) if isinstance(v, Record) else v for v in values)) for name in names}
    )


def member(value: Value, name: str) -> Value:
    """`name` may be dotted. Of an array of records, it gives an array."""
    for part in name.split("."):
        if isinstance(value, np.ndarray):
            value = array([member(item, part) for item in value])
        elif isinstance(value, Record) and part in value.fields:
            value = value.fields[part]
        else:
            raise Unsupported(f"this use of the field {name}")
    return value


def scalars(value: Value) -> list[Node]:
    if isinstance(value, Node):
        return [value]
    items = value.fields.values() if isinstance(value, Record) else value.flat
    return [node for item in items for node in scalars(item)]


def array(values: Sequence[Value]) -> Value:
    if len({np.shape(value) for value in values if not isinstance(value, Node)}) > 1:
        raise Invalid("the elements of an array differ in size")
    return np.array(values, dtype=object)


def filled(value: Value, shape: Sequence[int]) -> Value:
    return np.broadcast_to(np.asarray(value, dtype=object), [*(max(size, 0) for size in shape), *np.shape(value)])


def constant(node: Value) -> float:
    if not isinstance(node, Node) or node.op != "const":
        raise Unsupported("a size or range that is not known when the model is built")
    return float(node.data)


def whole(node: Value) -> int:
    return int(constant(node))
