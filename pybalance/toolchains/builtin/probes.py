"""Assertions that are added to a user's source, to learn from rumoca's result what it would drop without a word.

It drops a connect() whose subscript is out of range, and joins the whole array if it cannot work the subscript out.
It also drops an assert() or terminate() within an if-equation.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pybalance.errors import BuildError
from pybalance.toolchains.backend.reading.declarations import Declarations
from pybalance.toolchains.backend.reading.values import scalars, whole
from pybalance.toolchains.builtin.source import Class, File, Syntax, identifiers, subtrees, tokens
from pybalance.toolchains.builtin.translate import Json, component_of, expression
from pybalance.toolchains.modelica.flat import TERMINATED, Call, Flat, Name, Unsupported, parts, words

_MARK = "pybalance probe "


@dataclass(frozen=True)
class Subscript:
    """Of a connect(). `array` names what it is applied to, without other subscripts: `leg.pin` in `leg[1].pin[k]`."""

    array: str
    dimension: int
    place: str


def insert(file: File, classes: Sequence[Class], subscripts: list[Subscript]) -> str:
    """The file's text with probes, and with every line where it was. Each subscript is appended to `subscripts`."""
    additions: list[tuple[int, str]] = []
    for each in (each for each in classes if each.file is file):
        for connect in each.find("connect"):
            for subscript, code in _subscripts(file, connect):
                additions.append((connect.meta.start_pos, f'assert(time > {code}, "{_MARK}{len(subscripts)}"); '))
                subscripts.append(subscript)
        for section in each.find("equations", "initial_equations"):
            additions += [(part.meta.start_pos, _lifted(file, part, "{}")) for part in subtrees(section)]
    text = file.text
    for at, addition in sorted(additions, reverse=True):
        text = text[:at] + addition + text[at:]
    return text


def _subscripts(file: File, connect: Syntax) -> Iterator[tuple[Subscript, str]]:
    """With the code of each one's highest value, and of its lowest. A range that is empty has 1 for both."""
    for end in subtrees(connect):
        path: list[str] = []
        for part in end.children:
            if isinstance(part, str):  # literal subscripts before a dot are part of the name's token
                for name, literals in re.findall(r"('.*?'|\w+)(?:\[([\d,]+)\])?", part):
                    path.append(name)
                    for dimension, code in enumerate(literals.split(",") if literals else ()):
                        yield Subscript(".".join(path), dimension, file.place(connect)), code
                continue
            for dimension, subscript in enumerate(subtrees(part)):
                where = Subscript(".".join(path), dimension, file.place(connect))
                if subscript.data == "range":
                    yield from (
                        (where, f"{extreme}(cat(1, {{1}}, {file.code(subscript)}))") for extreme in ("min", "max")
                    )
                elif subscript.data != "every":
                    yield where, f"({file.code(subscript)})"


def _lifted(file: File, equation: Syntax, guarded: str) -> str:
    """The assertions within an equation's ifs, restated outside them. `guarded` has {} where a condition goes."""
    match equation.data:
        case "call":
            name, *args = (file.code(part) for part in subtrees(equation))
            if name == "terminate":
                args = ["false", f'"{TERMINATED}" + {args[0]}']
            elif guarded == "{}":
                return ""
            return f"assert({', '.join([guarded.replace('{}', args[0]), *args[1:]])}); "
        case "for_equation":
            iterators, block = subtrees(equation)
            body = "".join(_lifted(file, part, guarded) for part in subtrees(block))
            return body and f"for {file.code(iterators)} loop {body}end for; "
        case "if_equation":
            lifted, children = "", subtrees(equation)
            for test, block in zip([None, *children], children, strict=False):
                if block.data == "equation_block":
                    condition = file.code(test) if test and test.data != "equation_block" else "true"
                    here = guarded.replace("{}", f"(if {condition} then {{}} else true)")
                    lifted += "".join(_lifted(file, part, here) for part in subtrees(block))
                    guarded = guarded.replace("{}", f"(if {condition} then true else {{}})")
            return lifted
    return ""


def check(flat: Flat, compiled: Json, subscripts: Sequence[Subscript], classes: Sequence[Class]) -> None:
    """Take the subscripts' probes out of `flat`, and judge them."""
    flat.equations = [e for e in flat.equations if not (isinstance(e, Call) and _MARK in words(e.args[1]))]
    optional = {
        name
        for each in classes
        for component in each.find("component")
        if subtrees(component, "condition")
        for name in identifiers(tokens(component)[0])
    }
    values, sizes = Declarations(flat, ""), _sizes(flat) if subscripts else {}
    for probe in compiled["assert_equations"]:
        if not (message := words(expression(probe["message"]))).startswith(_MARK):
            continue
        subscript, code = subscripts[int(message.removeprefix(_MARK))], expression(probe["condition"]["Binary"]["rhs"])
        named = [flat.variables.get(part.text) for part in parts(code) if isinstance(part, Name)]
        if not all(declared and declared.binding is not None for declared in named):
            raise Unsupported(f"a subscript in connect() that is an array, or has no value ({subscript.place})")
        (value,), owner = map(whole, scalars(values.value(code))), component_of(probe)
        array = f"{_bare(owner)}.{subscript.array}".lstrip(".")
        shapes = [shape for name, shape in sizes.get(array, {}).items() if name.startswith(f"{owner}." * bool(owner))]
        if not shapes and (isinstance(code, Call) or not optional.isdisjoint(subscript.array.split("."))):
            continue  # a range of an empty array, or a component that is switched off
        size = min((shape[subscript.dimension] for shape in shapes if subscript.dimension < len(shape)), default=0)
        if not 1 <= value <= size and not (isinstance(code, Call) and value == 1):
            raise BuildError(
                f"{subscript.place}: connect() gives {subscript.array} the subscript {value}, and its size is {size}. "
                "Correct the Modelica text, or its parameters."
            )


def _bare(name: str) -> str:
    return re.sub(r"\[[\d,]*\]", "", name)


def _sizes(flat: Flat) -> dict[str, dict[str, tuple[int, ...]]]:
    """The shape of each array, of components too: by its name without subscripts, and then by its whole name."""
    sizes: dict[str, dict[str, tuple[int, ...]]] = {}
    for name in flat.variables:
        for found in re.finditer(r"\[([\d,]+)\]", name):
            array, at = name[: found.start()], tuple(map(int, found[1].split(",")))
            shapes = sizes.setdefault(_bare(array), {})
            shapes[array] = max(shapes.get(array, at), at)
    return sizes
