"""Modelica functions as C functions. Their results are scalars; a record is passed and kept field by field."""

import re
from collections.abc import Sequence
from dataclasses import replace

from pybalance.toolchains.backend import model
from pybalance.toolchains.backend.ctext import C_FUNCTIONS, number, string
from pybalance.toolchains.modelica.flat import (
    Call,
    Clause,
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
    Name,
    Range,
    Several,
    Sum,
    Unsupported,
    While,
    is_warning,
    words,
)

_OPERATORS = {op: op for op in ("<", "<=", ">", ">=", "==")} | {"<>": "!=", "and": "&&", "or": "||"}
_C_TYPES = {"Real": "double", "Integer": "int", "Boolean": "int"}
_MOST_PASSES = 10**7  # of a while loop, so that a trial value that is not a number cannot hang the solver


def translate(
    function: Function, flat: Flat, done: dict[str, model.Function], calling: tuple[str, ...] = ()
) -> model.Function:
    """Add the function to `done`, after the functions that it calls."""
    if function.name not in done:
        if function.name in calling:
            raise Unsupported("recursion in C")
        done[function.name] = _Translator(function, flat, done, (*calling, function.name)).run()
    return done[function.name]


def arguments_of(function: Function, flat: Flat) -> list[Declaration]:
    """The C function's inputs."""
    return [field for formal in function.inputs for field in _fields(formal, flat)]


def _fields(variable: Declaration, flat: Flat) -> list[Declaration]:
    """A record as one variable a field, with its part of the binding; any other variable as it is."""
    if variable.type in _C_TYPES:
        return [variable]
    if variable.type not in flat.functions or variable.shape:
        raise Unsupported(f"{variable.type} in C")
    fields, whole = flat.functions[variable.type].variables, variable.binding
    if variable.causality == "input":
        values: Sequence[Expression | None] = [None] * len(fields)
    else:
        values = _split(whole, variable.type, flat)
    named = (
        replace(field, name=f"{variable.name}.{field.name}", binding=value, causality=variable.causality)
        for field, value in zip(fields, values, strict=True)
    )
    return [part for field in named for part in _fields(field, flat)]


def _split(value: Expression | None, record: str, flat: Flat) -> Sequence[Expression]:
    """A record's value, field by field."""
    fields = flat.functions[record].variables
    if isinstance(value, Name):
        return [Name(f"{value.text}.{field.name}") for field in fields]
    if isinstance(value, Call) and value.name == record and len(value.args) == len(fields):
        return value.args
    raise Unsupported("this record in C")


