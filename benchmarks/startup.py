"""The demo's whole command, against importing the libraries that it stands on."""

import subprocess
import sys
import tempfile

from benchmarks.timing import fastest, table


def _seconds(*arguments: str) -> float:
    return fastest(lambda: subprocess.run([sys.executable, *arguments], capture_output=True, check=True), repeats=6)


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        demo = _seconds("-m", "pybalance", "run", "ma-bench", "--out", folder)
    imports = [_seconds("-c", f"import numpy, pandas, fmpy, {name}") for name in ("matplotlib.pyplot", "matplotlib")]
    table(
        ["demo, s", "÷ imports, with matplotlib.pyplot", "÷ imports, with bare matplotlib"],
        [[demo, *(demo / s for s in imports)]],
    )
