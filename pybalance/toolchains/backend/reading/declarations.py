"""What a flat model's names stand for. Real parameters at its top level stay settable; all others are folded in."""

import re
from functools import cached_property

import numpy as np

from pybalance.toolchains.backend.graph import Graph, Node
from pybalance.toolchains.backend.model import TIME, Bit, Holds, Model, State, Variable
from pybalance.toolchains.backend.reading.expressions import Evaluator
from pybalance.toolchains.backend.reading.values import Invalid, Record, Value, array
from pybalance.toolchains.modelica.flat import Array, Declaration, Element, Expression, Flat, Unsupported, element_name

_LAST_PART = re.compile(r"(.+)(?:\.([^.\[\]]+)|\[([\d,]+)\])")


class Declarations(Evaluator):
    def __init__(self, flat: Flat, name: str) -> None:
        super().__init__(flat, Model(name, flat.description, Graph()))
        self.values: dict[str, Value] = {}
        self.rates: dict[Node, Node] = {}  # the unknown that is each state's derivative
        self._in_progress: set[str] = set()
        self._wholes: dict[int, Value] = {}  # by the identity of the expression

    def variable(self, name: str) -> Value:
        if name not in self.values:
            if name in self._in_progress:
                raise Unsupported(f"a parameter whose value depends on itself ({name})")
            self._in_progress.add(name)
            self.values[name] = self._declare(name)
        return self.values[name]

    def derivative(self, variable: Node) -> Node:
        if variable.op in ("const", "parameter", "state"):  # the only state so far is time
            return self.graph.const(variable.op == "state")
        if variable.op != "unknown" or variable.data not in self.flat.variables or variable in self.model.discrete:
            raise Unsupported("der() of an input or of an expression")
        return self.rates.setdefault(variable, self.graph.node("unknown", (), f"der({variable.data})"))

    def previous(self, variable: Node) -> Node:
        if variable.op != "unknown" or variable not in self.booleans:
            raise Unsupported("pre() of anything but a Boolean variable")
        return self.hold(Bit(Holds.PRE, variable, self.attribute(self.flat.variables[variable.data], "start", 0)))

    def attribute(self, declared: Declaration, key: str, default: float) -> Node:
        return self.scalar(declared, declared.attributes.get(key, default))

    def scalar(self, declared: Declaration, expression: Expression) -> Node:
        """An expression in a declaration. It is outside every loop and branch, wherever the name is first used."""
        with self.within(active=self.graph.one, events=not declared.variability, names={}):
            value = self._element(declared, expression) if isinstance(expression, Element) else self.value(expression)
        if not isinstance(value, Node):
            raise Invalid(f"{declared.name} is a scalar, and is given an array")
        return value

    def _element(self, declared: Declaration, element: Element) -> Value:
        """An array's value is worked out once for all its scalars, unless they are given in terms of each other."""
        whole, at = element.whole, element.at
        if isinstance(whole, Array) and len(at) == 1 and len(whole.elements) == self._shape(declared)[-1]:
            return self.value(whole.elements[at[0]])
        if id(whole) not in self._wholes:
            self._wholes[id(whole)] = self.value(whole)
        value = self._wholes[id(whole)]
        if not (rank := np.ndim(value)):
            return value
        if value.shape != self._shape(declared)[-rank:]:
            raise Invalid(f"{declared.name.rpartition('[')[0]} is given an array of the size {list(value.shape)}")
        return value[at[-rank:]]

    def _shape(self, declared: Declaration) -> tuple[int, ...]:
        return self.flat.arrays[declared.name.rpartition("[")[0]]

    def is_input(self, declared: Declaration) -> bool:
        return "." not in declared.name and declared.causality == "input" and declared.binding is None

    def shown(self, declared: Declaration) -> Variable:
        """A top-level variable, as the FMU shows it."""
        value, start = self.variable(declared.name), None
        if declared.variability:
            causality = "parameter" if (value.op, value.data) == ("parameter", declared.name) else "calculatedParameter"
        else:
            causality = "input" if self.is_input(declared) else "output" if declared.causality == "output" else "local"
        if causality in ("parameter", "input"):
            start = default.data if (default := self._default(declared)).op == "const" else 0.0
        unit = declared.attributes.get("unit")
        unit = unit if isinstance(unit, str) else ""
        return Variable(declared.name, declared.type, causality, value, start, unit, declared.description)

    def _declare(self, name: str) -> Value:
        graph, flat = self.graph, self.flat
        if name in flat.variables:
            return self._leaf(flat.variables[name])
        if name in flat.arrays:
            return self._gather(name, flat.arrays[name])
        if name == TIME:
            clock = graph.node("state", (), TIME)
            self.model.states.append(State(TIME, clock, graph.one, graph.zero, graph.one))
            return clock
        if name in self._parts:
            if isinstance(last := self._parts[name][-1], tuple):
                return self._gather(name, last)
            return Record({str(part): self.variable(f"{name}.{part}") for part in self._parts[name]})
        if "." in name and (place := flat.literals.get(name) or flat.literals.get(name.rpartition(".")[2])):
            return graph.const(place)
        for found in re.finditer(r"\[[\d,]+\]", name):
            whole, element = name[: found.start()], name[: found.end()]
            if whole in self._parts and element not in self._parts and element not in flat.variables:
                raise Invalid(f"{element} is outside its array")
        raise Unsupported(f"the reference {name}, which may name a slice of components")

    def _gather(self, name: str, shape: tuple[int, ...]) -> Value:
        return array([self.variable(element_name(name, at)) for at in np.ndindex(*shape)]).reshape(shape)

    @cached_property
    def _parts(self) -> dict[str, list[str | tuple[int, ...]]]:
        """The fields of each record or component, and the subscripts of each array of them."""
        parts: dict[str, dict[str | tuple[int, ...], None]] = {}
        for name in [*self.flat.variables, *self.flat.arrays]:
            while found := _LAST_PART.fullmatch(name):
                name, part = found[1], found[2] or tuple(map(int, found[3].split(",")))
                if part in parts.setdefault(name, {}):
                    break
                parts[name][part] = None
        return {name: list(found) for name, found in parts.items()}

    def _leaf(self, declared: Declaration) -> Node:
        graph, name = self.graph, declared.name
        if declared.type == "String":
            raise Unsupported(f"String values in equations ({name})")
        if declared.variability and self.attribute(declared, "fixed", 1) is not graph.zero:
            value = self._default(declared)
            settable = declared.variability == "parameter" and declared.type == "Real" and value.op == "const"
            hidden = "." in name or declared.final or declared.protected
            return graph.node("parameter", (), name) if settable and not hidden else value
        leaf = graph.node(
            "free" if declared.variability else "input" if self.is_input(declared) else "unknown", (), name
        )
        if declared.type != "Real":
            self.model.discrete.add(leaf)
        if declared.type == "Boolean":
            self.booleans.add(leaf)
        return leaf

    def _default(self, declared: Declaration) -> Node:
        if declared.binding is None and declared.variability and "start" not in declared.attributes:
            raise Invalid(f"the parameter {declared.name} has no value")
        if declared.binding is None:
            return self.attribute(declared, "start", 0)
        return self.scalar(declared, declared.binding)
