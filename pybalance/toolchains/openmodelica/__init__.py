"""OpenModelica, the reference compiler."""

import shutil
import tempfile
from pathlib import Path

from pybalance.errors import BuildError
from pybalance.native.cache import digest
from pybalance.toolchains.openmodelica.installation import find_omc, version
from pybalance.toolchains.openmodelica.messages import explain
from pybalance.toolchains.openmodelica.session import evaluate, load, quoted
from pybalance.toolchains.recipe import MODEL_NAME, Recipe

# CVODE is for tools that co-simulate the FMU: the default is one Euler step a call. Less strict tearing divides by
# parameters, such as a resistance that a scenario may set to 0.
_OPTIONS = "--fmiFlags=s:cvode --tearingStrictness=veryStrict"

# Most of the generated C runs once, and optimising it takes most of a build.
_CMAKE = f"""\
set(CMAKE_C_FLAGS_RELWITHDEBINFO "-O1 -DNDEBUG" CACHE STRING "")
foreach(part init_fmu FMU 06inz 08bnd 14lnz)
  set_source_files_properties("${{CMAKE_SOURCE_DIR}}/{MODEL_NAME}_${{part}}.c" PROPERTIES COMPILE_OPTIONS -O0)
endforeach()
"""


def identity() -> str:
    return digest(part.encode() for part in (version(find_omc()), _OPTIONS, _CMAKE))


def export(recipe: Recipe, fmu: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="pybalance-omc-") as name:
        folder = Path(name).resolve()
        (folder / "flags.cmake").write_text(_CMAKE)
        build = (
            f'buildModelFMU({MODEL_NAME}, version="2.0", fmuType="me_cs", fileNamePrefix="{MODEL_NAME}", '
            'platforms={"static"})'
        )
        steps = [f"setCommandLineOptions({quoted(_OPTIONS)})", *map(load, recipe.libraries)]
        steps += [f"loadString({quoted(recipe.wrapper())})", build]
        answers = evaluate(steps, folder, {"CMAKE_TOOLCHAIN_FILE": str(folder / "flags.cmake")})
        if not (folder / f"{MODEL_NAME}.fmu").is_file():
            raise BuildError(explain(recipe.model, [answer.messages for answer in answers]))
        shutil.move(folder / f"{MODEL_NAME}.fmu", fmu)
