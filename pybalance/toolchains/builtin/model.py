"""A flattened Modelica model, as the later stages of the compiler see it."""

from __future__ import annotations

from dataclasses import dataclass, field

from pybalance.errors import BuildError
from pybalance.toolchains.builtin.graph import Graph, Node


class Unsupported(BuildError):
    """Valid Modelica, perhaps, but beyond this compiler."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"The built-in toolchain does not support {what}. "
            "Build this model with OpenModelica: add --toolchain openmodelica."
        )
        self.what = what

    def __reduce__(self) -> tuple[type[Unsupported], tuple[str]]:
        return Unsupported, (self.what,)


@dataclass
class Variable:
    """A scalar that the FMU shows. `start` is None where the value is calculated."""

    name: str
    type: str  # Real, Integer or Boolean
    causality: str  # parameter, calculatedParameter, input, output or local
    value: Node
    start: float | None
    unit: str
    description: str


@dataclass
class State:
    name: str
    leaf: Node
    rate: Node
    start: Node
    nominal: Node


@dataclass
class Function:
    """A Modelica function as C: `name(fault, results, arguments...)`."""

    name: str
    results: int
    source: str


@dataclass
class Model:
    """Before `causalise`, `residuals` holds every equation; after it, one for each of `tears`."""

    name: str
    description: str
    graph: Graph
    variables: list[Variable] = field(default_factory=list)
    states: list[State] = field(default_factory=list)
    unknowns: list[Node] = field(default_factory=list)
    guesses: dict[Node, Node] = field(default_factory=dict)
    residuals: list[Node] = field(default_factory=list)
    guards: dict[Node, Node] = field(default_factory=dict)  # a bit is true while its guard is positive
    assertions: list[tuple[Node, str]] = field(default_factory=list)
    functions: dict[str, Function] = field(default_factory=dict)
    tears: list[Node] = field(default_factory=list)
    fixed_point: bool = False  # each residual is its tear minus a function's result
