"""Whether a user's model does something in time that OpenModelica's own FMU announces by no event."""

from contextlib import suppress

from pybalance.errors import BuildError
from pybalance.toolchains.modelica.source import Syntax, reachable, read, subtrees, tokens
from pybalance.toolchains.recipe import Recipe


def hides_time(recipe: Recipe) -> bool:
    """`time` in a relation makes events. Anywhere else, and within noEvent(), the solver only samples it."""
    with suppress(BuildError):  # omc has read what this parser cannot
        files = [file for library in recipe.own for file in read(library)]
        return any(_has_plain_time(each.tree, events=True) for each in reachable(files, recipe.model))
    return True


def _has_plain_time(tree: Syntax, events: bool) -> bool:
    if tree.data == "reference" and tokens(tree)[0] == "time":
        return True
    if tree.data in ("annotation", "when_equation") or (tree.data == "comparison" and events):
        return False
    events = events and not (tree.data == "call" and any(each.children == ["noEvent"] for each in subtrees(tree)))
    return any(_has_plain_time(child, events) for child in subtrees(tree) if child.data != "class_definition")
