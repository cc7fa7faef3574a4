"""Variables, equations and assertions of a flat model."""

from __future__ import annotations

from itertools import product

import numpy as np

from pybalance.toolchains.builtin.frontend.expressions import Evaluator, Value, array, each, scalars
from pybalance.toolchains.builtin.frontend.schema import TYPES, Json, is_warning, tagged, text
from pybalance.toolchains.builtin.graph import Graph, Node, reachable
from pybalance.toolchains.builtin.model import Model, State, Unsupported, Variable

_REFUSED = {
    "when_chains": "when-equations",
    "algorithms": "algorithm sections outside functions",
    "initial_algorithms": "initial algorithm sections",
}


class Reader(Evaluator):
    """Reads the model. Real parameters at its top level stay settable; all others are folded in."""

    def __init__(self, flat: Json, name: str) -> None:
        super().__init__(flat, Model(name, flat.get("model_description") or "", Graph()))
        self.values: dict[str, Value] = {}
        self.owner: dict[Node, tuple[str, int]] = {}
        self.rates: dict[Node, Node] = {}

    def read(self) -> Model:
        flat, model, graph = self.flat, self.model, self.graph
        for key, what in _REFUSED.items():
            if flat.get(key):
                raise Unsupported(what)
        for name, declared in flat["variables"].items():
            if self._type(name) == "String":
                continue
            if not self._is_fixed(name) and not self._is_input(name):
                value = self.variable(name)
                if declared.get("binding"):
                    model.residuals += scalars(each(graph.sub, value, self.value(declared["binding"])))
            if "." not in name and not declared.get("is_protected"):
                model.variables += self._shown(name)
        model.residuals += self._equations()
        for assertion in flat["assert_equations"] + flat["initial_assert_equations"]:
            if not is_warning(assertion):
                where = assertion["origin"].get("ComponentEquation", {}).get("component")
                message = (f"{where}: " if where else "") + text(assertion["message"])
                model.assertions.append((self.without_events(assertion["condition"]), message))
        self._separate_states()
        return model

    def variable(self, name: str) -> Value:
        if name not in self.values:
            self.values[name] = self._declare(name)
        return self.values[name]

    def derivative(self, state: Node) -> Node:
        if state.op in ("const", "parameter"):
            return self.graph.zero
        if state.op != "unknown":
            raise Unsupported("der() of an input or of an expression")
        return self.rates.setdefault(state, self.graph.node("unknown", (), f"der({state.data})"))

    def type_of(self, leaf: Node) -> str:
        return self._type(self.owner[leaf][0]) if leaf in self.owner else "Real"

    def _type(self, name: str) -> str:
        kind = self.flat["effective_types"][str(self.flat["variables"][name]["type_id"])]
        return TYPES.get(kind["canonical_type"], "Integer")

    def _is_fixed(self, name: str) -> bool:
        return tagged(self.flat["variables"][name]["variability"])[0] in ("Parameter", "Constant")

    def _is_input(self, name: str) -> bool:
        declared = self.flat["variables"][name]
        return "." not in name and tagged(declared["causality"])[0] == "Input" and not declared.get("binding")

    def _attribute(self, name: str, key: str, default: float) -> Value:
        declared = self.flat["variables"][name]
        value = self.value(declared[key]) if declared.get(key) else self.graph.const(default)
        shape = declared.get("dims") or []
        return np.broadcast_to(np.asarray(value, dtype=object), shape) if shape else value

    def _leaves(self, op: str, name: str) -> Value:
        shape = self.flat["variables"][name].get("dims") or []
        labels = [f"{name}[{','.join(str(k + 1) for k in at)}]" if at else name for at in np.ndindex(*shape)]
        leaves = [self.graph.node(op, (), label) for label in labels]
        self.owner |= {leaf: (name, k) for k, leaf in enumerate(leaves)}
        return array(leaves).reshape(shape) if shape else leaves[0]

    def _declare(self, name: str) -> Value:
        declared = self.flat["variables"].get(name)
        if declared is None:
            if name == "time":
                clock = self.graph.node("state", (), "time")
                self.model.states.append(State(name, clock, self.graph.one, self.graph.zero, self.graph.one))
                return clock
            if name in self.flat["enum_literal_ordinals"]:
                return self.graph.const(self.flat["enum_literal_ordinals"][name])
            raise Unsupported(f"the reference '{name}', which is a record or a slice of components")
        if not self._is_fixed(name):
            return self._leaves("input" if self._is_input(name) else "unknown", name)
        if False in (declared.get("fixed") or []):
            self.values[name] = self._leaves("free", name)
            solved = self._solve_initial(set(scalars(self.values[name])))
            if len(solved) < len(scalars(self.values[name])):
                raise Unsupported(f"the initial equations of {name}, unless each is {name} = expression")
            return each(solved.__getitem__, self.values[name])
        value = self._default(name)
        settable = tagged(declared["variability"])[0] == "Parameter" and self._type(name) == "Real"
        settable &= "." not in name and not self.flat["variable_final_flags"].get(name)
        if settable and not declared.get("is_protected") and all(n.op == "const" for n in scalars(value)):
            return self._leaves("parameter", name)
        return value

    def _default(self, name: str) -> Value:
        return self._attribute(name, "binding" if self.flat["variables"][name].get("binding") else "start", 0)

    def _shown(self, name: str) -> list[Variable]:
        declared, values = self.flat["variables"][name], scalars(self.variable(name))
        if not values:
            return []
        if self._is_fixed(name):
            causality = "parameter" if values[0].op == "parameter" else "calculatedParameter"
            if values[0].op == "parameter" and self.owner[values[0]][0] != name:
                causality = "calculatedParameter"
        elif self._is_input(name):
            causality = "input"
        else:
            causality = "output" if tagged(declared["causality"])[0] == "Output" else "local"
        starts: list[float | None] = [None] * len(values)
        if causality in ("parameter", "input"):
            starts = [node.data if node.op == "const" else 0.0 for node in scalars(self._default(name))]
        labels = [leaf.data for leaf in scalars(self._leaves("label", name))]
        unit, description = declared.get("unit") or "", declared.get("description") or ""
        return [
            Variable(label, self._type(name), causality, value, start, unit, description)
            for label, value, start in zip(labels, values, starts, strict=True)
        ]

    def _equations(self) -> list[Node]:
        """In a loop of `der(x[k]) = ...`, rumoca writes 0 for most right sides, and gives a template instead."""
        written: list[tuple[Json, dict[str, Node]]] = [
            (equation["residual"], {}) for equation in self.flat["equations"]
        ]
        for family in self.flat["structured_equations"]:
            if not family.get("interiors_materialized", True):
                loops, first = family["domain"]["binders"], family["first_equation_index"]
                ranges = [range(b["lower"], b["upper"] + (1 if b["step"] > 0 else -1), b["step"]) for b in loops]
                for number, (point, body) in enumerate(product(product(*ranges), family["template"]["body"]), first):
                    indices = {b["display_name"]: self.graph.const(k) for b, k in zip(loops, point, strict=True)}
                    written[number] = (body, indices)
        residuals = []
        for expression, indices in written:
            self.indices = indices
            residuals += self._residuals(expression)
        self.indices = {}
        return residuals

    def _residuals(self, expression: Json) -> list[Node]:
        body = expression.get("Binary", {})
        if "Tuple" not in body.get("lhs", {}):
            return scalars(self.value(expression))
        results = self.results(body["rhs"]["FunctionCall"])
        pairs = zip(body["lhs"]["Tuple"]["elements"], results, strict=False)
        return [self.graph.sub(self.value(a), b) for a, b in pairs if tagged(a)[0] != "Empty"]

    def _of(self, leaf: Node, key: str, default: float) -> Node:
        name, index = self.owner[leaf]
        value = self._attribute(name, key, default)
        return value if isinstance(value, Node) else value.flat[index]

    def _separate_states(self) -> None:
        """A variable under der() is known to the equations, and its derivative is the unknown."""
        model, graph = self.model, self.graph
        starts = self._solve_initial(set(self.rates))
        if len(starts) < sum(residual is not graph.zero for residual in self._initial_residuals()):
            raise Unsupported("initial equations other than state = expression of parameters")
        known = {leaf: graph.node("state", (), leaf.data) for leaf in self.rates}
        for leaf, rate in self.rates.items():
            start = starts.get(leaf) or self._of(leaf, "start", 0)
            model.states.append(State(leaf.data, known[leaf], rate, start, self._of(leaf, "nominal", 1)))
        algebraic = [leaf for leaf in self.owner if leaf.op == "unknown" and leaf not in known]
        model.unknowns = algebraic + list(self.rates.values())
        declared = self.flat["variables"]
        model.guesses = {u: self._of(u, "start", 0) for u in algebraic if declared[self.owner[u][0]].get("start")}
        model.residuals = [graph.substitute(residual, known) for residual in model.residuals]
        model.guards = {bit: graph.substitute(guard, known) for bit, guard in model.guards.items()}
        model.assertions = [(graph.substitute(test, known), message) for test, message in model.assertions]
        for variable in model.variables:
            variable.value = known.get(variable.value, variable.value)

    def _initial_residuals(self) -> list[Node]:
        return [r for equation in self.flat["initial_equations"] for r in self._residuals(equation["residual"])]

    def _solve_initial(self, wanted: set[Node]) -> dict[Node, Node]:
        """Those of `wanted` that an initial equation gives in terms of parameters."""
        solved = {}
        for residual in self._initial_residuals():
            free = [node for node in reachable([residual]) if node.op in ("unknown", "input", "bit", "free")]
            slope = self.graph.slope(residual, free[0]) if len(free) == 1 else self.graph.zero
            if slope.op == "const" and slope.data and free[0] in wanted:
                rest = self.graph.substitute(residual, {free[0]: self.graph.zero})
                solved[free[0]] = self.graph.sum([(-1 / slope.data, rest)])
        return solved
