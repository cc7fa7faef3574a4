"""A flat Modelica model as plain data: what each front end gives, and the back end reads.

It has no inheritance and no connections. Its variables are scalars with names such as `leg[2].loss[1]`, and its
expressions may still name whole arrays and records.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, is_dataclass
from typing import Any

from pybalance.errors import BuildError

TERMINATED = "the model ended the run with terminate(): "


class Unsupported(BuildError):
    """Valid Modelica, perhaps, but beyond this toolchain. `what` completes "It does not support ..."."""

    def __init__(self, what: str) -> None:
        super().__init__(what)
        self.what = what


# Expressions. A literal is Python's own bool, int, float or str.


@dataclass(slots=True)
class Name:
    text: str


@dataclass(slots=True)
class Index:
    base: Expression
    subscripts: Sequence[Expression | None]  # None: all of that dimension


@dataclass(slots=True)
class Member:
    base: Expression
    name: str


@dataclass(slots=True)
class Call:
    """Of a function, built in or not, or of an operator such as `*` or `and`."""

    name: str
    args: Sequence[Expression]


@dataclass(slots=True)
class Sum:
    terms: Sequence[tuple[int, Expression]]  # each with its sign


@dataclass(slots=True)
class Conditional:
    branches: Sequence[tuple[Expression, Expression]]
    otherwise: Expression


@dataclass(slots=True)
class Range:
    first: Expression
    step: Expression
    last: Expression


@dataclass(slots=True)
class Array:
    elements: Sequence[Expression]


@dataclass(slots=True)
class Comprehension:
    element: Expression
    index: str
    values: Expression


@dataclass(slots=True)
class Element:
    """In a declaration, one scalar's part of a value. The value may have fewer dimensions, as after `each`."""

    whole: Expression
    at: tuple[int, ...]  # from 0


@dataclass(slots=True)
class Several:
    """The left side of `(a, , c) = f(x)`."""

    targets: Sequence[Expression | None]


Expression = (
    bool
    | float
    | str
    | Name
    | Index
    | Member
    | Call
    | Sum
    | Conditional
    | Range
    | Array
    | Comprehension
    | Element
    | Several
)


# Equations and statements. A `Call` also stands alone, as `assert` does.


@dataclass(slots=True)
class Equal:
    """An equation, or in a function an assignment."""

    left: Expression
    right: Expression


@dataclass(slots=True)
class If:
    branches: Sequence[tuple[Expression, Sequence[Clause]]]
    otherwise: Sequence[Clause]


@dataclass(slots=True)
class For:
    index: str
    values: Expression
    body: Sequence[Clause]


@dataclass(slots=True)
class While:
    condition: Expression
    body: Sequence[Clause]


@dataclass(slots=True)
class Jump:
    kind: str  # break or return


Clause = Equal | Call | If | For | While | Jump


@dataclass(slots=True)
class Declaration:
    name: str
    type: str  # Real, Integer (an enumeration too), Boolean or String; in a function also the name of a record
    variability: str = ""  # or parameter, or constant
    causality: str = ""  # or input, or output
    binding: Expression | None = None
    attributes: dict[str, Expression] = field(default_factory=dict)  # start, fixed, nominal, unit
    shape: Sequence[Expression | None] = ()  # only in functions
    protected: bool = False
    final: bool = False  # also of a parameter whose value has shaped the equations
    description: str = ""


@dataclass
class Function:
    """A record is a function without outputs or body: its constructor, whose inputs are the fields."""

    name: str
    variables: list[Declaration]
    body: Sequence[Clause]
    inline: bool = False
    is_record: bool = False

    @property
    def inputs(self) -> list[Declaration]:
        return [variable for variable in self.variables if variable.causality == "input"]

    @property
    def outputs(self) -> list[Declaration]:
        return [variable for variable in self.variables if variable.causality == "output"]


@dataclass
class Flat:
    name: str
    description: str = ""
    variables: dict[str, Declaration] = field(default_factory=dict)
    arrays: dict[str, tuple[int, ...]] = field(default_factory=dict)  # the shape of each array of `variables`
    equations: list[Clause] = field(default_factory=list)
    initial_equations: list[Clause] = field(default_factory=list)
    functions: dict[str, Function] = field(default_factory=dict)  # one that the back end cannot have is absent
    literals: dict[str, int] = field(default_factory=dict)  # of enumerations, by their whole or their last name


def element_name(array: str, at: Sequence[int]) -> str:
    """`at` counts from 0, and the name from 1."""
    return f"{array}[{','.join(str(k + 1) for k in at)}]" if at else array


def parts(tree: Any) -> Iterator[Any]:
    """An expression or clause, and everything in it."""
    pending = [tree]
    while pending:
        part = pending.pop()
        if isinstance(part, list | tuple):
            pending += part
        elif is_dataclass(part):
            yield part
            pending += (getattr(part, name) for name in part.__dataclass_fields__)


def words(message: Expression) -> str:
    """The fixed words of a message; a number that it would print becomes an ellipsis."""
    if isinstance(message, Sum):
        return "".join(words(term) for _, term in message.terms)
    return message if isinstance(message, str) else "..."


def is_warning(assertion: Call) -> bool:
    """Whether an assertion has AssertionLevel.warning, which never stops a run."""
    return len(assertion.args) > 2 and assertion.args[2] == Name("AssertionLevel.warning")
