import zipfile
from pathlib import Path

import fmpy
import pytest

from pybalance.native.compiler import compile_c, fmi_headers


@pytest.fixture(scope="module")
def compile_fmu(tmp_path_factory):
    """A function that makes an FMU of a C file in this folder and the body of its description."""

    def make(source, body):
        folder, binary = tmp_path_factory.mktemp("fmu"), f"Other{fmpy.sharedLibraryExtension}"
        file = Path(__file__).with_name(source)
        assert compile_c(["-shared", "-I", fmi_headers(), str(file), "-lm", "-o", binary], folder) == ""
        head = '<fmiModelDescription fmiVersion="2.0" modelName="Other" guid="1" generationTool="Another tool">'
        with zipfile.ZipFile(folder / "other.fmu", "w") as archive:
            archive.write(folder / binary, f"binaries/{fmpy.platform}/{binary}")
            archive.writestr("modelDescription.xml", f"{head}{body}</fmiModelDescription>")
        return folder / "other.fmu"

    return make
