"""Mend the description in an FMU that omc has written, so that other tools accept it."""

import zipfile
from pathlib import Path
from xml.etree import ElementTree


def copy_mended(built: Path, fmu: Path) -> None:
    with zipfile.ZipFile(built) as source, zipfile.ZipFile(fmu, "w") as target:
        for entry in source.infolist():
            data = source.read(entry)
            target.writestr(entry, _mended(data) if entry.filename == "modelDescription.xml" else data)


def _mended(text: bytes) -> bytes:
    """omc can list an output that is also a state twice among the derivatives, and not among the outputs."""
    root = ElementTree.fromstring(text)
    for derivatives in root.iterfind("ModelStructure/Derivatives"):
        derivatives[:] = list({unknown.get("index"): unknown for unknown in derivatives}.values())
    variables = enumerate(root.iterfind("ModelVariables/ScalarVariable"), 1)
    indices = [str(index) for index, variable in variables if variable.get("causality") == "output"]
    for structure in root.iterfind("ModelStructure") if indices else ():
        if (outputs := structure.find("Outputs")) is None:
            structure.insert(0, outputs := ElementTree.Element("Outputs"))
        listed = {unknown.get("index"): unknown for unknown in outputs}
        outputs[:] = [listed.get(index, ElementTree.Element("Unknown", index=index)) for index in indices]
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True)
