"""From a flat model to an FMU. It compiles the equations it is given, and knows no circuit."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from pybalance.errors import BuildError
from pybalance.native.cache import digest
from pybalance.toolchains import modelica
from pybalance.toolchains.backend.linking import compiled_runtime
from pybalance.toolchains.modelica.flat import Flat
from pybalance.toolchains.recipe import Recipe

_LARGE = 32  # a structural parameter of this size
_CHILD = """
import gc, pickle, sys
sys.path[:], job = pickle.load(sys.stdin.buffer)
from pybalance.errors import BuildError
from pybalance.toolchains.backend.package import write_fmu
gc.disable()
try:
    write_fmu(*pickle.loads(job))
except BuildError as error:
    pickle.dump(error, sys.stdout.buffer)
"""


@cache
def identity(front_end: Path) -> str:
    """It changes with the code of the back end, and of the front end in that folder."""
    folders = (Path(__file__).parent, Path(modelica.__file__).parent, front_end)
    files = (f for folder in folders for f in sorted(folder.rglob("*")) if f.suffix in (".py", ".c", ".h", ".lark"))
    return digest(file.read_bytes() for file in files)


@contextmanager
def runtime_under_way() -> Iterator[None]:
    """The first build on a machine compiles the runtime, while the model is flattened."""
    pool = ThreadPoolExecutor(1)
    pool.submit(compiled_runtime)  # a failure shows again where the runtime is needed
    try:
        yield
    finally:
        pool.shutdown(wait=False)


def export(flatten: Callable[[], Flat], recipe: Recipe, fmu: Path, only_if_fast: bool = False) -> None:
    """A large model is compiled in a child process, which Ctrl-C stops at once and whose memory goes with it.

    With `only_if_fast`, a model that is not linear in each switch state is unsupported.
    """
    job = (flatten, recipe, fmu, only_if_fast)
    if all(value < _LARGE for _, value in recipe.structure):
        from pybalance.toolchains.backend.package import write_fmu

        return write_fmu(*job)
    child = subprocess.run(
        [sys.executable, "-c", _CHILD], input=pickle.dumps((sys.path, pickle.dumps(job))), capture_output=True
    )
    if child.returncode:
        reason = child.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "it may have run out of memory"
        raise BuildError(f"The compiler stopped while building {recipe.model}: {reason}.")
    if child.stdout:
        raise pickle.loads(child.stdout)
