"""The flat Modelica text that omc prints, as a `Flat`.

Most of that text is declarations that differ only in their names. So it is cut into statements here, and the parser
sees each distinct list of attributes and each distinct binding once.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, Tree
from lark.exceptions import UnexpectedInput

from pybalance.toolchains.modelica.flat import (
    Array,
    Call,
    Clause,
    Comprehension,
    Conditional,
    Declaration,
    Equal,
    Expression,
    Flat,
    For,
    Function,
    If,
    Index,
    Jump,
    Member,
    Name,
    Range,
    Several,
    Sum,
    Unsupported,
    While,
)
from pybalance.toolchains.modelica.parser import make_parser, unquoted

_STRING = r'"(?:[^"\\]|\\.)*+"'
_QUOTED = r"'(?:[^'\\]|\\.)*+'"
_HEAD = re.compile(rf"\s*(?:impure |pure )?(function|class) ((?:{_QUOTED}|\S)+)(?: ({_STRING}))?\n", re.DOTALL)
_ENUMERATION = re.compile(rf"enumeration\(((?:{_QUOTED}|[^)])*)\)")
_DECLARATION = re.compile(
    rf"""\ \ (?P<prefixes>(?:(?:protected|final|discrete|parameter|constant|input|output|flow|stream|inner|outer)\ )*)
    (?P<type>{_ENUMERATION.pattern}|[\w.]+)\ (?P<name>(?:{_QUOTED}|[^\s(;])+)
    (?P<attributes>\((?:{_STRING}|{_QUOTED}|(?!\)[\ ;])[^"']|\)(?!;|\ [="]|\ annotation))*+\))?
    (?:\ =\ (?P<binding>(?:{_QUOTED}|[^"';]|(?<![\w)\]}}'"]\ ){_STRING}|(?<=then\ ){_STRING}|(?<=else\ ){_STRING})+?))?
    (?:\ (?P<description>{_STRING}))?(?:\ annotation\((?:{_STRING}|[^";])*\))?;\n""",
    re.VERBOSE | re.DOTALL,
)
_ELEMENT = re.compile(r"(.*)\[([\d,]+)\]")
_BUILT_IN = ("Real", "Integer", "Boolean", "String")
_CONSTRUCTOR = "Automatically generated record constructor"
_REFUSED = {
    "when_equation": "when-equations",
    "when_statement": "when-statements",
    "partial_application": "functions as arguments",
    "named": "named arguments of built-in functions",
    "external": "external functions",
    "matrix": "matrices written with [ , ; ]",
}


def translate(text: str) -> Flat:
    flat, at = Flat(""), 0
    while head := _HEAD.match(text, at):
        kind, name, description = head.groups()
        end = text.index(f"\nend {name};", head.end() - 1)
        at = end + len(f"\nend {name};")
        if kind == "class":
            flat.name, flat.description = name, unquoted(description or '""')
            _read_class(flat, text[head.end() : end + 1])
        elif function := _function(name, description or "", text[head.end() : end + 1]):
            flat.functions[name] = function
    if not flat.name:
        raise Unsupported(f"this flat text of OpenModelica's: {text[at:].strip()[:80]!r}")
    flat.literals = _literals(text)
    return flat


def _read_class(flat: Flat, text: str) -> None:
    parse, at = cache(_parse), 0
    while found := _DECLARATION.match(text, at):
        at, name, prefixes = found.end(), found["name"], found["prefixes"].split()
        flat.variables[name] = Declaration(
            name,
            _type(found["type"], name),
            variability=next((word for word in prefixes if word in ("parameter", "constant")), ""),
            causality=next((word for word in prefixes if word in ("input", "output")), ""),
            binding=parse(found["binding"], "expression") if found["binding"] else None,
            attributes=parse(found["attributes"], "arguments") if found["attributes"] else {},
            protected="protected" in prefixes,
            final="final" in prefixes,
            description=unquoted(found["description"]) if found["description"] and "." not in name else "",
        )
        if element := _ELEMENT.fullmatch(name):  # the last to be declared has the highest subscripts
            flat.arrays[element[1]] = tuple(map(int, element[2].split(",")))
        elif name.endswith("]"):
            raise Unsupported(f"arrays with Boolean or enumeration subscripts ({name})")
    rest = _parse(f"class C {text[at:]} end C", "class_definition")
    if rest.variables:
        raise Unsupported(f"an array that OpenModelica does not split into its elements ({rest.variables[0].name})")
    for section in rest.sections:
        if section.kind not in ("equations", "initial_equations"):
            raise Unsupported("algorithm sections outside functions")
        getattr(flat, section.kind).extend(section.clauses)


def _type(written: str, variable: str) -> str:
    if written not in _BUILT_IN and not written.startswith("enumeration("):
        raise Unsupported(f"variables of the type {written} ({variable})")
    return written if written in _BUILT_IN else "Integer"


def _function(name: str, description: str, text: str) -> Function | None:
    """None for one that is beyond the back end, which matters only if it is called."""
    try:
        body = _parse(f"function F {text} end F", "class_definition")
    except Unsupported:
        return None
    if _CONSTRUCTOR in description:
        return Function(name, body.variables[:-1], (), is_record=True)
    clauses = [clause for section in body.sections for clause in section.clauses]
    return Function(name, body.variables, clauses, inline=body.annotations.get("Inline") is True)


def _literals(text: str) -> dict[str, int]:
    """omc prints an enumeration without its name, so a literal is known if it has one place in all that have it."""
    places: dict[str, set[int]] = {}
    for literals in set(_ENUMERATION.findall(text)):
        for place, literal in enumerate(literals.split(", "), 1):
            places.setdefault(literal, set()).add(place)
    return {literal: min(found) for literal, found in places.items() if len(found) == 1}


def _parse(text: str, start: str) -> Any:
    try:
        return _parser().parse(text, start=start)
    except UnexpectedInput as error:
        line = text.splitlines()[error.line - 1].strip()
        raise Unsupported(f"this flat text of OpenModelica's: {line[:120]!r}") from None


@cache
def _parser() -> Lark:
    return make_parser("class_definition", "expression", "arguments", transformer=_Builder())


class _Section(NamedTuple):
    kind: str
    clauses: list[Clause]


class _Class(NamedTuple):
    variables: list[Declaration]
    sections: list[_Section]
    annotations: dict[str, Expression]


def _is(child: Any, rule: str) -> bool:
    return isinstance(child, Tree) and child.data == rule


def _clauses(children: list[Any]) -> list[Clause]:
    return [child for child in children if isinstance(child, Clause)]


def _pairs(children: list[Any]) -> Iterator[tuple[Any, Any]]:
    return zip(children[::2], children[1::2], strict=False)


def _subscripted(base: Expression, rest: list[Any]) -> Expression:
    for part in rest:
        base = Index(base, part) if isinstance(part, list) else Member(base, str(part))
    return base


class _Builder(Transformer[Token, Any]):
    """One method for each rule of the grammar that flat text uses. The parser calls them as it goes."""

    def __default__(self, data: str, children: list[Any], meta: Any) -> Any:
        if data in _REFUSED:
            raise Unsupported(_REFUSED[data])
        return Tree(data, children)

    # Classes and declarations

    def class_definition(self, children: list[Any]) -> _Class:
        found, pending = _Class([], [], {}), children[-1].children
        while pending:
            child = pending.pop(0)
            if isinstance(child, _Section):
                found.sections.append(child)
            elif isinstance(child, Declaration):
                found.variables.append(child)
            elif _is(child, "annotation"):
                found.annotations.update(child.children[0])
            elif _is(child, "element") or _is(child, "protected") or _is(child, "public"):
                pending[:0] = child.children
        return found

    def components(self, children: list[Any]) -> Declaration:
        """omc declares one at a time, with the dimensions after the type."""
        prefixes, (written, *shape, component) = (
            [child for child in children if isinstance(child, Token) is wanted] for wanted in (True, False)
        )
        (kind,) = written.children
        return Declaration(
            str(component.children[0]),
            str(kind) if isinstance(kind, Token) else "Integer",
            causality=next((str(word) for word in prefixes if word in ("input", "output")), ""),
            binding=next((part.children[0] for part in component.children if _is(part, "binding")), None),
            shape=shape[0] if shape else (),
        )

    def arguments(self, modifiers: list[Tree[Any]]) -> dict[str, Expression]:
        values: dict[str, Any] = {}
        for modifier in modifiers:
            names = [child for child in modifier.children if isinstance(child, Token) and child.type == "NAME"]
            values |= {str(names[0]): part.children[0] for part in modifier.children if _is(part, "binding")}
        return values

    # Equations and statements

    def equations(self, children: list[Any]) -> _Section:
        return _Section("equations", _clauses(children))

    def initial_equations(self, children: list[Any]) -> _Section:
        return _Section("initial_equations", _clauses(children))

    def algorithm(self, children: list[Any]) -> Tree[Any]:
        annotations = [child for child in children if _is(child, "annotation")]
        return Tree("public", [_Section("algorithm", _clauses(children)), *annotations])

    initial_algorithm = algorithm

    def equation_block(self, children: list[Any]) -> list[Clause]:
        return _clauses(children)

    def equality(self, children: list[Any]) -> Equal:
        return Equal(*children)

    def if_equation(self, children: list[Any]) -> If:
        return If(list(_pairs(children)), children[-1] if len(children) % 2 else ())

    def for_equation(self, children: list[Any]) -> Clause:
        iterators, body = children
        for index, values in reversed(iterators):
            body = [For(index, values, body)]
        return body[0]

    statement_block, assignment, if_statement, for_statement = equation_block, equality, if_equation, for_equation

    def while_statement(self, children: list[Any]) -> While:
        return While(*children)

    def jump(self, children: list[Token]) -> Jump:
        return Jump(str(children[0]))

    def iterators(self, children: list[Any]) -> list[tuple[str, Expression]]:
        return [(str(iterator.children[0]), iterator.children[1]) for iterator in children]

    # Expressions

    def number(self, children: list[Token]) -> float:
        return int(children[0]) if children[0].isdigit() else float(children[0])

    def string(self, children: list[Token]) -> str:
        return unquoted(children[0])

    def truth(self, children: list[Token]) -> bool:
        return children[0] == "true"

    def reference(self, children: list[Any]) -> Expression:
        return _subscripted(Name(str(children[0])), children[1:])

    def subscripted(self, children: list[Any]) -> Expression:
        return _subscripted(children[0], children[1:])

    member = subscripted

    def subscripts(self, children: list[Any]) -> list[Expression | None]:
        return children

    def every(self, children: list[Any]) -> None:
        return None

    def conditional(self, children: list[Any]) -> Conditional:
        return Conditional(list(_pairs(children)), children[-1])

    def range(self, children: list[Any]) -> Range:
        return Range(children[0], children[1] if len(children) == 3 else 1, children[-1])

    def either(self, children: list[Any]) -> Call:
        return Call("or", children)

    def both(self, children: list[Any]) -> Call:
        return Call("and", children)

    def opposite(self, children: list[Any]) -> Call:
        return Call("not", children)

    def operation(self, children: list[Any]) -> Call:
        return Call(str(children[1]), children[::2])

    comparison = operation

    def terms(self, children: list[Any]) -> Sum:
        signed = ["+", *children] if len(children) % 2 else children
        return Sum([(-1 if "-" in sign else 1, term) for sign, term in _pairs(signed)])

    def several(self, slots: list[Tree[Any]]) -> Several:
        targets: list[Any] = [slot.children[0] if slot.children else None for slot in slots]
        return Several([None if target == Name("_") else target for target in targets])

    def elements(self, children: list[Any]) -> Array:
        return Array(children)

    def comprehension(self, children: list[Any]) -> Expression:
        element, iterators = children
        for index, values in iterators:
            element = Comprehension(element, index, values)
        return element

    def call(self, children: list[Any]) -> Expression:
        function, *args = children
        if not isinstance(function, Name | Token):
            raise Unsupported("a function that is called through a component")
        name = function.text if isinstance(function, Name) else str(function)
        if name == "array":
            return args[0] if len(args) == 1 and isinstance(args[0], Comprehension) else Array(args)
        return Call(name, args)
