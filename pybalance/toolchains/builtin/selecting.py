"""Find the Real parameters whose values have shaped the flat model, and mark them final: setting one would not act."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from pybalance.errors import BuildError
from pybalance.toolchains.backend.reading.calls import Calls
from pybalance.toolchains.backend.reading.values import scalars
from pybalance.toolchains.builtin.translate import Json, translate
from pybalance.toolchains.modelica.flat import Declaration, Flat, Member, Name, parts
from pybalance.toolchains.modelica.source import Class, Syntax, identifiers, mentioned, subtrees, walk
from pybalance.toolchains.recipe import Value


def mark_structural(flat: Flat, compiled: Json, classes: Sequence[Class]) -> None:
    """rumoca reports some of them. The source gives the rest, by their last names."""
    names = _by_last_name(flat, {name for each in classes for part in _shaping(each) for name in mentioned(part)})
    for selection in compiled.get("parameter_branch_selections", ()):
        known = ([name for name in found if name in compiled["variables"]] for found in selection["references"])
        names += [nearest for found in known for nearest in found[:1]]
    for declared in _with_sources(flat, names):
        declared.final = True


def mark_folded(flat: Flat, compiled: Json, own: Sequence[Class], compile: Callable[[dict[str, Value]], Json]) -> None:
    """rumoca replaces some uses of a parameter by its value, as in `part[2](R = fill(a, 2))`, and does not report it.

    So the model is flattened again with other values. One that changes anything else cannot be left settable.
    """
    used = _with_sources(flat, _by_last_name(flat, {name for each in own for name in mentioned(each.tree)}))
    values, others = Calls(flat, ""), dict[str, Value]()
    for name in {_array_of(declared.name) for declared in used if "." not in declared.name and declared.type == "Real"}:
        elements = scalars(values.variable(name))
        if elements and all(node.op == "parameter" and _array_of(node.data) == name for node in elements):
            moved = [1.001 * (values.shown(flat.variables[node.data]).start or 0.001) for node in elements]
            others[name] = _nested(moved, flat.arrays.get(name, ()))

    def is_folded(given: dict[str, Value]) -> bool:
        try:
            return _but_for(given, compile(given)) != _but_for(given, compiled)
        except BuildError:
            return True

    if others and is_folded(others):
        alone = [name for name, value in others.items() if len(others) > 1 and is_folded({name: value})]
        for declared in _with_sources(flat, alone or list(others)):
            declared.final = True


def _nested(values: list[float], shape: tuple[int, ...]) -> Any:
    size = len(values) // shape[0] if shape else 0
    return tuple(_nested(values[k : k + size], shape[1:]) for k in range(0, len(values), size)) if shape else values[0]


def _but_for(parameters: Collection[str], compiled: Json) -> tuple[Any, ...]:
    flat = translate(compiled)
    variables = [declared for name, declared in flat.variables.items() if _array_of(name) not in parameters]
    return variables, flat.equations, flat.initial_equations, flat.functions


def _array_of(name: str) -> str:
    return name.rpartition("[")[0] if name.endswith("]") else name


def _by_last_name(flat: Flat, names: Collection[str]) -> list[str]:
    return [name for name in {*map(_array_of, flat.variables)} if identifiers(name)[-1] in names]


def _with_sources(flat: Flat, names: list[str]) -> list[Declaration]:
    """The parameters of those names, and those that their values come from."""
    arrays: dict[str, list[Declaration]] = {}
    for name, declared in flat.variables.items():
        arrays.setdefault(_array_of(name), []).append(declared)
    found, pending = list[Declaration](), list(names)
    while pending:
        parameters = [declared for declared in arrays.pop(pending.pop(), ()) if declared.variability]
        found += parameters
        for part in parts([[declared.binding, declared.attributes.get("start")] for declared in parameters[:1]]):
            if isinstance(part, Name):
                pending.append(_array_of(part.text))
            elif isinstance(part, Member):
                pending += [name for name in arrays if name.endswith(f".{part.name}")]
    return found


def _shaping(each: Class) -> list[Syntax]:
    """The expressions that decide which components, variables and connections there are."""
    declarations = each.find("components", "component", "one_component")
    found = [part for declaration in declarations for part in subtrees(declaration, "subscripts", "condition")]
    found += [part for loop in each.find("for_equation") for part in subtrees(loop, "iterators")]
    found += [part for connect in each.find("connect") for end in subtrees(connect) for part in subtrees(end)]
    for choice in each.find("if_equation"):
        if any(part.data == "connect" for part in walk(choice)):
            found += [part for part in subtrees(choice) if part.data != "equation_block"]
    return [] if "function" in each.kinds else found
