"""Assertions that are added to the source, so that rumoca's result shows what it would drop without a word.

It drops an assert() or terminate() within an if-equation, so each is restated outside. And before each connect()
stands a probe, which carries its conditions and subscripts into the flat model for `wiring` to read.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pybalance.toolchains.modelica.flat import TERMINATED
from pybalance.toolchains.modelica.source import Class, File, Syntax, subtrees

MARK = "pybalance probe "

# A name, and for each of its subscripts how many numbers the probe has: 0 for a colon, 1, or 3 for a range.
Step = tuple[str, list[int]]


@dataclass(frozen=True)
class Connect:
    """Its probe is `assert(time > max({0, numbers...}), MARK + its index)`, within the conditions around it."""

    ends: tuple[list[Step], list[Step]]
    place: str


class Probes:
    def __init__(self) -> None:
        self.connects: list[Connect] = []

    def insert(self, file: File, classes: Sequence[Class]) -> str:
        """The file's text with probes in those classes, and with every line where it was."""
        sections = [s for each in classes if each.file is file for s in each.find("equations", "initial_equations")]
        equations = sorted((part for s in sections for part in subtrees(s)), key=lambda part: -part.meta.start_pos)
        text = file.text
        for equation in equations:
            at = equation.meta.start_pos
            text = text[:at] + self._lifted(file, equation, ("", "")) + text[at:]
        return text

    def _lifted(self, file: File, equation: Syntax, around: tuple[str, str]) -> str:
        """`around` is the text before and after a condition that makes it true outside this branch."""
        before, after = around
        match equation.data:
            case "connect":
                numbers: list[str] = ["0"]
                left, right = (_steps(file, end, numbers) for end in subtrees(equation, "reference"))
                self.connects.append(Connect((left, right), file.place(equation)))
                return (
                    f'assert({before}time > max({{{", ".join(numbers)}}}){after}, "{MARK}{len(self.connects) - 1}"); '
                )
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
