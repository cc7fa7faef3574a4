"""The Modelica that the built-in toolchain takes from a user.

rumoca computes some valid models wrongly, without a word. So a construct is accepted only if it is listed here, and
it is listed only when the tests show that it gives OpenModelica's result. The names are those of grammar.lark.
"""

from collections.abc import Iterator, Sequence

from lark import Token

from pybalance.toolchains.modelica.flat import Unsupported
from pybalance.toolchains.modelica.source import (
    Class,
    Syntax,
    identifiers,
    mentioned,
    subtrees,
    tokens,
    walk,
)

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
    *("DISCRETE", "INNER", "OUTER", "BREAK", "RETURN"),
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
    "INITIAL": "the function initial()",
}

Refusal = tuple[str, Syntax | Token]


def check(own: Sequence[Class], used: Sequence[Class]) -> None:
    """`used` are all the classes that the model uses, and `own` those of them that are the user's."""
    for each in own:
        for what, part in _Check(each, used).refusals():
            raise Unsupported(f"{what} ({each.file.place(part)})")


class _Check:
    """A method for each rule that is accepted only in some of its forms."""

    def __init__(self, checked: Class, used: Sequence[Class]) -> None:
        self.checked, self.used, self.classes = checked, used, {each.name for each in used}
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

    def _class_definition(self, definition: Syntax) -> Iterator[Refusal]:
        if self.checked.name in _BUILT_IN_FUNCTIONS and definition is self.checked.tree:
            yield f"a class with the name of a built-in function, {self.checked.name}", definition

    def _type(self, name: Syntax) -> Iterator[Refusal]:
        if self.checked.file.code(name).startswith("."):
            yield "a name that begins with a dot", name

    _reference = _type

    def _component(self, component: Syntax) -> Iterator[Refusal]:
        if tokens(component)[0] == "time":
            yield "a variable with the name time", component

    def _element(self, element: Syntax) -> Iterator[Refusal]:
        if tokens(element, "REDECLARE"):
            yield "redeclare outside a modifier", element
        kinds = [_type_name(components) for components in subtrees(element, "components")]
        is_model = any("model" in each.kinds and [each.name] == kinds for each in self.used)
        if tokens(element, "INNER", "OUTER") and not (is_model and len(tokens(element)) == 1):
            yield "inner and outer of anything but a model", element

    def _redeclaration(self, redeclaration: Syntax) -> Iterator[Refusal]:
        if subtrees(redeclaration, "class_definition"):
            yield "redeclare of a class or package", redeclaration
        for new in subtrees(redeclaration, "one_component"):
            if tokens(new) or _type_name(new) in _BUILT_IN_TYPES:
                yield "redeclare of a variable or parameter", redeclaration
            name = tokens(subtrees(new, "component")[0])[0]
            for element in (element for each in self.used for element in each.find("element")):
                old = [c for each in subtrees(element, "components") for c in subtrees(each, "component")]
                if subtrees(element, "constraint") and any(
                    tokens(c)[0] == name and subtrees(c, "arguments") for c in old
                ):
                    yield "redeclare of a component that has both modifiers and constrainedby", redeclaration

    def _constraint(self, constraint: Syntax) -> Iterator[Refusal]:
        if subtrees(constraint, "arguments"):
            yield "a modifier on constrainedby", constraint

    def _modifier(self, modifier: Syntax) -> Iterator[Refusal]:
        names = identifiers(tokens(modifier, "NAME")[0])
        if not self.classes.isdisjoint(names if subtrees(modifier, "arguments") else names[:-1]):
            yield "a modifier on a class", modifier
        for arguments in subtrees(modifier, "arguments"):
            yield from (("redeclare within another modifier", part) for part in subtrees(arguments, "redeclaration"))

    def _extends(self, clause: Syntax) -> Iterator[Refusal]:
        if "package" in self.checked.kinds and subtrees(clause, "arguments"):
            yield "a modifier on a package", clause

    def _short_class(self, short: Syntax) -> Iterator[Refusal]:
        yield from self._extends(short)
        references = (part for each in subtrees(short, "arguments") for part in walk(each) if part.data == "reference")
        for reference in references if _type_name(short) not in _BUILT_IN_TYPES else ():
            if identifiers(tokens(reference)[0])[0] not in self.classes | _BUILT_IN_FUNCTIONS:
                yield "a variable or constant in the modifier of a short class definition", reference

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
            imported = (mentioned(clause) for each in self.used for clause in each.find("import"))
            if (
                "." not in name
                and name not in _BUILT_IN_FUNCTIONS | self.classes
                and name not in set().union(*imported)
            ):
                yield f"the function {name}()", call

    def _equation_block(self, block: Syntax) -> Iterator[Refusal]:
        for call in subtrees(block, "call"):
            if self.checked.file.code(call).partition("(")[0].strip() not in ("assert", "terminate"):
                yield "a call whose results are not used", call

    _equations = _initial_equations = _equation_block


def _type_name(declaration: Syntax) -> str:
    """Its last part; nothing for an enumeration."""
    return "".join(identifiers(name)[-1] for name in tokens(subtrees(declaration, "type")[0]))
