"""Work out from the probes what is connected, and refuse a flat model that is wired otherwise.

rumoca drops a connect() whose subscript is out of range. Where it cannot evaluate a subscript it joins the whole
array, and where it cannot evaluate a condition it takes every branch.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import product

from pybalance.errors import BuildError
from pybalance.toolchains.backend.graph import reachable
from pybalance.toolchains.backend.reading.calls import Calls
from pybalance.toolchains.backend.reading.values import Invalid, scalars, whole
from pybalance.toolchains.builtin.probes import MARK, Connect, Step
from pybalance.toolchains.builtin.translate import Json, component_of, expression
from pybalance.toolchains.modelica.flat import Array, Call, Conditional, Expression, Flat, Unsupported, words

Pair = tuple[str, str]


def check(flat: Flat, compiled: Json, connects: Sequence[Connect], optional: Collection[str]) -> None:
    """`optional` are the names of conditional components. The probes are taken out of `flat`."""
    flat.equations = [e for e in flat.equations if not (isinstance(e, Call) and MARK in words(e.args[1]))]
    wiring, written = _Wiring(flat, compiled, optional), dict[Pair, str]()
    for probe in compiled["assert_equations"]:
        if (message := words(expression(probe["message"]))).startswith(MARK):
            connect = connects[int(message.removeprefix(MARK))]
            try:
                written |= dict.fromkeys(wiring.pairs(connect, probe), connect.place)
            except Invalid as error:
                raise BuildError(f"{connect.place}: {error}. Correct the Modelica text, or its parameters.") from None
    made = list(wiring.made())
    for pairs, others in ((written, made), (made, written)):
        node = _nodes(others)
        for a, b in pairs:
            if node.get(a, a) != node.get(b, b):
                raise Unsupported(f"the subscripts or conditions of the connect() that decides whether {a} is {b}")


class _Wiring:
    def __init__(self, flat: Flat, compiled: Json, optional: Collection[str]) -> None:
        self.values, self.compiled, self.optional = Calls(flat, ""), compiled, optional
        self.shapes: dict[str, tuple[int, ...]] = dict(flat.arrays)  # of arrays of components too
        self.potentials: dict[str, list[str]] = {}  # in each component, as what follows its name
        for name, declared in flat.variables.items():
            given = compiled["variables"].get(name) or compiled["variables"][name.rpartition("[")[0]]
            for found in re.finditer(r"\[([\d,]+)\]|\.|$", name):
                head = name[: found.start()]
                members = self.potentials.setdefault(head, [])
                members += [] if given["flow"] or declared.variability else [name[found.start() :]]
                if found[1]:
                    at = tuple(map(int, found[1].split(",")))
                    self.shapes[head] = max(self.shapes.get(head, at), at)

    def made(self) -> Iterator[Pair]:
        for equation in self.compiled["equations"]:
            if "Connection" in equation["origin"]:
                for residual in scalars(self.values.value(expression(equation["residual"]))):
                    names = [node.data for node in reachable([residual]) if not node.args]
                    yield names[0], names[-1]

    def pairs(self, connect: Connect, probe: Json) -> Iterator[Pair]:
        """The variables that one connect() of one component makes equal."""
        if (numbers := self._numbers(expression(probe["condition"]))) is None:
            return
        owner = component_of(probe)
        left, right = (self._connectors(owner, end, numbers) for end in connect.ends)
        if left is None or right is None:
            return
        if len(left) != len(right):
            raise Invalid(f"connect() has {len(left)} connectors on one side and {len(right)} on the other")
        for a, b in zip(left, right, strict=True):
            yield from ((a + member, b + member) for member in self.potentials[a])

    def _numbers(self, condition: Expression) -> Iterator[int] | None:
        """None in a branch that is not taken."""
        match condition:
            case True:
                return None
            case Conditional(branches, otherwise):
                taken = next((value for test, value in branches if whole(self.values.value(test))), otherwise)
                return self._numbers(taken)
            case Call(">", [_, Call("max", [Array([_, *numbers])])]):
                return iter([whole(self.values.value(number)) for number in numbers])
        raise Unsupported("the subscripts or conditions of a connect()")

    def _connectors(self, owner: str, steps: Sequence[Step], numbers: Iterator[int]) -> list[str] | None:
        """None if a component is switched off."""
        names, is_there = [owner], True
        for name, counts in steps:
            subscripts = [[next(numbers) for _ in range(count)] for count in counts]
            names = [f"{outer}.{name}".lstrip(".") for outer in names]
            if name in self.optional and not all(each in self.potentials for each in names):
                is_there = False
            names = [element for each in names for element in self._elements(each, subscripts)] if is_there else []
        return names if is_there else None

    def _elements(self, array: str, subscripts: list[list[int]]) -> list[str]:
        shape = self.shapes.get(array, () if array in self.potentials else (0,) * max(len(subscripts), 1))
        if len(subscripts) > len(shape):
            raise Invalid(f"connect() gives {array} more subscripts than it has dimensions")
        axes = []
        for size, given in zip(shape, subscripts + [[]] * len(shape), strict=False):
            first, step, last = given if len(given) == 3 else (given[0], 1, given[0]) if given else (1, 1, size)
            axes.append(range(first, last + (1 if step > 0 else -1), step or 1))
            if outside := [k for k in axes[-1] if not 1 <= k <= size]:
                raise Invalid(f"connect() gives {array} the subscript {outside[0]}, and its size is {size}")
        return [f"{array}[{','.join(map(str, at))}]" if at else array for at in product(*axes)]


def _nodes(pairs: Iterable[Pair]) -> dict[str, str]:
    """For each variable, one that stands for all that are equal to it."""
    members: dict[str, list[str]] = {}
    for a, b in pairs:
        small, large = sorted((members.setdefault(name, [name]) for name in (a, b)), key=len)
        if small is not large:
            large += small
            members |= dict.fromkeys(small, large)
    return {name: group[0] for name, group in members.items()}
