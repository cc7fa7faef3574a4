"""The built-in Modelica compiler. It compiles the equations it is given and knows no circuit."""

import pickle
import subprocess
import sys
from functools import cache
from pathlib import Path

from pybalance.errors import BuildError
from pybalance.native.cache import digest
from pybalance.toolchains.recipe import Recipe

_LARGE = 32  # a structural parameter of this size
_CHILD = """
import gc, pickle, sys
sys.path[:], job = pickle.load(sys.stdin.buffer)
from pybalance.errors import BuildError
from pybalance.toolchains.builtin.package import write_fmu
gc.disable()
try:
    write_fmu(*pickle.loads(job))
except BuildError as error:
    pickle.dump(error, sys.stdout.buffer)
"""


def identity(recipe: Recipe) -> str:
    return _own_digest()


@cache
def _own_digest() -> str:
    files = sorted(f for f in Path(__file__).parent.rglob("*") if f.suffix in (".py", ".c", ".h"))
    return digest(file.read_bytes() for file in files)


def export(recipe: Recipe, fmu: Path) -> None:
    """A large model is compiled in a child process, which Ctrl-C stops at once and whose memory goes with it."""
    if all(value < _LARGE for _, value in recipe.structure):
        from pybalance.toolchains.builtin.package import write_fmu

        return write_fmu(recipe, fmu)
    child = subprocess.run(
        [sys.executable, "-c", _CHILD], input=pickle.dumps((sys.path, pickle.dumps((recipe, fmu)))), capture_output=True
    )
    if child.returncode:
        reason = child.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "it may have run out of memory"
        raise BuildError(f"The compiler stopped while building {recipe.model}: {reason}.")
    if child.stdout:
        raise pickle.loads(child.stdout)
