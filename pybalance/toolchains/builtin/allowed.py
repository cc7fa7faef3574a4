"""The Modelica that the built-in toolchain takes from a user.

rumoca computes some valid models wrongly, without a word. So a construct is accepted only if it is listed here, and
it is listed only when the tests show that it gives OpenModelica's result. The names are those of grammar.lark.
"""

import re
from collections.abc import Iterator, Sequence

from lark import Token

from pybalance.resources import LIBRARY
from pybalance.toolchains.builtin.source import (
    Class,
    File,
    Syntax,
    declared,
    identifiers,
    mentioned,
    subtrees,
    tokens,
    walk,
)
from pybalance.toolchains.modelica.flat import Unsupported
from pybalance.toolchains.recipe import source_text, sources

_RULES = {
    *("class_definition", "kind", "long_class", "short_class", "enumeration", "literal", "public", "protected"),
    *("import", "extends", "element", "components", "component", "condition", "type", "description"),
    *("binding", "arguments", "modifier", "redeclaration", "one_component", "constraint"),
    *("equations", "initial_equations", "equation_block", "equality", "if_equation", "for_equation", "connect"),
    *("iterators", "iterator", "conditional", "range", "either", "both", "opposite", "comparison", "terms"),
    *("operation", "number", "string", "truth", "last_index", "reference", "subscripts", "every", "call", "named"),
    *("several", "slot", "elements", "comprehension", "matrix", "row"),
}
_RULES_OF_FUNCTIONS = {"algorithm", "statement_block", "assignment", "if_statement", "for_statement"}
_RULES_OF_FUNCTIONS |= {"while_statement", "jump"}
_RULES_IN_CONNECT = {"subscripts", "every", "range", "terms", "operation", "number", "reference"}
_TOKENS = {
    *("NAME", "NUMBER", "STRING", "TRUE", "FALSE", "END_INDEX", "COMPARISON", "PLUS", "MINUS", "TIMES", "POWER", "DER"),
    *("CLASS", "MODEL", "BLOCK", "TYPE", "PACKAGE", "RECORD", "CONNECTOR", "FUNCTION", "PURE", "PARTIAL"),
    *("ENCAPSULATED", "FLOW", "PARAMETER", "CONSTANT", "INPUT", "OUTPUT", "EACH", "FINAL", "REPLACEABLE", "REDECLARE"),
    *("BREAK", "RETURN"),
}
_BUILT_IN_FUNCTIONS = {
    *("abs", "sign", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh"),
    *("cosh", "tanh", "floor", "ceil", "integer", "div", "mod", "rem", "min", "max", "sum", "product", "size", "fill"),
    *("zeros", "ones", "cat", "transpose", "noEvent", "smooth", "homotopy", "semiLinear", "pre", "String", "Integer"),
    *("assert", "terminate"),
}
_BUILT_IN_TYPES = ("Real", "Integer", "Boolean", "String")

# What a refusal calls those that are left out, where their own names would not do.
_CALLED = {
    "algorithm": "algorithm sections outside functions",
    "initial_algorithm": "initial algorithm sections",
    "when_equation": "when-equations",
    "when_statement": "when-statements",
    "external": "external functions",
    "class_extends": "a class that extends the class that it replaces",
    "der_class": "functions that are declared as derivatives",
    "removal": "break as a modifier",
    "deselection": "break as a modifier",
    "implicit_iterator": "a for-loop without a range",
    "partial_application": "functions as arguments",
    "subscripted": "a subscript on an expression",
    "member": "a field of an expression",
    "INNER": "inner and outer",
    "OUTER": "inner and outer",
    "INITIAL": "the function initial()",
}

Refusal = tuple[str, Syntax | Token]


def check(classes: Sequence[Class], files: Sequence[File]) -> None:
    """`classes` are those of the `files` that the model uses."""
    own = {each.name for each in declared(files)}
    imports = [part for each in classes for part in each.find("import")]
    callable_names = {*own, *(name for part in imports for name in mentioned(part)), *_library_classes()}
    for each in classes:
        for what, part in _Check(each, own, callable_names).refusals():
            raise Unsupported(f"{what} ({each.file.place(part)})")


def _library_classes() -> set[str]:
    text = "".join(map(source_text, sources([LIBRARY])))
    return set(re.findall(r"\b(?:function|record)\s+(\w+)", text))


class _Check:
    """A method for each rule that is accepted only in some of its forms."""

    def __init__(self, checked: Class, classes: set[str], callable_names: set[str]) -> None:
        self.checked, self.classes, self.callable_names = checked, classes, callable_names
        self.rules = _RULES | _RULES_OF_FUNCTIONS if "function" in checked.kinds else _RULES

    def refusals(self) -> Iterator[Refusal]:
        for part in walk(self.checked.tree):
            if part.data not in self.rules:
                yield _CALLED.get(part.data, part.data.replace("_", " ")), part
            for token in tokens(part):
                if token.type not in _TOKENS:
                    yield _CALLED.get(token.type, f"the keyword {token}"), token
                if token.type == "NAME" and identifiers(token)[0] == "Modelica" and "Modelica" not in self.classes:
                    yield "the Modelica Standard Library", token
            yield from getattr(self, f"_{part.data}", lambda _: ())(part)

    def _element(self, element: Syntax) -> Iterator[Refusal]:
        if tokens(element, "REDECLARE"):
            yield "redeclare outside a modifier", element

    def _redeclaration(self, redeclaration: Syntax) -> Iterator[Refusal]:
        if subtrees(redeclaration, "class_definition"):
            yield "redeclare of a class or package", redeclaration
        for component in subtrees(redeclaration, "one_component"):
            if tokens(component) or tokens(subtrees(component, "type")[0])[0] in _BUILT_IN_TYPES:
                yield "redeclare of a variable or parameter", redeclaration

    def _constraint(self, constraint: Syntax) -> Iterator[Refusal]:
        if subtrees(constraint, "arguments"):
            yield "a modifier on constrainedby", constraint

    def _modifier(self, modifier: Syntax) -> Iterator[Refusal]:
        names = identifiers(tokens(modifier, "NAME")[0])
        if not self.classes.isdisjoint(names if subtrees(modifier, "arguments") else names[:-1]):
            yield "a modifier on a class", modifier

    def _extends(self, clause: Syntax) -> Iterator[Refusal]:
        if "package" in self.checked.kinds and subtrees(clause, "arguments"):
            yield "a modifier on a package", clause

    _short_class = _extends

    def _for_equation(self, loop: Syntax) -> Iterator[Refusal]:
        for iterator in subtrees(subtrees(loop, "iterators")[0], "iterator"):
            if not subtrees(iterator, "range"):
                yield "a for-equation over anything but a range such as 1:n", iterator

    def _connect(self, connect: Syntax) -> Iterator[Refusal]:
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
            if "." not in name and name not in _BUILT_IN_FUNCTIONS | self.callable_names:
                yield f"the function {name}()", call

    def _equation_block(self, block: Syntax) -> Iterator[Refusal]:
        for call in subtrees(block, "call"):
            if self.checked.file.code(call).partition("(")[0].strip() not in ("assert", "terminate"):
                yield "a call whose results are not used", call

    _equations = _initial_equations = _equation_block
