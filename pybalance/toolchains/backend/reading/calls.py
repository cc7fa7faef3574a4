"""Calls of Modelica functions. A function becomes C where it can, and is otherwise written out at each call."""

from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np

from pybalance.toolchains.backend.graph import Node
from pybalance.toolchains.backend.reading.declarations import Declarations
from pybalance.toolchains.backend.reading.functions import arguments_of, translate
from pybalance.toolchains.backend.reading.inlining import Inliner
from pybalance.toolchains.backend.reading.values import Invalid, Record, Value, array, member, scalars
from pybalance.toolchains.modelica.flat import Call, Flat, Function, Unsupported

_DEEPEST = 200  # calls within calls


class Calls(Declarations):
    def __init__(self, flat: Flat, name: str, inlined: Collection[str] = ()) -> None:
        super().__init__(flat, name)
        self.inlined = {*inlined, *(function.name for function in flat.functions.values() if function.inline)}
        self._must_inline = inlined
        self._depth = 0

    def results(self, call: Call) -> Sequence[Value]:
        if (function := self.flat.functions.get(call.name)) is None:
            raise Unsupported(f"the function {call.name}()")
        if len(call.args) != len(function.inputs):
            raise Unsupported(f"this call of {call.name}, which leaves out arguments")
        given = zip(function.inputs, call.args, strict=True)
        args = {formal.name: self.value(actual) for formal, actual in given if formal.type != "String"}
        if function.is_record:
            return [Record(args)]
        return self._apply(function, args)

    def _apply(self, function: Function, args: dict[str, Value]) -> Sequence[Value]:
        ranks = {formal.name: len(formal.shape) for formal in function.inputs}
        if longer := [name for name, value in args.items() if getattr(value, "ndim", 0) > ranks[name]]:
            if len({len(args[name]) for name in longer}) > 1:
                raise Invalid(f"the arguments of {function.name} differ in size")
            rows = ({name: args[name][k] for name in longer} for k in range(len(args[longer[0]])))
            return [array([self._apply(function, args | row)[0] for row in rows])]
        if function.name in self._must_inline:
            return self._inline(function, args)
        if function.name in self.inlined or all(_is_constant(value) for value in args.values()):
            with suppress(Unsupported):
                return self._inline(function, args)
        try:
            return self._call_in_c(function, args)
        except Unsupported:
            return self._inline(function, args)

    def _inline(self, function: Function, args: dict[str, Value]) -> Sequence[Value]:
        if self._depth > _DEEPEST:
            raise Unsupported(f"recursion that ends on a variable's value ({function.name})")
        self._depth, before = self._depth + 1, len(self.model.assertions)
        try:
            return Inliner(self, function).run(args)
        except Unsupported:
            del self.model.assertions[before:]
            raise
        finally:
            self._depth -= 1

    def _call_in_c(self, function: Function, args: dict[str, Value]) -> list[Node]:
        graph, compiled = self.graph, translate(function, self.flat, self.model.functions)
        values = [member(Record(args), formal.name) for formal in arguments_of(function, self.flat)]
        packed = [graph.node("vector", tuple(v.flat)) if isinstance(v, np.ndarray) else v for v in values]
        if self.context.active is graph.zero:
            return [graph.zero] * compiled.results
        call = graph.node("call", (self.context.active, *packed), function.name)
        return [graph.node("result", (call,), k) for k in range(compiled.results)]


def _is_constant(value: Value) -> bool:
    first = value.flat[0] if isinstance(value, np.ndarray) and value.size else value
    return getattr(first, "op", "const") == "const" and all(node.op == "const" for node in scalars(value))
