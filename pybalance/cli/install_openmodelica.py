"""pybalance install-openmodelica"""

from pybalance.cli._shared import AsJson, print_json
from pybalance.errors import BuildError
from pybalance.progress import Progress
from pybalance.toolchains.openmodelica.installation import find_omc, version
from pybalance.toolchains.openmodelica.installer import install
from pybalance.toolchains.openmodelica.libraries import standard_library


def command(as_json: AsJson = False) -> None:
    """Install OpenModelica's compiler for this user, with micromamba, mamba or conda."""
    omc, notes = install(Progress(shown=True).announce), []
    if (used := find_omc()) != omc:
        notes.append(f"pybalance uses {used} instead, for as long as OPENMODELICAHOME or the PATH leads to it.")
    try:
        standard_library()
    except BuildError as missing:
        notes.append(f"pybalance's own plants need nothing more, but yours may. {missing}")
    if as_json:
        print_json({"omc": str(omc), "version": version(omc), "notes": notes})
    else:
        print(f"OpenModelica {version(omc)} is installed at {omc}.", *notes, sep="\n")
