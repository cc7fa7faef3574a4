"""modelDescription.xml for an FMI 2.0 co-simulation FMU."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pybalance.toolchains.backend.model import Model
from pybalance.toolchains.recipe import MODEL_NAME
from pybalance.version import __version__

GENERATOR = "pybalance"


def describe(model: Model, guid: str) -> bytes:
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=MODEL_NAME,
        guid=guid,
        description=model.description,
        generationTool=f"{GENERATOR} {__version__}",
        variableNamingConvention="structured",
    )
    SubElement(
        root,
        "CoSimulation",
        modelIdentifier=MODEL_NAME,
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
    )
    units = sorted({v.unit for v in model.variables if v.unit and v.type == "Real"})
    if units:
        SubElement(root, "UnitDefinitions").extend([Element("Unit", name=unit) for unit in units])
    variables = SubElement(root, "ModelVariables")
    for reference, variable in enumerate(model.variables):
        fixed = variable.causality in ("parameter", "calculatedParameter")
        element = SubElement(
            variables,
            "ScalarVariable",
            name=variable.name,
            valueReference=str(reference),
            causality=variable.causality,
            variability="fixed" if fixed else "continuous" if variable.type == "Real" else "discrete",
        )
        if variable.description:
            element.set("description", variable.description)
        value = SubElement(element, variable.type)
        if variable.unit and variable.type == "Real":
            value.set("unit", variable.unit)
        if variable.start is not None:
            forms = {"Real": variable.start, "Integer": int(variable.start), "Boolean": bool(variable.start)}
            value.set("start", str(forms[variable.type]).lower())
    structure = SubElement(root, "ModelStructure")
    for tag, kinds in (("Outputs", ["output"]), ("InitialUnknowns", ["output", "calculatedParameter"])):
        indices = [k + 1 for k, variable in enumerate(model.variables) if variable.causality in kinds]
        if indices:
            SubElement(structure, tag).extend([Element("Unknown", index=str(k)) for k in indices])
    indent(root)
    return bytes(tostring(root, encoding="UTF-8", xml_declaration=True))
