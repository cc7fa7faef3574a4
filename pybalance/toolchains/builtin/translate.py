"""rumoca's flat JSON, as a `Flat`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from pybalance.toolchains.modelica.flat import (
    Array,
    Call,
    Clause,
    Comprehension,
    Conditional,
    Declaration,
    Element,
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
    element_name,
    parts,
)

Json = Any

_TYPES = {0: "Real", 1: "Integer", 2: "Boolean", 3: "String"}
_OPERATORS = {"Mul": "*", "Div": "/", "Exp": "^", "MulElem": ".*", "DivElem": "./", "ExpElem": ".^", "And": "and"}
_OPERATORS |= {"Or": "or", "Eq": "==", "Neq": "<>", "Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">="}
_SIGNS = {"Add": 1, "AddElem": 1, "Sub": -1, "SubElem": -1}
_WARNING = {"Integer": 1}  # AssertionLevel.warning


def slim(table: dict[str, Any]) -> dict[str, Any]:
    """For the JSON reader: without source positions, which are most of the text.

    A variable with no start attribute is given one that stands where the variable does, or that is its binding.
    """
    place, start = table.pop("source_span", None), table.get("start")
    if place and start and (start == table.get("binding") or start.get("Literal", {}).get("span") == place):
        table["start"] = None
    if "value" not in table:
        table.pop("span", None)
    table.pop("component_ref", None)
    return table


def translate(compiled: Json) -> Flat:
    if any(compiled[key] for key in ("when_chains", "algorithms", "initial_algorithms")):
        raise Unsupported("when-equations and algorithm sections")
    flat = Flat("", compiled["model_description"] or "", literals=compiled["enum_literal_ordinals"])
    for name in compiled["variables"]:
        _declare(flat, compiled, name)
    for target, prefix in ((flat.equations, ""), (flat.initial_equations, "initial_")):
        target += _equations(compiled[f"{prefix}equations"], compiled[f"{prefix}structured_equations"], flat)
        target += (_assertion(each, component_of(each)) for each in compiled[f"{prefix}assert_equations"])
    for name, function in compiled["functions"].items():
        if not function["external"]:
            flat.functions[name] = _function(name, function)
    return flat


def component_of(equation: Json) -> str:
    return str(equation["origin"].get("ComponentEquation", {}).get("component", ""))


def _tagged(value: Json) -> tuple[str, Json]:
    """A variant's name and its content."""
    if isinstance(value, str):
        return value, {}
    ((tag, body),) = value.items()
    return tag, body


# Declarations


def _declare(flat: Flat, compiled: Json, name: str) -> None:
    given = compiled["variables"][name]
    variability, causality = (_tagged(given[key])[0].lower() for key in ("variability", "causality"))
    whole = Declaration(
        name,
        _TYPES.get(compiled["effective_types"][str(given["type_id"])]["canonical_type"], "Integer"),
        variability=variability if variability in ("parameter", "constant") else "",
        causality=causality if causality in ("input", "output") else "",
        binding=_optional(given["binding"]),
        attributes={key: expression(given[key]) for key in ("start", "nominal") if given[key]},
        protected=given["is_protected"],
        final=bool(compiled["variable_final_flags"].get(name)),
        description=given["description"] or "",
    )
    if shape := tuple(given["dims"]):
        flat.arrays[name] = shape
    for number, at in enumerate(product(*map(range, shape))):
        attributes = {key: _element(value, at) for key, value in whole.attributes.items()}
        if fixed := given["fixed"]:
            attributes["fixed"] = fixed[number % len(fixed)]
        if given["unit"]:
            attributes["unit"] = given["unit"]
        binding = None if whole.binding is None else _element(whole.binding, at)
        scalar = replace(whole, name=element_name(name, at), binding=binding, attributes=attributes)
        flat.variables[scalar.name] = scalar


