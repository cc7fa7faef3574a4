"""Run a user's Python file so that it imports the modules beside it, and never another folder's of the same name.

Python keeps one module for each name. So each folder's modules are kept apart here, and take their places in
`sys.modules` whenever that folder's code imports.
"""

import ast
import builtins
import os
import site
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from pybalance.scenario.snapshot import copy_of, is_frozen, original_of

_INSTALLED = (
    sysconfig.get_path("stdlib"),
    *site.getsitepackages(),
    site.getusersitepackages(),
    Path(__file__).parents[1],
)
_LIBRARIES = tuple(f"{folder}{os.sep}" for folder in _INSTALLED)


def run_file(file: Path) -> ModuleType:
    """The file is run anew each time. Its neighbours are, once one of them has been edited."""
    file = original_of(file)
    folder = _folders.get(file.parent)
    if folder is None or (not is_frozen() and folder.is_edited()):
        for gone in [place for place in _folders if not os.path.isdir(copy_of(place))]:
            del _folders[gone]
        folder = _folders[file.parent] = _Folder(file.parent)
    name = f"pybalance_user_{file.stem}"
    spec = spec_from_file_location(name, file, loader=_Loader(name, file, folder))
    assert spec and spec.loader
    module = sys.modules[name] = module_from_spec(spec)
    with folder.importing():
        spec.loader.exec_module(module)
    return module


def import_installed(name: str) -> ModuleType:
    """A module on Python's own path, which has no neighbours."""
    _drop_modules(but=None)
    return import_module(name)


def imported_by(file: Path) -> list[Path]:
    """The neighbours that the file's import statements name, and theirs in turn. No code is run."""
    found = [file]
    for each in found:
        for module in _named_modules(each, file.parent):
            candidates = (module.with_name(f"{module.name}.py"), module / "__init__.py")
            found += [one for one in candidates if one not in found and os.path.isfile(one)]
    return found[1:]


def _named_modules(file: Path, top: Path) -> Iterator[Path]:
    """As paths without a suffix, whether they exist or not."""
    with suppress(OSError, SyntaxError, ValueError, RecursionError, IndexError):  # running it will say what is wrong
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                level, package = getattr(node, "level", 0), getattr(node, "module", None)
                for alias in node.names:
                    place = file.parents[level - 1] if level else top
                    yield from [place] * bool(level)
                    for part in f"{package or ''}.{alias.name}".strip(".").split("."):
                        yield (place := place / part)


class _Folder:
    """The modules of one folder, and of those that its code adds to `sys.path`. It is also their finder."""

    def __init__(self, folder: Path) -> None:
        self.places = [str(folder)]
        self.modules: dict[str, ModuleType] = {}
        self.sources: dict[Path, bytes] = {}  # as they were run
        self._usual: list[str] | None = None  # sys.path, while this folder's code imports

    def is_edited(self) -> bool:
        return any(not os.path.isfile(file) or file.read_bytes() != text for file, text in self.sources.items())

    @contextmanager
    def importing(self) -> Iterator[None]:
        if self._usual is not None:  # a neighbour imports in its turn
            yield
            return
        hidden = self._clear_the_way()
        sys.modules.update({name: module for name, module in self.modules.items() if name not in sys.modules})
        self._usual = usual = sys.path.copy()
        sys.path[:0] = self.places
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            added, self._usual = self._own_places(), None
            self.places = [place for place in added if not str(place).startswith(_LIBRARIES)] or self.places
            self.modules = {name: module for name, module in sys.modules.copy().items() if _owner(module) is self}
            sys.path[:] = usual + [place for place in added if place not in self.places]
            sys.modules.update(hidden)

    def _own_places(self) -> list[str]:
        return list(
            dict.fromkeys(place for place in sys.path if place in self.places or place not in (self._usual or ()))
        )

    def _clear_the_way(self) -> dict[str, ModuleType]:
        """Drop other folders' modules. Returns the calling program's own, which are only hidden for a while."""
        names = set()
        for place in self.places:
            with suppress(OSError):
                names |= {name.removesuffix(".py") for name in os.listdir(place)}
        clashing = {name for name in names - {"__main__"} if self._is_namesake(name)}
        _drop_modules(but=self)
        return {name: sys.modules.pop(name) for name in sys.modules.copy() if name.partition(".")[0] in clashing}

    def _is_namesake(self, name: str) -> bool:
        """Whether the calling program has imported another file of its own under this name."""
        module = sys.modules.get(name)
        file = getattr(module, "__file__", None)
        if not file or _owner(module) or file.startswith(_LIBRARIES):
            return False
        ours = PathFinder.find_spec(name, self.places)
        return bool(ours and ours.origin and os.path.realpath(ours.origin) != os.path.realpath(file))

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if path is not None and _owner(sys.modules.get(name.rpartition(".")[0])) is not self:
            return None
        places = self._own_places() if path is None else list(path)
        for place in places:
            module = Path(place, name.rpartition(".")[2]).absolute()
            for file, inner in ((module / "__init__.py", [str(module)]), (Path(f"{module}.py"), None)):
                if os.path.isfile(copy_of(file)) and not str(file).startswith(_LIBRARIES):
                    loader = _Loader(name, file, self, is_neighbour=True)
                    return spec_from_file_location(name, file, loader=loader, submodule_search_locations=inner)
        bare = PathFinder.find_spec(name, path)  # a folder without __init__.py, unless a real package has its name
        inner = list(bare.submodule_search_locations or ()) if bare and not bare.origin else []
        if inner and os.path.dirname(inner[0]) in places:
            spec = ModuleSpec(name, None, is_package=True, loader_state=self)
            spec.submodule_search_locations = inner
            return spec
        return None

    def import_(self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        """The import statement of this folder's code. Within a function, it may run long after the file did."""
        module = None if level else sys.modules.get(name)
        is_library = module and (getattr(module, "__file__", None) or "").startswith(_LIBRARIES)
        is_ready = _owner(module) is self and not hasattr(module, "__path__")
        if is_library or is_ready or (module and name in sys.builtin_module_names):
            return builtins.__import__(name, globals, locals, fromlist, level)
        with self.importing():
            return builtins.__import__(name, globals, locals, fromlist, level)


_folders: dict[Path, _Folder] = {}


def _drop_modules(but: _Folder | None) -> None:
    for name, module in sys.modules.copy().items():
        if _owner(module) not in (None, but):
            del sys.modules[name]


def _owner(module: object) -> _Folder | None:
    """Without `getattr`, which would wake a module that loads lazily."""
    spec = object.__getattribute__(module, "__dict__").get("__spec__") if issubclass(type(module), ModuleType) else None
    owner = getattr(spec, "loader_state", None)
    return owner if isinstance(owner, _Folder) else None


class _Loader(SourceFileLoader):
    """It compiles the source each time: Python's cache of bytecode misses an edit within the same second."""

    def __init__(self, name: str, file: Path, folder: _Folder, is_neighbour: bool = False) -> None:
        super().__init__(name, str(file))
        self.folder, self.is_neighbour = folder, is_neighbour

    def get_code(self, fullname: str) -> CodeType:
        text = copy_of(Path(self.path)).read_bytes()
        if self.is_neighbour:
            self.folder.sources[Path(self.path)] = text
        return compile(text, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        if self.is_neighbour and module.__spec__:
            module.__spec__.loader_state = self.folder
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self.folder.import_}
        super().exec_module(module)
