"""FMU files for other tools."""

import os
import re
import shutil
import zipfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from pybalance import toolchains
from pybalance.cosim.design import Design
from pybalance.cosim.given import check_given
from pybalance.cosim.provision import (
    as_values,
    build_plant,
    given_parameters,
    parameters_of,
    recipe_of,
    unused_parameters,
)
from pybalance.errors import InputError
from pybalance.progress import Progress
from pybalance.results import ownership
from pybalance.results.writing import check_folder, replacing, writing_to
from pybalance.runs.prepare import prepare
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
    check_folder(Path(out))
    for name, design in designs:
        file = Path(out) / f"{name}-{design.run.plant_resolution}.fmu"
        files.append(file.with_stem(f"{file.stem}-{len(files) + 1}") if file in files else file)
        ownership.check_replaceable(files[-1], ownership.fmu)
    for file, (_, design) in zip(files, designs, strict=True):
        built = _with_values(design, progress)
        is_exchange_only = design.switching and built.toolchain == "openmodelica"
        with writing_to(file.parent):
            file.parent.mkdir(parents=True, exist_ok=True)
        with replacing(file) as draft:
            (_without_cosimulation if is_exchange_only else shutil.copyfile)(built.fmu, draft)
    return files


def _with_values(design: Design, progress: bool) -> toolchains.Built:
    """An importer does not set the start values in an FMU's description, so they are compiled in."""
    if ready := design.plant.fmu_at(design.run.plant_resolution):
        raise InputError(f"{design.origin}: plant.fmu names {ready}, so there is nothing to build. Use that file.")
    announce, unused = Progress(progress).announce, []
    for note in design.notes if design.plant.model or design.plant.fmu else ():
        announce(note)
    if given_parameters(design):
        built = build_plant(design, announce)
        check_given(design, built, announce)
        unused = unused_parameters(design, built)
    recipe = replace(recipe_of(design, unused), values=as_values(parameters_of(design, unused)))
    return toolchains.build(recipe, design.plant.toolchain, announce)


def _without_cosimulation(cached: Path, file: Path) -> None:
    """OpenModelica's own co-simulation misses diode events, and gives wrong currents without an error."""
    with zipfile.ZipFile(cached) as source, zipfile.ZipFile(file, "w") as target:
        for entry in source.infolist():
            data = source.read(entry)
            if entry.filename == "modelDescription.xml":
                data = re.sub(rb"<CoSimulation\b.*?</CoSimulation>", b"", data, flags=re.DOTALL)
            target.writestr(entry, data)
