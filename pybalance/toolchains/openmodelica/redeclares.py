"""Refuse the one thing that omc is known to flatten wrongly: Modelica-Compliance's test RedeclareMod.

If one class modifies a replaceable component, and a later one redeclares it, omc 1.26 drops the modifier.
"""

from collections.abc import Iterator
from contextlib import suppress

from pybalance.errors import BuildError
from pybalance.toolchains.modelica.source import (
    Class,
    File,
    Syntax,
    identifiers,
    reachable,
    read,
    subtrees,
    tokens,
    type_name,
)
from pybalance.toolchains.recipe import Recipe


def check(recipe: Recipe) -> None:
    files: list[File] = []
    for library in recipe.libraries:
        with suppress(BuildError):  # omc reports bad syntax
            files += read(library)
    for later in (used := reachable(files, recipe.model)):
        for new in later.find("one_component"):
            (component,) = subtrees(new, "component")
            name, repeated = str(tokens(component)[0]), {path[0] for path in _modified(component)}
            for earlier in _bases(later, used):
                for path in (path for clause in earlier.find("extends", "component") for path in _modified(clause)):
                    if name in path[:-1] and (lost := path[path.index(name) + 1]) not in repeated:
                        raise BuildError(
                            f"{later.file.place(new)}: OpenModelica would drop the value that {earlier.name} gives "
                            f"{name}.{lost}, since {name} is redeclared here. Give {lost} its value here too."
                        )


def _bases(later: Class, used: list[Class]) -> list[Class]:
    """The classes that it is made of."""
    found = [later]
    for each in found:
        types = set(map(type_name, each.find("extends", "components", "short_class")))
        found += [other for other in used if other.name in types and other not in found]
    return found[1:]


def _modified(part: Syntax) -> Iterator[list[str]]:
    """The path of each value that its modifiers give."""
    for modifier in (m for arguments in subtrees(part, "arguments") for m in subtrees(arguments, "modifier")):
        path = identifiers(tokens(modifier, "NAME")[0])
        yield from [path + rest for rest in _modified(modifier)] or [path]
