"""The two rules on imports that import-linter cannot state. `make lint` runs this.

- No part of the package imports another part's underscore module, and no module another's underscore name.
- An import inside a function keeps a heavy library out of start-up: it loads one that its module does not.
"""

import ast
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

HEAVY = {"numpy", "pandas", "scipy", "matplotlib", "pydantic", "fmpy", "rumoca", "highspy", "rich", "distributed"}
HEAVY |= {"filelock", "h5py", "pyarrow", "python_calamine", "OMPython", "psutil", "lark"}


def imports_in(node: ast.AST, lazy: bool = False) -> Iterator[tuple[str, int, bool]]:
    """Each imported dotted name, its line, and whether it stands in a function."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        yield from ((prefix + alias.name, node.lineno, lazy) for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from imports_in(child, lazy or isinstance(node, ast.FunctionDef))


def faults(package: Path) -> Iterator[str]:
    files = {
        ".".join(file.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): file
        for file in sorted(package.rglob("*.py"))
    }
    trees = {name: ast.parse(file.read_bytes()) for name, file in files.items()}

    @cache
    def loaded_by(module: str) -> list[str]:
        run = [node for node in trees[module].body if "TYPE_CHECKING" not in ast.unparse(getattr(node, "test", node))]
        return [name for node in run for name, _, lazy in imports_in(node) if not lazy]

    def libraries(name: str, seen: set[str]) -> set[str]:
        """The heavy ones that importing this name loads."""
        parts = name.split(".")
        found = HEAVY & {parts[0]}
        for module in (".".join(parts[: k + 1]) for k in range(len(parts))):
            if module in trees and module not in seen:
                seen.add(module)
                found = found.union(*(libraries(inner, seen) for inner in loaded_by(module)))
        return found

    for module, tree in trees.items():
        for name, line, lazy in imports_in(tree):
            parts = name.split(".")
            private = parts[0] == package.name and any(p.startswith("_") and not p.endswith("__") for p in parts)
            own_part = parts[:2] == module.split(".")[:2]
            if private and not (own_part and (name in trees or not parts[-1].startswith("_"))):
                yield f"{files[module]}:{line}: {name} is private. Import it by a public name of its part."
            if lazy and not libraries(name, set()) - libraries(module, set()):
                yield f"{files[module]}:{line}: importing {name} here keeps no heavy library out. Move it to the top."


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or 0)