def _element(whole: Expression, at: tuple[int, ...]) -> Expression:
    return Element(whole, at) if at and not isinstance(whole, int | float | str) else whole


def _function(name: str, given: Json) -> Function:
    variables = [
        Declaration(
            variable["name"],
            variable["type_name"]
            if variable.get("type_class") == "Record"
            else _TYPES.get(variable["effective_type"].get("canonical_type", 0), "Integer"),
            causality=causality,
            binding=_optional(variable.get("default")),
            shape=[_subscript(size) for size in variable.get("shape_expr") or ()]
            or [size or None for size in variable["effective_type"].get("dimensions") or ()],
        )
        for key, causality in (("inputs", "input"), ("outputs", "output"), ("locals", ""))
        for variable in given[key]
    ]
    if given["is_constructor"]:
        return Function(name, [variable for variable in variables if variable.causality == "input"], (), is_record=True)
    return Function(name, variables, _statements(given["body"]), inline=given["inline"] == "Requested")


# Equations and statements


def _equations(equations: Json, families: Json, flat: Flat) -> list[Clause]:
    """In a loop of `der(x[k]) = ...`, rumoca writes 0 for most right sides, and gives a template instead."""
    clauses: list[Clause] = [_equation(equation["residual"]) for equation in equations]
    for family in families:
        if not family.get("interiors_materialized", True):
            for number, clause in enumerate(_from_template(family, flat), family["first_equation_index"]):
                clauses[number] = clause
    return clauses


def _from_template(family: Json, flat: Flat) -> Iterator[Clause]:
    loops, template = family["domain"]["binders"], [_equation(each) for each in family["template"]["body"]]
    names = {part.text for part in parts(template) if isinstance(part, Name)}
    for index in names.intersection(loop["display_name"] for loop in loops):
        if index in flat.variables or index in flat.arrays:  # the template cannot tell the two apart
            raise Unsupported(f"a loop index that has the name of a top-level variable ({index})")
    ranges = [range(loop["lower"], loop["upper"] + (1 if loop["step"] > 0 else -1), loop["step"]) for loop in loops]
    for point, clause in product(product(*ranges), template):
        for loop, value in zip(loops, point, strict=True):
            clause = For(loop["display_name"], Array([value]), [clause])
        yield clause


def _equation(residual: Json) -> Clause:
    match residual:
        case {"Binary": {"op": "Sub", "lhs": {"Tuple": _} as left, "rhs": right}}:
            return Equal(expression(left), expression(right))
        case {"If": {"branches": branches, "else_branch": otherwise}}:
            return If([(expression(test), [_equation(value)]) for test, value in branches], [_equation(otherwise)])
    return Equal(expression(residual), 0)


def _assertion(given: Json, component: str = "") -> Call:
    message, level = expression(given["message"]), given.get("level")
    arguments = [expression(given["condition"]), Sum([(1, f"{component}: "), (1, message)]) if component else message]
    warning = level and level.get("Literal", {}).get("value") == _WARNING
    return Call("assert", [*arguments, Name("AssertionLevel.warning")] if warning else arguments)


def _statements(given: Json) -> list[Clause]:
    return [_statement(*_tagged(statement)) for statement in given or () if statement != "Empty"]


def _statement(tag: str, body: Json) -> Clause:
    match tag:
        case "Assignment":
            return Equal(_target(body["comp"]), expression(body["value"]))
        case "FunctionCall":
            call = Call(body["comp"]["name"], [expression(arg) for arg in body["args"]])
            return Equal(Several([_target(each) if each else None for each in body["outputs"]]), call)
        case "Assert":
            return _assertion(body)
        case "If":
            branches = [(expression(block["cond"]), _statements(block["stmts"])) for block in body["cond_blocks"]]
            return If(branches, _statements(body["else_block"]))
        case "For":
            clauses = _statements(body["equations"])
            for index in reversed(body["indices"]):
                clauses = [For(index["ident"], expression(index["range"]), clauses)]
            return clauses[0]
        case "While":
            return While(expression(body["block"]["cond"]), _statements(body["block"]["stmts"]))
        case "Break" | "Return":
            return Jump(tag.lower())
    raise Unsupported(f"{tag} statements")


