"""A flattened Modelica model, as the later stages of the compiler see it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum

from pybalance.toolchains.backend.graph import Graph, Node

TIME = "time"  # the name of the state that stands for it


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


class Holds(IntEnum):
    """What a `bit` holds between two events."""

    RELATION = 0
    FLOOR = 1  # a whole number
    PRE = 2  # a Boolean variable's value before the event


@dataclass
class Bit:
    """`source` is the relation, the argument of floor() or that of pre(). Once made, `guard` is what the runtime
    follows: for a floor its argument, and otherwise a number that is positive while the bit should be true.
    """

    holds: Holds
    source: Node
    start: Node
    threshold: Node | None = None  # of a relation: the part of it that stays constant
    guard: Node = field(init=False)
    feeds_back: bool = False  # it changes its own guard at once, as a diode's state does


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
    discrete: set[Node] = field(default_factory=set)  # those unknowns that are Integer or Boolean
    starts: list[tuple[Node, Node]] = field(default_factory=list)  # variables, and their start attributes
    guesses: dict[Node, Node] = field(default_factory=dict)  # for the tears
    residuals: list[Node] = field(default_factory=list)
    initial: list[Node] = field(default_factory=list)  # residuals that hold at the start
    free: list[Node] = field(default_factory=list)  # parameters that they determine
    bits: dict[Node, Bit] = field(default_factory=dict)
    angles: list[Node] = field(default_factory=list)  # no step may turn one of them far
    assertions: list[tuple[Node, str]] = field(default_factory=list)
    functions: dict[str, Function] = field(default_factory=dict)
    tears: list[Node] = field(default_factory=list)
    fixed_point: bool = False  # each residual is its tear minus a function's result

    @property
    def start_time(self) -> Node:
        return self.graph.node("parameter", (), "start time")

    def dynamics(self) -> list[Node]:
        """What the solver evaluates in each step."""
        return [*self.residuals, *(state.rate for state in self.states), *(bit.source for bit in self.bits.values())]

    def rewrite(self, change: Callable[[Node], Node]) -> None:
        """Apply `change` to every expression but the residuals."""
        self.initial = [change(residual) for residual in self.initial]
        self.starts = [(change(variable), change(start)) for variable, start in self.starts]
        self.assertions = [(change(test), message) for test, message in self.assertions]
        for variable in self.variables:
            variable.value = change(variable.value)
        for state in self.states:
            state.rate, state.start, state.nominal = change(state.rate), change(state.start), change(state.nominal)
        for bit in self.bits.values():
            bit.source, bit.start = change(bit.source), change(bit.start)
            bit.threshold = bit.threshold and change(bit.threshold)

    def substitute(self, values: dict[Node, Node]) -> None:
        """Replace some leaves everywhere."""
        self.residuals = [self.graph.substitute(residual, values) for residual in self.residuals]
        self.rewrite(lambda node: self.graph.substitute(node, values))
