"""The Modelica libraries that omc loads by itself when a model names them. They are read here without starting omc."""

import os
import re
import sys
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from pybalance.errors import BuildError
from pybalance.native.cache import digest
from pybalance.toolchains.recipe import STRING_OR_COMMENT, Recipe, sources

STANDARD_LIBRARY = ("Modelica", "ModelicaServices", "Complex")

Stamp = tuple[str, int, int]  # a file's path, size and time of change


def folders() -> list[Path]:
    """Where omc looks: OPENMODELICALIBRARY, or else the user's own folder."""
    chosen = [Path(part).absolute() for part in os.environ.get("OPENMODELICALIBRARY", "").split(os.pathsep) if part]
    home = os.environ.get("APPDATA", "~") if sys.platform == "win32" else "~"
    return chosen or [Path(os.path.expanduser(home), ".openmodelica", "libraries")]


def search_path() -> str:
    """`folders()` as OPENMODELICALIBRARY, spelt so that omc stays off the network.

    omc downloads its index of packages if the user's folder is on the path and holds none. It compares the text of
    the paths, and so does not recognise that folder with a dot at its end.
    """
    indexed = {folder: os.path.isfile(folder / "index.json") for folder in folders()}
    return os.pathsep.join(f"{folder.as_posix()}/{'' if has else '.'}" for folder, has in indexed.items())


def installed(places: Iterable[Path]) -> dict[str, list[Path]]:
    """Each library's folders or files. Their names may end in a version, as in `Modelica 4.1.0`."""
    found: dict[str, list[Path]] = {}
    for place in places:
        for entry in sorted(place.glob("*")) if os.path.isdir(place) else ():
            if os.path.isfile(entry if entry.suffix == ".mo" else entry / "package.mo"):
                found.setdefault(entry.name.removesuffix(".mo").partition(" ")[0], []).append(entry)
    return found


def standard_library() -> list[Path]:
    """The installed versions of the Modelica Standard Library. There is at least one."""
    found = installed(folders())
    if missing := [name for name in STANDARD_LIBRARY if name not in found]:
        lacks = f"lacks {' and '.join(missing)}" if "Modelica" in found else "is not installed"
        raise BuildError(
            f"The Modelica Standard Library {lacks}. Download a release from "
            "https://github.com/modelica/ModelicaStandardLibrary/releases, and put its Modelica, ModelicaServices "
            f"and Complex.mo in {folders()[0]}; or have omc run a script with the line: installPackage(Modelica);"
        )
    return found["Modelica"]


def fingerprint(recipe: Recipe) -> str:
    """It changes with every installed library that the recipe names, and with those that they name in turn."""
    beside = [library.parent for library in recipe.libraries if library.is_dir()]  # omc looks there for `uses`
    available = installed([*folders(), *beside])
    names = frozenset(available)
    texts = [recipe.wrapper().encode(), *(file.read_bytes() for file in sources(recipe.libraries))]
    waiting, parts = _named(names, texts), dict[str, list[str]]()
    while waiting:
        name = waiting.pop()
        parts[name] = []
        for library in available[name]:
            if library not in recipe.libraries:
                contents, named = _read(str(library), _stamps(library), names - {name})
                parts[name].append(f"{library.name} {contents}")
                waiting |= named - parts.keys()
    return digest(part.encode() for name in sorted(parts) for part in parts[name])


def _named(names: frozenset[str], texts: Iterable[bytes]) -> set[str]:
    """Those of `names` that stand in the code, outside its strings and comments."""
    found: set[str] = set()
    for text in texts:
        if suspects := [name for name in names - found if os.fsencode(name) in text]:
            words = set(re.findall(rb"\w+", re.sub(STRING_OR_COMMENT.encode(), b" ", text)))
            found.update(name for name in suspects if os.fsencode(name) in words)
    return found


def _stamps(library: Path) -> tuple[Stamp, ...]:
    files = [str(library)] if library.is_file() else []
    for folder, inner, names in os.walk(library, followlinks=True):
        inner[:] = [name for name in inner if not name.startswith(".")]
        files += [os.path.join(folder, name) for name in names if not name.startswith(".")]
    readable = ((file, os.stat(file)) for file in sorted(files) if os.access(file, os.R_OK))
    return tuple((file, status.st_size, status.st_mtime_ns) for file, status in readable)


@lru_cache(maxsize=32)
def _read(library: str, stamps: tuple[Stamp, ...], others: frozenset[str]) -> tuple[str, set[str]]:
    """A library's digest, and the other libraries that it names. Of its resources, only the stamps count."""
    texts = {file: Path(file).read_bytes() for file, _, _ in stamps if file.endswith(".mo")}
    parts = (os.fsencode(file[len(library) :]) + texts.get(file, f"{size} {ns}".encode()) for file, size, ns in stamps)
    return digest(parts), _named(others, texts.values())
