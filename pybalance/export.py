"""FMU files for other tools."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

from pybalance.cosim.fmu import flat_parameters
from pybalance.cosim.provision import build_plant, parameters_of
from pybalance.design import Design, prepare
from pybalance.errors import InputError
from pybalance.progress import Progress
from pybalance.scenario.source import ScenarioLike
from pybalance.topologies import topology_names

EXAMPLE_PACK = {"soc": [0.76, 0.72, 0.70, 0.65, 0.62, 0.58], "capacity_ah": 2.2, "r0_ohm": 0.02}


def build(
    scenarios: ScenarioLike | Iterable[ScenarioLike],
    out: str | os.PathLike[str],
    *,
    resolution: str | None = None,
    toolchain: str | None = None,
    progress: bool = False,
) -> list[Path]:
    """Write each scenario's plant as an FMU whose parameters start at the scenario's values.

    Without scenarios: every topology on six cells, at both resolutions unless one is named.
    """
    overrides = {"plant.toolchain": toolchain} if toolchain else {}
    chosen = [scenarios] if isinstance(scenarios, str | os.PathLike | dict) else list(scenarios)
    designs = [
        (Path(one).stem if isinstance(one, str | os.PathLike) else "scenario", prepare(one, overrides, resolution))
        for one in chosen
    ]
    for name in () if chosen else topology_names():
        example = {"pack": {**EXAMPLE_PACK, "ocv": {"polynomial": [0.9, 3.3]}}, "balancer": {"topology": name}}
        designs += [
            (name, prepare(example, overrides, one))
            for one in ([resolution] if resolution else ["averaged", "switching"])
        ]
    files: list[Path] = []
    for name, design in designs:
        file = Path(out) / f"{name}-{design.run.resolution}.fmu"
        files.append(file.with_stem(f"{file.stem}-{len(files) + 1}") if file in files else file)
        _write(design, build_plant(design, Progress(progress).announce).fmu, files[-1])
    return files


def _write(design: Design, cached: Path, file: Path) -> None:
    draft = file.with_suffix(".draft")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(cached) as source, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as target:
            for entry in source.infolist():
                data = source.read(entry)
                target.writestr(entry, _with_starts(data, design) if entry.filename == "modelDescription.xml" else data)
        draft.replace(file)
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error.strerror or error}. Choose another --out folder.") from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def _with_starts(description: bytes, design: Design) -> bytes:
    root, values = ElementTree.fromstring(description), flat_parameters(parameters_of(design))
    for variable in root.iter("ScalarVariable"):
        if (real := variable.find("Real")) is not None and variable.attrib["name"] in values:
            real.set("start", repr(float(values[variable.attrib["name"]])))
    return bytes(ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True))
