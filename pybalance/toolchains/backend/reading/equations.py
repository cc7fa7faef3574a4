"""A flat model's equations, as residuals."""

from collections.abc import Sequence

from pybalance.toolchains.backend.graph import Node
from pybalance.toolchains.backend.model import Model, State
from pybalance.toolchains.backend.reading.calls import Calls
from pybalance.toolchains.backend.reading.values import each, explained, scalars
from pybalance.toolchains.modelica.flat import Call, Clause, Declaration, Equal, For, If, Several, Unsupported, parts


class Reader(Calls):
    def read(self) -> Model:
        with explained(self.model.name):
            for declared in self.flat.variables.values():
                if declared.type != "String":
                    self._read_variable(declared)
            self.model.residuals += self._residuals(self.flat.equations)
            self._read_initial_equations()
            self._separate_states()
        return self.model

    def _read_variable(self, declared: Declaration) -> None:
        model, graph = self.model, self.graph
        if "." not in declared.name and not declared.protected:
            model.variables.append(self.shown(declared))
        if declared.variability and "fixed" not in declared.attributes:
            return  # it is evaluated if it is used
        leaf = self.variable(declared.name)
        if leaf.op not in ("unknown", "free") or leaf.data != declared.name:
            return
        (model.free if leaf.op == "free" else model.unknowns).append(leaf)
        if declared.binding is not None:
            residual = graph.sub(leaf, self.scalar(declared, declared.binding))
            (model.initial if leaf.op == "free" else model.residuals).append(residual)
        if declared.type == "Real" and leaf.op == "unknown":
            if self.attribute(declared, "fixed", 0) is not graph.zero:
                model.initial.append(graph.sub(leaf, self.attribute(declared, "start", 0)))
            if "start" in declared.attributes:
                model.starts.append((leaf, self.attribute(declared, "start", 0)))

    def _residuals(self, clauses: Sequence[Clause]) -> list[Node]:
        residuals: list[Node] = []
        for clause in clauses:
            if isinstance(clause, Equal):
                residuals += self._equality(clause)
            elif isinstance(clause, If):
                residuals += self._if(clause)
            elif isinstance(clause, For):
                for _ in self.iterate(clause.index, clause.values):
                    residuals += self._residuals(clause.body)
            else:
                assert isinstance(clause, Call)
                self.check(clause)
        return residuals

    def _equality(self, equation: Equal) -> list[Node]:
        if not isinstance(equation.left, Several):
            return scalars(each(self.graph.sub, self.value(equation.left), self.value(equation.right)))
        if not isinstance(equation.right, Call):
            raise Unsupported("several variables on the left of anything but a function call")
        pairs = zip(equation.left.targets, self.results(equation.right), strict=False)
        return [r for a, b in pairs if a is not None for r in scalars(each(self.graph.sub, self.value(a), b))]

    def _if(self, choice: If) -> list[Node]:
        """Equation k of the whole is equation k of the branch that is taken."""
        taken = [(test, self._residuals(body)) for test, body in self.branches(choice.branches, choice.otherwise)]
        if len({len(residuals) for _, residuals in taken}) > 1:
            raise Unsupported("an if-equation whose branches differ in their numbers of equations")
        tests = [test for test, _ in taken]
        return [self._one_of(tests, row) for row in zip(*(residuals for _, residuals in taken), strict=True)]

    def _one_of(self, tests: list[Node], residuals: Sequence[Node]) -> Node:
        """Terms that all branches share stay outside the choice, where the equation can be solved for them."""
        graph = self.graph
        terms = [dict(zip(r.args, r.data[1], strict=True)) if r.op == "sum" else {r: 1.0} for r in residuals]
        shared = graph.sum((w, term) for term, w in terms[0].items() if all(other.get(term) == w for other in terms))
        return graph.add(shared, self.merge([(t, graph.sub(r, shared)) for t, r in zip(tests, residuals, strict=True)]))

    def _read_initial_equations(self) -> None:
        model, states, assertions = self.model, len(self.rates), self.model.assertions
        model.assertions = []
        for clause in self.flat.initial_equations:
            if isinstance(clause, Equal) and isinstance(clause.left, Call) and clause.left.name == "pre":
                each(self._start_bit, self.value(clause.left), self.value(clause.right))
            elif any(isinstance(part, Call) and part.name == "pre" for part in parts(clause)):
                raise Unsupported("pre() in an initial equation, other than pre(b) = value")
            else:
                model.initial += self._residuals([clause])
        if len(self.rates) > states:
            raise Unsupported("der() in an initial equation of a variable that is no state")
        if any(self.varies(test) for test, _ in model.assertions):
            raise Unsupported("an assertion on variables among the initial equations")
        model.assertions += assertions

    def _start_bit(self, leaf: Node, value: Node) -> Node:
        self.model.bits[leaf].start = value
        return leaf

    def _separate_states(self) -> None:
        """A variable under der() is known to the equations, and its derivative is the unknown."""
        model, graph = self.model, self.graph
        known = {leaf: graph.node("state", (), leaf.data) for leaf in self.rates}
        for leaf, rate in self.rates.items():
            nominal = self.attribute(self.flat.variables[leaf.data], "nominal", 1)
            model.states.append(State(leaf.data, known[leaf], rate, graph.zero, nominal))
        model.unknowns = [leaf for leaf in model.unknowns if leaf not in known] + list(self.rates.values())
        # Of equal variables, a state's own start value counts first, and then that which is nearest the top.
        model.starts.sort(key=lambda pair: (pair[0] not in known, pair[0].data.count(".")))
        model.substitute(known)
