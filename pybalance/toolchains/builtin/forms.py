"""The constructs that `allowed` accepts in only some of their forms."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

from lark import Token

from pybalance.toolchains.modelica.source import (
    Class,
    Syntax,
    identifiers,
    mentioned,
    subtrees,
    tokens,
    type_name,
    walk,
)

_RULES_IN_CONNECT = {"subscripts", "every", "range", "terms", "operation", "number", "reference"}
_BUILT_IN_FUNCTIONS = {
    *("abs", "sign", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh"),
    *("cosh", "tanh", "floor", "ceil", "integer", "div", "mod", "rem", "min", "max", "sum", "product", "size", "fill"),
    *("zeros", "ones", "cat", "transpose", "noEvent", "smooth", "homotopy", "semiLinear", "pre", "String", "Integer"),
    *("assert", "terminate"),
}
_BUILT_IN_TYPES = ("Real", "Integer", "Boolean", "String")

Refusal = tuple[str, Syntax | Token]


class Forms:
    """A method for each rule that is accepted only in some of its forms."""

    def __init__(self, checked: Class, used: Sequence[Class]) -> None:
        self.checked, self.used, self.classes = checked, used, Counter(each.name for each in used)

    def refusals(self, part: Syntax) -> Iterator[Refusal]:
        yield from getattr(self, f"_{part.data}", lambda _: ())(part)

    def _everywhere(self, *rules: str) -> Iterator[Syntax]:
        return (part for each in self.used for part in each.find(*rules))

    def _named(self, kind: str) -> set[str]:
        return {each.name for each in self.used if kind in each.kinds}

    @cached_property
    def _discrete(self) -> set[str]:
        clauses = (clause for clause in self._everywhere("components") if type_name(clause) in ("Integer", "Boolean"))
        return {_name(component) for clause in clauses for component in subtrees(clause, "component")}

    @cached_property
    def _members(self) -> set[str]:
        """The components of this class, of its bases, and of the classes that extend it."""
        bases = {each: {*map(type_name, each.find("extends", "short_class"))} for each in self.used}
        below, above = {self.checked}, set[Class]()
        while more := {each for each in self.used if any(known.name in bases[each] for known in below)} - below:
            below |= more
        while more := {each for each in self.used if any(each.name in bases[k] for k in below | above)} - above:
            above |= more
        return {_name(component) for each in below | above for component in each.find("component")}

    def _class_definition(self, definition: Syntax) -> Iterator[Refusal]:
        if self.checked.name in _BUILT_IN_FUNCTIONS and definition is self.checked.tree:
            yield f"a class with the name of a built-in function, {self.checked.name}", definition

    def _type(self, name: Syntax) -> Iterator[Refusal]:
        if self.checked.file.code(name).startswith("."):
            yield "a name that begins with a dot", name

    _reference = _type

    def _component(self, component: Syntax) -> Iterator[Refusal]:
        if _name(component) == "time":
            yield "a variable with the name time", component

    def _components(self, clause: Syntax) -> Iterator[Refusal]:
        for component in subtrees(clause, "component"):
            yield from self._only_direct_redeclares(clause, component)
            modifiers = (part for each in subtrees(component, "arguments") for part in each.find_data("modifier"))
            for modifier in filter(_has_modifiers, modifiers):
                yield from self._two_levels(modifier)

    def _two_levels(self, outer: Syntax) -> Iterator[Refusal]:
        """rumoca mixes up the scopes of a modifier within a modifier."""
        if (name := _name(outer)) in self._members:
            yield f"modifiers on a part's {name}, where the class around it has a {name} too", outer
        for inner in subtrees(subtrees(outer, "arguments")[0], "modifier"):
            if _name(inner) in self._discrete and any(map(mentioned, subtrees(inner, "binding"))):
                yield "anything but a literal for an Integer or Boolean parameter two levels down", inner

    def _element(self, element: Syntax) -> Iterator[Refusal]:
        if tokens(element, "REDECLARE"):
            yield "redeclare outside a modifier", element
        kinds = [type_name(components) for components in subtrees(element, "components")]
        is_model = not self._named("model").isdisjoint(kinds)
        if tokens(element, "INNER", "OUTER") and not (is_model and len(tokens(element)) == 1):
            yield "inner and outer of anything but a model", element
        for constraint in subtrees(element, "constraint"):  # rumoca ignores its modifiers, so they must be repeats
            repeated = [part for each in element.find_data("component") for part in subtrees(each, "arguments")]
            if _has_modifiers(constraint) and subtrees(constraint, "arguments") != repeated:
                yield "a modifier on constrainedby", constraint

    def _redeclaration(self, redeclaration: Syntax) -> Iterator[Refusal]:
        if subtrees(redeclaration, "class_definition"):
            yield "redeclare of a class or package", redeclaration
        if tokens(redeclaration, "REPLACEABLE") or subtrees(redeclaration, "constraint"):
            yield "replaceable or constrainedby in a modifier", redeclaration
        for new in subtrees(redeclaration, "one_component"):
            if tokens(new) or type_name(new) in _BUILT_IN_TYPES:
                yield "redeclare of a variable or parameter", redeclaration
            constrained = (part for part in self._everywhere("element") if subtrees(part, "constraint"))
            old = [part for element in constrained for part in walk(element) if part.data == "component"]
            if _name(subtrees(new, "component")[0]) in map(_name, filter(_has_modifiers, old)):
                yield "redeclare of a component that has both modifiers and constrainedby", redeclaration

    def _only_direct_redeclares(self, clause: Syntax, modified: Syntax) -> Iterator[Refusal]:
        """rumoca drops the redeclare of a component that the class has inherited."""
        targets = (each for each in self.used if each.name == type_name(clause))
        direct = {_name(component) for each in targets for component in each.find("component")}
        for arguments in subtrees(modified, "arguments"):
            for new in arguments.find_data("one_component"):
                if _name(subtrees(new, "component")[0]) not in direct:
                    yield "redeclare of an inherited component", new

    def _modifier(self, modifier: Syntax) -> Iterator[Refusal]:
        name = _name(modifier)
        if len(identifiers(name)) > 1:
            yield f"a dot in the name of a modifier, as in {name}: write a(b = 1) for a.b = 1", modifier
        for arguments in subtrees(modifier, "arguments"):
            if name in self.classes:
                yield "a modifier on a class", modifier
            yield from (("redeclare within another modifier", part) for part in subtrees(arguments, "redeclaration"))
        constructs = any(mentioned(value) & self._named("record") for value in subtrees(modifier, "binding"))
        if constructs and name in map(_name, filter(_has_modifiers, self._everywhere("component", "modifier"))):
            yield "a record constructor for a record whose fields are also modified", modifier

    def _extends(self, clause: Syntax) -> Iterator[Refusal]:
        if "package" in self.checked.kinds and subtrees(clause, "arguments"):
            yield "a modifier on a package", clause
        yield from self._only_direct_redeclares(clause, clause)

    def _short_class(self, short: Syntax) -> Iterator[Refusal]:
        yield from self._extends(short)
        references = (part for each in subtrees(short, "arguments") for part in walk(each) if part.data == "reference")
        for reference in references if type_name(short) not in _BUILT_IN_TYPES else ():
            if identifiers(tokens(reference)[0])[0] not in _BUILT_IN_FUNCTIONS | self.classes.keys():
                yield "a variable or constant in the modifier of a short class definition", reference

    def _for_equation(self, loop: Syntax) -> Iterator[Refusal]:
        for iterator in subtrees(subtrees(loop, "iterators")[0], "iterator"):
            if not subtrees(iterator, "range"):
                yield "a for-equation over anything but a range such as 1:n", iterator

    def _connect(self, connect: Syntax) -> Iterator[Refusal]:
        outer = (part for element in self._everywhere("element") if tokens(element, "OUTER") for part in walk(element))
        if mentioned(connect) & {_name(part) for part in outer if part.data == "component"}:
            yield "connect() to an inner or outer component", connect
        for subscripts in (each for end in subtrees(connect) for each in subtrees(end)):
            for part in walk(subscripts):
                plain = part.data != "reference" or (len(part.children) == 1 and "." not in tokens(part)[0])
                whole = part.data != "operation" or part.children[1] == "*"
                if part.data not in _RULES_IN_CONNECT or not plain or not whole:
                    yield "a subscript in connect() with more than numbers, plain names, +, - and *", subscripts

    def _call(self, call: Syntax) -> Iterator[Refusal]:
        for reference in subtrees(call, "reference")[:1] if not tokens(call) else ():
            name = str(tokens(reference)[0])
            if len(reference.children) > 1:
                yield "a function that is called through a component", call
            parts, known = identifiers(name), _BUILT_IN_FUNCTIONS | self.classes.keys()
            if len(parts) == 1 and name not in known.union(*map(mentioned, self._everywhere("import"))):
                yield f"the function {name}()", call
            if all(self.classes[part] > 1 for part in parts):
                yield f"a call of {name}, which is the name of two functions", call

    def _equation_block(self, block: Syntax) -> Iterator[Refusal]:
        for call in subtrees(block, "call"):
            if self.checked.file.code(call).partition("(")[0].strip() not in ("assert", "terminate"):
                yield "a call whose results are not used", call

    _equations = _initial_equations = _equation_block


def _name(part: Syntax) -> str:
    return str(tokens(part, "NAME")[0])


def _has_modifiers(part: Syntax) -> bool:
    return bool(subtrees(part, "arguments"))
