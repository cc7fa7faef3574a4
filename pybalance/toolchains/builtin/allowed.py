"""The Modelica that the built-in toolchain takes from a user.

rumoca computes some valid models wrongly, without a word. So a construct is accepted only if it is listed here, and
it is listed only when the tests show that it gives OpenModelica's result. The names are those of grammar.lark.
"""

from collections.abc import Iterator, Sequence

from pybalance.toolchains.builtin.forms import Forms, Refusal
from pybalance.toolchains.modelica.flat import Unsupported
from pybalance.toolchains.modelica.source import (
    Class,
    identifiers,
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
_TOKENS = {
    *("NAME", "NUMBER", "STRING", "TRUE", "FALSE", "END_INDEX", "COMPARISON", "PLUS", "MINUS", "TIMES", "POWER", "DER"),
    *("CLASS", "MODEL", "BLOCK", "TYPE", "PACKAGE", "RECORD", "CONNECTOR", "FUNCTION", "PURE", "PARTIAL"),
    *("ENCAPSULATED", "FLOW", "PARAMETER", "CONSTANT", "INPUT", "OUTPUT", "EACH", "FINAL", "REPLACEABLE", "REDECLARE"),
    *("DISCRETE", "INNER", "OUTER", "BREAK", "RETURN"),
}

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


def check(own: Sequence[Class], used: Sequence[Class]) -> None:
    """`used` are all the classes that the model uses, and `own` those of them that are the user's."""
    for each in own:
        for what, part in _refusals(each, Forms(each, used)):
            raise Unsupported(f"{what} ({each.file.place(part)})")


def _refusals(checked: Class, forms: Forms) -> Iterator[Refusal]:
    rules = _RULES | _RULES_OF_FUNCTIONS if "function" in checked.kinds else _RULES
    for part in walk(checked.tree):
        if part.data not in rules:
            yield _CALLED.get(part.data, part.data.replace("_", " ")), part
        for token in tokens(part):
            if token.type not in _TOKENS:
                yield _CALLED.get(token.type, f"the keyword {token}"), token
            if token.type == "NAME" and identifiers(token)[0] == "Modelica" and "Modelica" not in forms.classes:
                yield "the Modelica Standard Library", token
        yield from forms.refusals(part)
