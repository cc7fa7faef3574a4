"""Build and run a small model whose result is the variable `y`."""

import fmpy

from pybalance.fmi.instance import instantiate
from pybalance.toolchains import Recipe, build


def built_from(text, folder, toolchain, model="M", values=()):
    file = folder / f"{model}.mo"
    file.write_bytes(text if isinstance(text, bytes) else text.encode())
    return build(Recipe(model, (), (file,), values=tuple(values)), toolchain)
