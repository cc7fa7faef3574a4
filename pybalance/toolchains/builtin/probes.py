"""Assertions that are added to the source, so that rumoca's result shows what it would drop without a word.

It drops an assert() or terminate() within an if-equation, so each is restated outside. The other assertions are
probes, `assert(time > max({0, numbers...}), MARK + index)`. They carry into the flat model the subscripts of each
connect(), within the conditions around it, and the size and condition of each component. `structure` reads them.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pybalance.toolchains.modelica.flat import TERMINATED
from pybalance.toolchains.modelica.source import Class, File, Syntax, subtrees, tokens

MARK = "pybalance probe "

# A name, and for each of its subscripts how many numbers the probe has: 0 for a colon, 1, or 3 for a range.
Step = tuple[str, list[int]]


@dataclass(frozen=True)
class Connect:
    ends: tuple[list[Step], list[Step]]
    place: str


@dataclass(frozen=True)
class Component:
    """Its numbers are 1 or 0 for its condition, and then its sizes. One that is not written out is -1."""

    name: str
    place: str


class Probes:
    def __init__(self) -> None:
        self.probed: list[Connect | Component] = []

    def insert(self, file: File, classes: Sequence[Class]) -> str:
        """The file's text with probes in those classes, and with every line where it was."""
        additions, types = list[tuple[int, str]](), {each.name for each in classes} | {"Boolean"}
        for each in (each for each in classes if each.file is file and each.kinds & {"model", "block", "class"}):
            for section in each.find("equations", "initial_equations"):
                additions += [(part.meta.start_pos, self._lifted(file, part, ("", ""))) for part in subtrees(section)]
            for section in each.find("long_class", "public", "protected"):
                for element in subtrees(section, "element"):
                    if probes := "".join(self._components(file, element, types)):
                        resumed = "protected" if section.data == "protected" else "public"
                        additions.append((element.meta.start_pos, f"equation {probes}{resumed} "))
        text = file.text
        for at, addition in sorted(additions, reverse=True):
            text = text[:at] + addition + text[at:]
        return text

    def _probe(self, probed: Connect | Component, numbers: list[str], around: tuple[str, str] = ("", "")) -> str:
        self.probed.append(probed)
        condition = f"time > max({{{', '.join(['0', *numbers])}}})".join(around)
        return f'assert({condition}, "{MARK}{len(self.probed) - 1}"); '

    def _components(self, file: File, element: Syntax, types: set[str]) -> Iterator[str]:
        for clause in subtrees(element, "components") if not tokens(element, "OUTER") else ():
            for component in subtrees(clause, "component"):
                written = [*subtrees(component, "subscripts"), *subtrees(clause, "subscripts")]
                sizes = [size for subscripts in written for size in subtrees(subscripts)]
                tests = [file.code(subtrees(each)[0]) for each in subtrees(component, "condition")]
                numbers = [
                    "-1" if size.data == "every" or file.code(size).rpartition(".")[2] in types else file.code(size)
                    for size in sizes
                ]
                if tests or any(size.data not in ("number", "every") for size in sizes):
                    is_there = f"if {tests[0]} then 1 else 0" if tests else "1"
                    yield self._probe(Component(str(tokens(component)[0]), file.place(component)), [is_there, *numbers])

    def _lifted(self, file: File, equation: Syntax, around: tuple[str, str]) -> str:
        """`around` is the text before and after a condition that makes it true outside this branch."""
        before, after = around
        match equation.data:
            case "connect":
                numbers: list[str] = []
                left, right = (_steps(file, end, numbers) for end in subtrees(equation, "reference"))
                return self._probe(Connect((left, right), file.place(equation)), numbers, around)
            case "call":
                name, *args = (file.code(part) for part in subtrees(equation))
                if name == "terminate":
                    return f'assert({before}false{after}, "{TERMINATED}" + {args[0]}); '
                return before and f"assert({', '.join([f'{before}({args[0]}){after}', *args[1:]])}); "
            case "for_equation":
                iterators, block = subtrees(equation)
                body = "".join(self._lifted(file, part, around) for part in subtrees(block))
                return body and f"for {file.code(iterators)} loop {body}end for; "
            case "if_equation":
                lifted, condition = "", "true"
                for child in subtrees(equation):
                    if child.data != "equation_block":
                        condition = file.code(child)
                        continue
                    within = (f"{before}(if {condition} then ", f" else true){after}")
                    lifted += "".join(self._lifted(file, part, within) for part in subtrees(child))
                    before, after, condition = f"{before}(if {condition} then true else ", f"){after}", "true"
                return lifted
        return ""


def _steps(file: File, reference: Syntax, numbers: list[str]) -> list[Step]:
    """The code of each number is appended to `numbers`."""
    steps: list[Step] = []
    for part in reference.children:
        if isinstance(part, str):  # literal subscripts before a dot are part of the name's token
            for name, literals in re.findall(r"('.*?'|\w+)(?:\[([\d,]+)\])?", part):
                numbers += (found := re.findall(r"\d+", literals))
                steps.append((name, [1] * len(found)))
            continue
        for subscript in subtrees(part):
            if subscript.data == "range":
                first, *step, last = map(file.code, subtrees(subscript))
                found = [first, *(step or ["1"]), last]
            else:
                found = [] if subscript.data == "every" else [file.code(subscript)]
            numbers += found
            steps[-1][1].append(len(found))
    return steps
