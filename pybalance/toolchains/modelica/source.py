"""A user's Modelica files, parsed, and the classes in them that a model can reach."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from lark import Token, Tree

from pybalance.toolchains.modelica.parser import parse_source
from pybalance.toolchains.recipe import source_text, sources

Syntax = Tree[Token]

_COMMENT = re.compile(r"""("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|//[^\n]*|/\*.*?\*/""", re.DOTALL)


@dataclass(frozen=True)
class File:
    path: Path
    text: str  # with blanks for its comments
    tree: Syntax

    def code(self, part: Syntax) -> str:
        """On one line."""
        return " ".join(self.text[part.meta.start_pos : part.meta.end_pos].split())

    def place(self, part: Syntax | Token) -> str:
        return f"{self.path}, line {part.line if isinstance(part, Token) else part.meta.line}"


@dataclass(frozen=True, eq=False)
class Class:
    name: str
    kinds: frozenset[str]  # such as model, or pure and function
    tree: Syntax
    file: File
    within: tuple[str, ...]  # the names of the classes around it

    def find(self, *rules: str) -> Iterator[Syntax]:
        return (part for part in walk(self.tree) if part.data in rules)


def read(library: Path) -> list[File]:
    files = []
    for path in sources([library]):
        text = _COMMENT.sub(lambda found: found[1] or re.sub(r"[^\n]", " ", found[0]), source_text(path))
        files.append(File(path, text, parse_source(text, path)))
    return files


def subtrees(tree: Syntax, *rules: str) -> list[Syntax]:
    """Its children of those rules; without rules, of any."""
    return [child for child in tree.children if isinstance(child, Tree) and (not rules or child.data in rules)]


def tokens(tree: Syntax, *kinds: str) -> list[Token]:
    return [child for child in tree.children if isinstance(child, Token) and (not kinds or child.type in kinds)]


def walk(tree: Syntax) -> Iterator[Syntax]:
    """A tree and its parts, without annotations and the classes that are declared in it."""
    yield tree
    for child in subtrees(tree):
        if child.data != "annotation" and not (child.data == "class_definition" and tree.data == "element"):
            yield from walk(child)


def identifiers(name: str) -> list[str]:
    """The parts of a dotted name."""
    return re.findall(r"'(?:[^'\\]|\\.)*'|[A-Za-z_]\w*", name)


def mentioned(tree: Syntax) -> set[str]:
    return {part for each in walk(tree) for name in tokens(each, "NAME") for part in identifiers(name)}


def declared(files: Sequence[File]) -> Iterator[Class]:
    def inside(tree: Syntax, file: File, within: tuple[str, ...]) -> Iterator[Class]:
        for child in subtrees(tree):
            if child.data != "class_definition":
                yield from inside(child, file, within)
                continue
            kind, body = subtrees(child)
            name = str(tokens(body, "NAME")[0])
            yield Class(name, frozenset(map(str, kind.children)), child, file, within)
            yield from inside(body, file, (*within, name))

    for file in files:
        around = [part for within in subtrees(file.tree, "within") for part in mentioned(within)]
        yield from inside(file.tree, file, tuple(around))


def reachable(files: Sequence[File], model: str) -> list[Class]:
    """Those whose names it mentions, with the names of the classes around them. They may be too many, never too few."""
    found, waiting, names = list[Class](), list(declared(files)), set(identifiers(model))
    while more := [each for each in waiting if names.issuperset([each.name, *each.within])]:
        found, waiting = found + more, [each for each in waiting if each not in more]
        names.update(*(mentioned(each.tree) for each in more))
    return found


def type_name(declaration: Syntax) -> str:
    """Its last part; nothing for an enumeration."""
    return "".join(identifiers(name)[-1] for name in tokens(subtrees(declaration, "type")[0]))