def _target(reference: Json) -> Expression:
    target: Expression = Name("")
    for part in reference["parts"]:
        if isinstance(target, Name):
            target = Name(f"{target.text}.{part['ident']}".lstrip("."))
        else:
            target = Member(target, part["ident"])
        target = _subscripted(target, part.get("subs"))
    return target


# Expressions


def expression(given: Json) -> Expression:
    tag, body = _tagged(given)
    match tag:
        case "Literal":
            kind, value = _tagged(body["value"])
            return float(value) if kind == "Real" else value
        case "VarRef":
            return _subscripted(Name(body["name"]["name"]), body["subscripts"])
        case "Binary" if body["op"] in _SIGNS:
            return _sum(given)
        case "Binary" if body["op"] in _OPERATORS:
            return Call(_OPERATORS[body["op"]], [expression(body["lhs"]), expression(body["rhs"])])
        case "Unary" if body["op"] == "Not":
            return Call("not", [expression(body["rhs"])])
        case "Unary":
            return Sum([(-1 if "Minus" in body["op"] else 1, expression(body["rhs"]))])
        case "FieldAccess":
            base = expression(body["base"])
            return Name(f"{base.text}.{body['field']}") if isinstance(base, Name) else Member(base, body["field"])
        case "Index":
            return _subscripted(expression(body["base"]), body["subscripts"])
        case "If":
            branches = [(expression(test), expression(value)) for test, value in body["branches"]]
            return Conditional(branches, expression(body["else_branch"]))
        case "Range":
            step = expression(body["step"]) if body["step"] else 1
            return Range(expression(body["start"]), step, expression(body["end"]))
        case "Array":
            return _array(body["kind"], [expression(element) for element in body["elements"]])
        case "ArrayComprehension" if len(body["indices"]) == 1 and not body["filter"]:
            (index,) = body["indices"]
            return Comprehension(expression(body["expr"]), index["name"], expression(index["range"]))
        case "BuiltinCall":
            return Call(body["function"][0].lower() + body["function"][1:], [expression(arg) for arg in body["args"]])
        case "FunctionCall":
            return Call(body["name"]["name"], [expression(arg) for arg in body["args"]])
        case "Tuple":
            return Several([None if _tagged(each)[0] == "Empty" else expression(each) for each in body["elements"]])
        case "StringConversion":
            return "..."
    raise Unsupported(f"expressions of the kind {tag}")


def _optional(given: Json) -> Expression | None:
    return expression(given) if given else None


def _subscripted(base: Expression, subscripts: Json) -> Expression:
    return Index(base, [_subscript(each) for each in subscripts]) if subscripts else base


def _subscript(given: Json) -> Expression | None:
    tag, body = _tagged(given)
    return None if tag == "Colon" else body["value"] if tag == "Index" else expression(body["expr"])


def _sum(given: Json) -> Sum:
    """A run of additions and subtractions arrives nested as deep as it is long."""
    terms, pending = [], [(1, given)]
    while pending:
        sign, term = pending.pop()
        if (inner := term.get("Binary")) and inner["op"] in _SIGNS:
            pending += [(sign * _SIGNS[inner["op"]], inner["rhs"]), (sign, inner["lhs"])]
        else:
            terms.append((sign, expression(term)))
    return Sum(terms)


def _array(kind: str, elements: list[Expression]) -> Expression:
    """`[a, b]` joins along the second dimension, and `[a; b]` along the first."""
    if kind == "Array":
        return Array(elements)
    return Call("cat", [2 if kind == "Horizontal" else 1, *(Call("promote", [each, 2]) for each in elements)])