class _Translator:
    """`Unsupported` never reaches the user from here: the function is then inlined instead."""

    def __init__(self, function: Function, flat: Flat, done: dict[str, model.Function], calling: tuple[str, ...]):
        self.function, self.flat, self.done, self.calling = function, flat, done, calling
        self.variables: dict[str, tuple[str, Declaration]] = {}  # with their names in C
        self.count = 0

    def run(self) -> model.Function:
        function, arguments, passed, lines = self.function, [], [], ["(void)fault;"]
        for variable in arguments_of(function, self.flat):
            name = self._declare(variable, most_dimensions=1)
            arguments.append(
                f", const double *{name}, int {name}_size" if variable.shape else f", {_C_TYPES[variable.type]} {name}"
            )
            passed += [name, f"{name}_size"] if variable.shape else [name]
        lines += [f"(void){name};" for name in passed]
        for declared in function.variables:
            for variable in _fields(declared, self.flat) if declared.causality != "input" else ():
                start = "0" if variable.binding is None else self._expression(variable.binding)
                name = self._declare(variable, most_dimensions=0)
                lines.append(f"{_C_TYPES[variable.type]} {name} = {start}; (void){name};")
        if not function.outputs:
            raise Unsupported("a function without outputs in C")
        body = "\n    ".join([*lines, *self._block(function.body), *self._results()])
        c_name = f"f{len(self.done)}_{re.sub(r'[^A-Za-z0-9]', '_', function.name.rsplit('.', 1)[-1])}"
        source = (
            f"FUNCTION void {c_name}(const char **fault, double *results{''.join(arguments)}) {{\n    {body}\n}}\n"
            f"FUNCTION double {c_name}_first(const char **fault{''.join(arguments)}) {{\n"
            f"    double results[{len(function.outputs)}];\n"
            f"    {c_name}({', '.join(['fault', 'results', *passed])});\n    return results[0];\n}}\n"
        )
        return model.Function(c_name, len(function.outputs), source)

    def _results(self) -> list[str]:
        return [f"results[{k}] = {self._scalar(Name(v.name))};" for k, v in enumerate(self.function.outputs)]

    def _declare(self, variable: Declaration, most_dimensions: int) -> str:
        if len(variable.shape) > most_dimensions:
            raise Unsupported("this array in C")
        self.count += 1
        name = f"{re.sub(r'[^A-Za-z0-9]', '_', variable.name).lstrip('_0123456789') or 'x'}_{self.count}"
        self.variables[variable.name] = (name, variable)
        return name

    def _named(self, name: Expression, is_array: bool) -> str:
        if not isinstance(name, Name) or name.text not in self.variables:
            raise Unsupported("this reference in C")
        c_name, variable = self.variables[name.text]
        if bool(variable.shape) != is_array:
            raise Unsupported("array arithmetic in C")
        return c_name

    def _scalar(self, name: Expression) -> str:
        return self._named(name, is_array=False)

    # Statements

    def _block(self, clauses: Sequence[Clause]) -> list[str]:
        return [line for clause in clauses for line in self._statement(clause)]

    def _nested(self, head: str, clauses: Sequence[Clause]) -> list[str]:
        return [f"{head} {{", *(f"    {line}" for line in self._block(clauses)), "}"]

    def _statement(self, clause: Clause) -> list[str]:
        match clause:
            case Equal(Several(targets), Call() as call):
                function, arguments = self._call(call)
                stores = [f"{self._scalar(t)} = out[{k}];" for k, t in enumerate(targets) if t is not None]
                return [
                    f"{{ double out[{function.results}]; {function.name}(fault, out{arguments}); {' '.join(stores)} }}"
                ]
            case Equal(target, value):
                return [f"{self._scalar(target)} = {self._expression(value)};"]
            case If(branches, otherwise):
                lines: list[str] = []
                for test, body in branches:
                    lines += self._nested(f"{'else ' if lines else ''}if (!!{self._expression(test)})", body)
                return lines + (self._nested("else", otherwise) if otherwise else [])
            case For(index, Range(first, step, last), body) if all(map(self._is_integer, (first, step, last))):
                bounds, outer = [self._expression(bound) for bound in (first, step, last)], dict(self.variables)
                k = self._declare(Declaration(index, "Integer"), most_dimensions=0)
                head = f"for (int {k} = {bounds[0]}, {k}_by = {bounds[1]}, {k}_to = {bounds[2]}; "
                lines = self._nested(
                    f"{head}{k}_by > 0 ? {k} <= {k}_to : {k}_by && {k} >= {k}_to; {k} += {k}_by)", body
                )
                self.variables = outer
                return lines
            case While(test, body):
                limit = f"another_pass(fault, passes++, {_MOST_PASSES})"
                return self._nested(f"for (int passes = 0; {self._expression(test)} && {limit};)", body)
            case Jump(kind):
                return ["break;"] if kind == "break" else [*self._results(), "return;"]
            case Call("assert", [test, message, *_]):
                return (
                    [] if is_warning(clause) else [f"if (!{self._expression(test)}) *fault = {string(words(message))};"]
                )
        raise Unsupported("this statement in C")

    def _call(self, call: Call) -> tuple[model.Function, str]:
        called = self.flat.functions.get(call.name)
        if called is None or len(call.args) != len(called.inputs):
            raise Unsupported("this call in C")
        function, arguments = translate(called, self.flat, self.done, self.calling), ""
        for formal, actual in zip(called.inputs, call.args, strict=True):
            for field in _fields(replace(formal, causality="", binding=actual), self.flat):
                assert field.binding is not None
                if field.shape:
                    whole = field.binding
                    name = self._named(
                        whole.base if isinstance(whole, Index) and whole.subscripts == [None] else whole, True
                    )
                    arguments += f", {name}, {name}_size"
                else:
                    arguments += f", {self._expression(field.binding)}"
        return function, arguments

    # Expressions

    def _is_integer(self, expression: Expression) -> bool:
        match expression:
            case Name(text):
                return text in self.variables and self.variables[text][1].type == "Integer"
            case Sum(terms):
                return all(self._is_integer(term) for _, term in terms)
            case Call("*" | "div" | "mod" | "min" | "max", args):
                return all(map(self._is_integer, args))
            case Call(name):
                return name in ("size", "integer")
        return isinstance(expression, int)

    def _expression(self, expression: Expression) -> str:
        """C for a scalar expression, safe to use as an operand."""
        match expression:
            case int() if abs(expression) < 2**31:
                return f"({int(expression)})"
            case int() | float():
                return number(expression)
            case Name(text) if text not in self.variables and text in self.flat.literals:
                return f"({self.flat.literals[text]})"
            case Name():
                return self._scalar(expression)
            case Index(base, [subscript]) if subscript is not None:
                name = self._named(base, is_array=True)
                return f"element(fault, {name}, {name}_size, {self._expression(subscript)})"
            case Sum(terms):
                return f"({''.join(('+' if sign > 0 else '-') + self._expression(term) for sign, term in terms)})"
            case Conditional(branches, otherwise):
                choices = "".join(
                    f"{self._expression(test)} ? {self._expression(value)} : " for test, value in branches
                )
                return f"({choices}{self._expression(otherwise)})"
            case Call(name) if name in self.flat.functions:
                function, arguments = self._call(expression)
                return f"{function.name}_first(fault{arguments})"
            case Call("size", [base, 1]):
                return f"{self._named(base, is_array=True)}_size"
            case Call(name, args):
                return self._built_in(name, args)
        raise Unsupported("this expression in C")

    def _built_in(self, name: str, args: Sequence[Expression]) -> str:
        values = [self._expression(arg) for arg in args]
        match name, values:
            case "noEvent" | "smooth" | "Integer", [*_, value]:
                return value
            case "not", [value]:
                return f"(!{value})"
            case "^", [a, b]:
                return f"square({a})" if args[1] == 2 else f"pow({a}, {b})"
            case "*" | "/", [a, b]:  # in doubles, since whole numbers that stand for Reals could overflow
                return f"((double){a} {name} {b})"
            case "div", [a, b] if isinstance(args[1], int) and args[1] and self._is_integer(args[0]):
                return f"((int){a} / {b})"
            case "div", [a, b]:
                return f"trunc((double){a} / {b})"
            case "mod" | "rem", [a, b]:
                return f"({a} - {'floor' if name == 'mod' else 'trunc'}((double){a} / {b}) * {b})"
            case "min" | "max", [_]:
                raise Unsupported("the extreme of an array in C")
            case _, [a, b] if name in _OPERATORS:
                return f"({a} {_OPERATORS[name]} {b})"
        if (name := "floor" if name == "integer" else name) not in C_FUNCTIONS:
            raise Unsupported(f"{name}() in C")
        return f"{C_FUNCTIONS[name]}({', '.join(f'(double){value}' for value in values)})"
