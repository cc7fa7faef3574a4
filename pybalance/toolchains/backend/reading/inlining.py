"""Run a function's algorithm on expressions instead of numbers, so that its results join the graph.

Loops are unrolled. Where a condition is not known, both branches run, and each variable becomes a choice.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pybalance.toolchains.backend.graph import Node
from pybalance.toolchains.backend.reading.expressions import Evaluator
from pybalance.toolchains.backend.reading.values import Invalid, Record, Value, array, each, filled, whole
from pybalance.toolchains.modelica.flat import (
    Call,
    Clause,
    Declaration,
    Equal,
    Expression,
    For,
    Function,
    If,
    Index,
    Jump,
    Member,
    Name,
    Several,
    Unsupported,
    While,
    parts,
)

_MOST_PASSES = 10_000  # of one loop


class Inliner:
    """The variables live in the evaluator's context, beside two flags: `break` and `return` have been met."""

    def __init__(self, evaluator: Evaluator, function: Function) -> None:
        self.evaluator, self.graph, self.function = evaluator, evaluator.graph, function
        self.names: dict[str, Value] = {"break": self.graph.zero, "return": self.graph.zero}

    def run(self, args: dict[str, Value]) -> list[Value]:
        self.names |= args
        with self.evaluator.within(names=self.names, events=False):
            self._declare([v for v in self.function.variables if v.name not in args and v.type != "String"])
            self._block(self.function.body)
        return [self.names[output.name] for output in self.function.outputs if output.type != "String"]

    def _declare(self, pending: list[Declaration]) -> None:
        """Each after those that its size and value mention."""
        while pending:
            waiting = {variable.name for variable in pending}
            variable = next((v for v in pending if waiting.isdisjoint(_mentions(v))), None)
            if variable is None:
                raise Unsupported(f"variables that are declared in terms of each other ({self.function.name})")
            self.names[variable.name] = self._first_value(variable)
            pending.remove(variable)

    def _first_value(self, variable: Declaration) -> Value:
        if variable.binding is not None:
            value = self.evaluator.value(variable.binding)
            if np.ndim(value) == len(variable.shape):
                return value
        elif record := self.evaluator.flat.functions.get(variable.type):
            fields = Inliner(self.evaluator, record)
            fields.run({})
            value = Record({v.name: fields.names[v.name] for v in record.variables if v.type != "String"})
        elif variable.type in ("Real", "Integer", "Boolean"):
            value = self.graph.zero
        else:
            raise Unsupported(f"variables of the type {variable.type} in a function ({self.function.name})")
        return filled(value, [0 if size is None else whole(self.evaluator.value(size)) for size in variable.shape])

    def _block(self, clauses: Sequence[Clause]) -> None:
        for clause in clauses:
            jumped = self._jumped()
            if jumped is self.graph.one:
                return
            if jumped is self.graph.zero:
                self._statement(clause)
            else:
                self._if(If([(Call("or", [Name("break"), Name("return")]), ())], [clause]))

    def _jumped(self) -> Node:
        return self.graph.apply("or", [self.names["break"], self.names["return"]])

    def _statement(self, clause: Clause) -> None:
        if isinstance(clause, Equal):
            if isinstance(clause.left, Several) and isinstance(clause.right, Call):
                for target, value in zip(clause.left.targets, self.evaluator.results(clause.right), strict=False):
                    if target is not None:
                        self._assign(target, value)
            else:
                self._assign(clause.left, self.evaluator.value(clause.right))
        elif isinstance(clause, If):
            self._if(clause)
        elif isinstance(clause, For | While):
            self._loop(clause)
        elif isinstance(clause, Jump):
            self.names[clause.kind] = self.graph.one
        else:
            self.evaluator.check(clause)

    def _if(self, choice: If) -> None:
        before, taken = dict(self.names), []
        for test, body in self.evaluator.branches(choice.branches, choice.otherwise):
            self.names["break"] = self.names["return"] = self.graph.zero  # within a branch, neither has been met
            self._block(body)
            for flag in ("break", "return"):
                self.names[flag] = self.graph.apply("or", [before[flag], self.names[flag]])
            taken.append((test, dict(self.names)))
            self.names.update(before)
        self.names.update({name: self.evaluator.merge([(t, names[name]) for t, names in taken]) for name in before})

    def _loop(self, loop: For | While) -> None:
        for number, _ in enumerate(self._values(loop) if isinstance(loop, For) else self._passes(loop)):
            if number > _MOST_PASSES:
                raise Unsupported(f"so long a loop in this kind of function ({self.function.name})")
            self._block(loop.body)
        self.names["break"] = self.graph.zero

    def _values(self, loop: For) -> Iterator[None]:
        hidden = {name: value for name, value in self.names.items() if name == loop.index}
        for value in self.evaluator.value(loop.values):
            self.names[loop.index] = value
            yield
        self.names.pop(loop.index, None)
        self.names.update(hidden)

    def _passes(self, loop: While) -> Iterator[None]:
        while self._jumped() is not self.graph.one and (test := self.evaluator.value(loop.condition)).op == "const":
            if not test.data:
                return
            yield
        if self._jumped() is not self.graph.one:
            raise Unsupported(f"a while loop that ends on a variable's value, in this use of {self.function.name}")

    def _assign(self, target: Expression, value: Value) -> None:
        """Values never change: the variable gets a copy with one part replaced."""
        if isinstance(target, Name) and target.text in self.names:
            self.names[target.text] = value
        elif isinstance(target, Name) and "." in target.text and "[" not in target.text:
            record, _, name = target.text.rpartition(".")
            self._assign(Member(Name(record), name), value)
        elif isinstance(target, Member) and isinstance(old := self.evaluator.value(target.base), Record):
            first, _, rest = target.name.partition(".")
            if rest:
                self._assign(Member(Member(target.base, first), rest), value)
            else:
                self._assign(target.base, Record(old.fields | {first: value}))
        elif isinstance(target, Index):
            at = [None if subscript is None else self.evaluator.value(subscript) for subscript in target.subscripts]
            self._assign(target.base, self._replaced(self.evaluator.value(target.base), at, value))
        else:
            raise Unsupported(f"this kind of assignment in the function {self.function.name}")

    def _replaced(self, old: Value, at: Sequence[Value], value: Value) -> Value:
        if not at:
            return value
        rows = list(old)
        if isinstance(at[0], Node):
            for is_it, k in self.evaluator.places(at[0], len(rows)):
                rows[k] = each(self.graph.choose, is_it, self._replaced(rows[k], at[1:], value), rows[k])
            return array(rows)
        subscripts = [self.graph.const(k + 1) for k in range(len(rows))] if at[0] is None else at[0]
        if np.shape(value)[:1] != (len(subscripts),):
            raise Invalid(f"an assignment in {self.function.name} has sides of different sizes")
        for subscript, part in zip(subscripts, value, strict=True):
            old = self._replaced(old, [subscript, *at[1:]], part)
        return old


def _mentions(variable: Declaration) -> set[str]:
    names = (part.text for part in parts([variable.binding, variable.shape]) if isinstance(part, Name))
    return {name.partition(".")[0].partition("[")[0] for name in names}
