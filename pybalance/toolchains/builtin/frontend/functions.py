"""Modelica functions as C functions, with scalar outputs. rumoca hands a record input over field by field."""

from __future__ import annotations

import re

from pybalance.toolchains.builtin.ctext import C_FUNCTIONS, number, string
from pybalance.toolchains.builtin.frontend.schema import TYPES, Json, is_warning, tagged, text
from pybalance.toolchains.builtin.model import Function, Unsupported

_OPERATORS = {"Add": "+", "Sub": "-", "Mul": "*", "And": "&&", "Or": "||", "Eq": "==", "Neq": "!="}
_OPERATORS |= {"Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">="}


def translate(name: str, declared: Json, done: dict[str, Function], calling: tuple[str, ...] = ()) -> Function:
    """Add the function to `done`, after the functions that it calls."""
    if name not in done:
        if name in calling:
            raise Unsupported(f"recursive functions ({name})")
        if name not in declared or declared[name].get("external"):
            raise Unsupported(f"external functions ({name})")
        done[name] = _Translator(name, declared, done, (*calling, name)).run()
    return done[name]


def inline_formula(function: Json) -> Json | None:
    """The right side, if a function has `annotation(Inline = true)` and is one assignment to its only output."""
    if function.get("inline") != "Requested" or function["locals"] or len(function["body"]) != 1:
        return None
    tag, body = tagged(function["body"][0])
    whole = tag == "Assignment" and len(function["outputs"]) == 1 and not body["comp"]["parts"][0].get("subs")
    return body["value"] if whole else None


class _Translator:
    def __init__(self, name: str, declared: Json, done: dict[str, Function], calling: tuple[str, ...]):
        self.name, self.declared, self.done, self.calling = name, declared, done, calling
        self.names: dict[str, str] = {}
        self.integers: set[str] = set()

    def run(self) -> Function:
        function = self.declared[self.name]
        arguments, lines = ["const char **fault", "double *results"], ["(void)fault;"]
        for variable in function["inputs"]:
            kind, name = self._declare(variable)
            rank = len(variable["effective_type"].get("dimensions") or [])
            if rank > 1:
                raise Unsupported(f"matrices as function inputs ({self.name})")
            arguments.append(f"const double *{name}, int {name}_size" if rank else f"{kind} {name}")
            lines.append(f"(void){name};" + (f" (void){name}_size;" if rank else ""))
        for variable in [field for local in function["locals"] for field in self._fields(local)] + function["outputs"]:
            if variable["effective_type"].get("dimensions"):
                raise Unsupported(f"arrays as outputs or local variables of a function ({self.name})")
            kind, name = self._declare(variable)
            start = self._expression(variable["default"]) if variable.get("default") else "0"
            lines.append(f"{kind} {name} = {start}; (void){name};")
        lines += self._block(function["body"])
        outputs = function["outputs"]
        lines += [f"results[{k}] = {self.names[variable['name']]};" for k, variable in enumerate(outputs)]
        c_name = f"f{len(self.done)}_{re.sub(r'[^A-Za-z0-9]', '_', self.name.rsplit('.', 1)[-1])}"
        body = "\n    ".join(lines)
        source = f"static inline void {c_name}({', '.join(arguments)}) {{\n    {body}\n}}\n"
        if outputs and not any(v["effective_type"].get("dimensions") for v in function["outputs"]):
            passed = ", ".join(["fault", "results", *re.findall(r"(\w+)(?:,|$)", ", ".join(arguments[2:]))])
            source += (
                f"static inline double {c_name}_first({', '.join([arguments[0], *arguments[2:]])}) {{\n"
                f"    double results[{len(outputs)}];\n    {c_name}({passed});\n    return results[0];\n}}\n"
            )
        return Function(c_name, len(outputs), source.replace("static inline", "FUNCTION"))

    def _fields(self, local: Json) -> list[Json]:
        """A record that its constructor sets, as one variable a field; any other variable as it is."""
        call = (local.get("default") or {}).get("FunctionCall", {})
        if not call.get("is_constructor"):
            return [local]
        fields = zip(self.declared[call["name"]["name"]]["inputs"], call["args"], strict=True)
        return [field | {"name": f"{local['name']}.{field['name']}", "default": value} for field, value in fields]

    def _declare(self, variable: Json) -> tuple[str, str]:
        if variable.get("type_class") == "Record":
            raise Unsupported(f"records in functions, other than inputs and constructed locals ({self.name})")
        kind = TYPES.get(variable["effective_type"].get("canonical_type", 0), "Integer")
        if kind == "String":
            raise Unsupported(f"String variables in functions ({self.name})")
        return "double" if kind == "Real" else "int", self._name(variable["name"], kind != "Real")

    def _name(self, name: str, integer: bool) -> str:
        self.names[name] = f"{re.sub(r'[^A-Za-z0-9]', '_', name).lstrip('_0123456789')}_{len(self.names)}"
        if integer:
            self.integers.add(name)
        return self.names[name]

    def _block(self, statements: list[Json]) -> list[str]:
        return [line for statement in statements for line in self._statement(*tagged(statement))]

    def _nested(self, head: str, statements: list[Json]) -> list[str]:
        return [f"{head} {{", *(f"    {line}" for line in self._block(statements)), "}"]

    def _statement(self, tag: str, body: Json) -> list[str]:
        if tag == "Assignment":
            return [f"{self._target(body['comp'])} = {self._expression(body['value'])};"]
        if tag == "If":
            lines: list[str] = []
            for block in body["cond_blocks"]:
                head = f"{'else ' if lines else ''}if (!!{self._expression(block['cond'])})"
                lines += self._nested(head, block["stmts"])
            return lines + (self._nested("else", body["else_block"]) if body.get("else_block") else [])
        if tag == "For" and len(body["indices"]) == 1 and "Range" in body["indices"][0]["range"]:
            span = body["indices"][0]["range"]["Range"]
            first, last = self._expression(span["start"]), self._expression(span["end"])
            step = self._expression(span["step"]) if span.get("step") else "1"
            k = self._name(body["indices"][0]["ident"], integer=True)
            head = f"for (int {k} = {first}; {step} > 0 ? {k} <= {last} : {k} >= {last}; {k} += {step})"
            return self._nested(head, body["equations"])
        if tag == "Assert":
            condition, message = self._expression(body["condition"]), string(text(body["message"]))
            return [] if is_warning(body) else [f"if (!{condition}) *fault = {message};"]
        if tag == "FunctionCall":
            function, arguments = self._call(body["comp"]["name"], body["args"])
            stores = " ".join(f"{self._target(o)} = out[{k}];" for k, o in enumerate(body["outputs"]) if o)
            return [f"{{ double out[{function.results + 1}]; {function.name}(fault, out{arguments}); {stores} }}"]
        raise Unsupported(f"this {tag} statement in the function {self.name}")

    def _target(self, reference: Json) -> str:
        if (name := ".".join(part["ident"] for part in reference["parts"])) not in self.names:
            raise Unsupported(f"assignments to a whole record ({self.name})")
        return self.names[name]

    def _call(self, name: str, args: list[Json]) -> tuple[Function, str]:
        function, arguments = translate(name, self.declared, self.done, self.calling), ""
        for formal, actual in zip(self.declared[name]["inputs"], args, strict=True):
            value = self._expression(actual)
            arguments += f", {value}" + (f", {value}_size" if formal["effective_type"].get("dimensions") else "")
        return function, arguments

    def _is_integer(self, expression: Json) -> bool:
        tag, body = tagged(expression)
        if tag == "Binary":
            return body["op"] in ("Add", "Sub", "Mul") and all(map(self._is_integer, (body["lhs"], body["rhs"])))
        if tag == "VarRef":
            return body["name"]["name"] in self.integers and not body.get("subscripts")
        return tag == "Literal" and "Integer" in body["value"]

    def _expression(self, expression: Json) -> str:
        """C for an expression, safe to use as an operand."""
        tag, body = tagged(expression)
        if tag == "Literal":
            kind, value = tagged(body["value"])
            return number(value) if kind == "Real" else f"({int(value)})"
        if tag == "VarRef" and body["name"]["name"] in self.names:
            return self._element(self.names[body["name"]["name"]], body.get("subscripts"))
        if tag == "FieldAccess" and "VarRef" in body["base"]:
            return self.names[f"{body['base']['VarRef']['name']['name']}.{body['field']}"]
        if tag == "Index" and "VarRef" in body["base"]:
            return self._element(self._expression(body["base"]), body["subscripts"])
        if tag == "Unary":
            return f"({ {'Not': '!', 'Minus': '-'}.get(body['op'], '+') }{self._expression(body['rhs'])})"
        if tag == "Binary":
            a, b, op = self._expression(body["lhs"]), self._expression(body["rhs"]), body["op"]
            if op == "Exp":
                return f"square({a})" if b == "(2)" else f"pow({a}, {b})"
            if op == "Div" or op in _OPERATORS:
                return f"((double){a} / {b})" if op == "Div" else f"({a} {_OPERATORS[op]} {b})"
        if tag == "If":
            branches = "".join(f"{self._expression(c)} ? {self._expression(v)} : " for c, v in body["branches"])
            return f"({branches}{self._expression(body['else_branch'])})"
        if tag == "FunctionCall":
            function, arguments = self._call(body["name"]["name"], body["args"])
            return f"{function.name}_first(fault{arguments})"
        if tag == "BuiltinCall":
            return self._builtin(body["function"].lower(), body["args"])
        raise Unsupported(f"this {tag} expression in the function {self.name}")

    def _element(self, name: str, subscripts: list[Json] | None) -> str:
        if not subscripts:
            return name
        kind, subscript = tagged(subscripts[0])
        if kind == "Colon":
            return name
        index = subscript["value"] if kind == "Index" else self._expression(subscript["expr"])
        return f"element(fault, {name}, {name}_size, {index})"

    def _builtin(self, name: str, args: list[Json]) -> str:
        values = [self._expression(arg) for arg in args]
        if name in ("noevent", "smooth"):
            return values[-1]
        if name == "size":
            return f"{values[0]}_size"
        if name == "div":
            whole = all(map(self._is_integer, args)) and "Literal" in args[1]
            return f"({values[0]} / {values[1]})" if whole else f"trunc((double){values[0]} / {values[1]})"
        name = "floor" if name == "integer" else name
        if name not in C_FUNCTIONS or (name in ("min", "max") and len(args) != 2):
            raise Unsupported(f"{name}() in the function {self.name}")
        return f"{C_FUNCTIONS[name]}({', '.join(values)})"
