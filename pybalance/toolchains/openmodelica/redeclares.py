"""Refuse the one thing that omc is known to flatten wrongly: Modelica-Compliance's test RedeclareMod.

If one class modifies a replaceable component, and a later one redeclares it, omc 1.26 drops the modifier.
"""

from collections.abc import Iterator
from contextlib import suppress

from pybalance.errors import BuildError
from pybalance.toolchains.modelica.source import Class, File, Syntax, identifiers, reachable, read, subtrees, tokens
from pybalance.toolchains.recipe import Recipe


def check(recipe: Recipe) -> None:
    files: list[File] = []
    for library in recipe.libraries:
        with suppress(BuildError):  # omc reports bad syntax
            files += read(library)
    for later in reachable(files, recipe.model):
        for redeclaration in later.find("redeclaration"):
            for component in (
                c for one in subtrees(redeclaration, "one_component") for c in subtrees(one, "component")
            ):
                name, repeated = str(tokens(component)[0]), {path[0] for path in _modified(component)}
                for earlier in _bases(later, files):
                    for path in (path for clause in earlier.find("extends", "component") for path in _modified(clause)):
                        if name in path[:-1] and (lost := path[path.index(name) + 1]) not in repeated:
                            raise BuildError(
                                f"{later.file.place(redeclaration)}: OpenModelica would drop the value that "
                                f"{earlier.name} gives {name}.{lost}, since {name} is redeclared here. "
                                f"Give {lost} its value in the redeclare too."
                            )


def _bases(later: Class, files: list[File]) -> list[Class]:
    """The classes that it is made of."""
    types = [str(name) for each in later.find("type") for name in tokens(each)]
    found = reachable(files, " ".join(identifiers(name)[-1] for name in types), enclosing=False)
    return [each for each in found if each.tree is not later.tree]


def _modified(part: Syntax) -> Iterator[list[str]]:
    """The path of each value that its modifiers give."""
    for modifier in (m for arguments in subtrees(part, "arguments") for m in subtrees(arguments, "modifier")):
        path = identifiers(tokens(modifier, "NAME")[0])
        yield from [path + rest for rest in _modified(modifier)] or [path]
