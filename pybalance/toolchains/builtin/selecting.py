"""Find the Real parameters whose values have shaped the flat model. Setting one on the FMU would not reshape it."""

from collections.abc import Sequence

from pybalance.toolchains.builtin.translate import Json
from pybalance.toolchains.modelica.flat import Flat, Name, parts
from pybalance.toolchains.modelica.source import Class, Syntax, identifiers, mentioned, subtrees, walk


def compile_in(flat: Flat, compiled: Json, classes: Sequence[Class]) -> None:
    """Mark them final. rumoca reports some; the source gives the rest, by their last names."""
    names = {name for each in classes for part in _shaping(each) for name in mentioned(part)}
    arrays: dict[str, list[str]] = {}
    for name in flat.variables:
        arrays.setdefault(name.rpartition("[")[0] if name.endswith("]") else name, []).append(name)
    pending = [name for name in arrays if identifiers(name)[-1] in names]
    for selection in compiled.get("parameter_branch_selections", ()):
        pending += [next((name for name in found if name in arrays), "") for found in selection["references"]]
    while pending:
        for declared in (flat.variables[name] for name in arrays.pop(pending.pop(), ())):
            if declared.variability:
                declared.final = True
                sources = parts([declared.binding, declared.attributes.get("start")])
                pending += [part.text for part in sources if isinstance(part, Name)]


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
