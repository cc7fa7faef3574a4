"""Rename each loop index that has the name of a variable. rumoca confuses the two."""

from collections.abc import Collection, Iterator, Sequence

from lark import Token

from pybalance.toolchains.modelica.parser import parse_source
from pybalance.toolchains.modelica.source import File, Syntax, identifiers, subtrees, tokens

_SUFFIX = "_loop_index"


def set_apart(files: Sequence[File]) -> list[File]:
    variables = {str(tokens(part)[0]) for file in files for part in file.tree.find_data("component")}
    return [_renamed(file, variables) for file in files]


def _renamed(file: File, variables: Collection[str]) -> File:
    text = file.text
    for name in sorted(_uses(file.tree, frozenset(), variables), key=lambda name: -(name.start_pos or 0)):
        end = (name.start_pos or 0) + len(identifiers(name)[0].removesuffix("'"))
        text = text[:end] + _SUFFIX + text[end:]
    return file if text == file.text else File(file.path, text, parse_source(text, file.path))


def _uses(tree: Syntax, indices: frozenset[str], variables: Collection[str]) -> Iterator[Token]:
    """An index is known in its loop's body, and in the ranges after its own."""
    if tree.data == "reference" and identifiers(name := tokens(tree)[0])[0] in indices:
        yield name
    for iterator in (iterator for each in subtrees(tree, "iterators") for iterator in subtrees(each)):
        yield from _uses(iterator, indices, variables)
        if (name := tokens(iterator)[0]) in variables:
            indices |= {str(name)}
            yield name
    for child in subtrees(tree):
        if child.data != "iterators":
            yield from _uses(child, indices, variables)
