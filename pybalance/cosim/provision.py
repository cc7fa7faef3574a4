"""From a design to its plant's FMU and parameters."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pybalance.cosim.conformance import check_interface, check_structure
from pybalance.cosim.design import Design
from pybalance.errors import InputError
from pybalance.fmi.fmu import Fmu
from pybalance.fmi.instance import instantiate
from pybalance.resources import LIBRARY
from pybalance.scenario.cell import OCV_POINTS, OCV_TERMS, RESISTANCE_POINTS, Ocv
from pybalance.scenario.pack import Floats, Pack
from pybalance.toolchains import Built, Recipe, build
from pybalance.toolchains.ready import adopt

_LEAST_PAIR_OHM = 1e-12  # an RC pair that only some cells have


def recipe_of(design: Design) -> Recipe:
    plant, resolution = design.plant, design.run.resolution
    model = plant.model_at(resolution) or f"PyBalance.Plants.{design.topology.package}.{resolution.capitalize()}"
    own = plant.files() if plant.model_at(resolution) else []
    libraries = (Path(plant.library or LIBRARY), *map(Path, own))
    return Recipe(model, tuple(_structure(design).items()), libraries, switching=design.switching)


def build_plant(design: Design, announce: Callable[[str], None] | None = None) -> Built:
    if file := design.plant.fmu_at(design.run.resolution):
        return adopt(Path(file))
    return build(recipe_of(design), design.plant.toolchain, announce)


def open_plant(design: Design, built: Built) -> Fmu:
    """An initialised instance."""
    plant, resolution = design.plant, design.run.resolution
    ready = plant.fmu_at(resolution)
    own = ready or plant.model_at(resolution)
    fmu = instantiate(built.unpacked, f"The plant {own}" if own else f"The {design.topology.name} plant")
    try:
        parameters = parameters_of(design)
        if own or plant.library or plant.parameters:
            check_interface(design, fmu, parameters)
        if ready:
            _set_structure(design, fmu)
        fmu.initialise(parameters | extra_parameters(design, fmu))
        if ready:
            check_structure(fmu, _structure(design))
    except BaseException:
        fmu.close()
        raise
    return fmu


def parameters_of(design: Design) -> dict[str, Any]:
    """The Real parameters that the scenario sets."""
    return _library_parameters(design) | {
        name: value for name, value in (design.plant.parameters or {}).items() if name not in _structure(design)
    }


def extra_parameters(design: Design, fmu: Fmu) -> dict[str, Any]:
    """Those of plant.parameters that are Real in this FMU, however the scenario writes them."""
    given = design.plant.parameters or {}
    whole = {name for name in given if name in fmu.variables and fmu.variables[name].type != "Real"}
    return {name: v for name, v in given.items() if name not in whole}


def _library_parameters(design: Design) -> dict[str, Any]:
    topology = design.topology
    own = topology.switching_parameters(design.open_loop) if design.switching else topology.averaged_parameters()
    return _pack_parameters(design.pack) | topology.parameters() | own


def _structure(design: Design) -> dict[str, int | bool]:
    """The Integer and Boolean parameters, which are compiled in."""
    pack, topology = design.pack, design.topology
    structure: dict[str, int | bool] = {"n": pack.n, "nPairs": pack.pairs, "nCurves": len(pack.ocv)}
    structure["varyingResistance"] = any(shape is not None for shape in pack.shape)
    structure |= topology.structure() | ({} if design.switching else topology.averaged_structure())
    for name, value in (design.plant.parameters or {}).items():
        if name in structure:
            raise InputError(f"{design.origin}: plant.parameters.{name} follows from [pack] and [balancer]. Remove it.")
        if isinstance(value, int) and name not in _library_parameters(design):
            structure[name] = value
    return structure


def _set_structure(design: Design, fmu: Fmu) -> None:
    """In a ready FMU, those that its tool has left settable."""
    for name, value in _structure(design).items():
        if (variable := fmu.variables.get(name)) and variable.causality == "parameter" and variable.type != "Real":
            fmu.check(fmu.writer([name], np.array([value], dtype=np.int32))())


def _pack_parameters(pack: Pack) -> dict[str, Any]:
    polynomials, socs, voltages = map(np.concatenate, zip(*map(_padded_curve, pack.ocv), strict=True))
    values = {
        "soc0": pack.soc,
        "capacity": 3600 * pack.capacity_ah,
        "selfDischarge": pack.self_discharge_a,
        "r0": pack.resistance_ohm[0],
        "ocvPolynomial": polynomials,
        "ocvSoc": socs,
        "ocvVoltage": voltages,
    }
    for k in range(1, pack.pairs + 1):
        values[f"r{k}"] = np.maximum(pack.resistance_ohm[k], _LEAST_PAIR_OHM)
        values[f"c{k}"], values[f"v{k}0"] = pack.capacitance_f[k - 1], pack.pair_voltage_v[k - 1]
    if any(shape is not None for shape in pack.shape):
        shapes: list[tuple[Any, Any]] = [shape or (np.array([0.5]), np.ones(1)) for shape in pack.shape]
        # Points before SOC 0 and beyond SOC 1 pad each table to its fixed size, and keep it flat there.
        grids = [np.concatenate([[-1], soc, 2 + np.arange(RESISTANCE_POINTS + 3 - len(soc))]) for soc, _ in shapes]
        values["shapeSoc"] = np.concatenate(grids)
        values["shapeFactor"] = np.concatenate([np.interp(g, *shape) for g, shape in zip(grids, shapes, strict=True)])
    return values


def _padded_curve(ocv: Ocv) -> tuple[Floats, Floats, Floats]:
    """Curves are padded to a fixed size, so that another curve needs no other FMU."""
    if ocv.polynomial:
        return np.pad(ocv.polynomial, (OCV_TERMS - len(ocv.polynomial), 0)), np.zeros(OCV_POINTS), np.zeros(OCV_POINTS)
    assert ocv.soc and ocv.voltage_v
    beyond = ocv.soc[-1] + 0.01 * np.arange(1, OCV_POINTS + 1 - len(ocv.soc))
    return np.zeros(OCV_TERMS), np.concatenate([ocv.soc, beyond]), np.concatenate([ocv.voltage_v, ocv.at(beyond)])
