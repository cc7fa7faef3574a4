"""The controller that a scenario names: a rule of `controllers`, the planner of `optimum`, or a user's code."""

from pathlib import Path
from typing import Any

from pybalance import catalogue, controllers
from pybalance.controllers import Controller, ControllerOptions, OwnController, OwnOptions, own_options
from pybalance.cosim.design import Design
from pybalance.errors import InputError
from pybalance.firmware.controller import Firmware
from pybalance.firmware.options import FirmwareOptions, firmware_options
from pybalance.native.forms import form_of
from pybalance.optimum.controller import Optimal
from pybalance.scenario.code import is_own
from pybalance.scenario.section import validate
from pybalance.topologies import Topology

_OPTIMAL = "optimal"


def controller_names() -> tuple[str, ...]:
    return tuple(sorted([*catalogue.names(controllers.__name__), _OPTIMAL]))


def controller_class(name: object) -> type[Controller]:
    if name == _OPTIMAL:
        return Optimal
    return catalogue.module(controllers.__name__, name, "controller.kind", offered=controller_names()).CONTROLLER


def controller_options(data: dict[str, Any], topology: Topology, folder: Path, own: Any) -> ControllerOptions:
    """The [controller] section. A pair of controller and topology that cannot work is refused."""
    kind = data.get("kind", "mean-difference" if topology.of_kind("bleed", "leg", "string", "pair") else "none")
    if own is None and form_of(kind):
        return firmware_options(data, folder)
    if own is not None or is_own(kind):
        return own_options(data, folder, own)
    if isinstance(kind, list) or (isinstance(kind, str) and Path(kind).suffix):
        raise InputError(
            f"controller.kind cannot be {kind!r}. Name your own code as file.py:Class, as a .c file or a list of them, "
            "or as a shared library or an FMU."
        )
    chosen = controller_class(kind)
    options = validate(chosen.Options, {**data, "kind": kind}, "controller")
    if reason := chosen.refusal(topology):
        others = [name for name in controller_names() if not controller_class(name).refusal(topology)]
        raise InputError(
            f"controller.kind {kind} cannot drive {topology.name}: {reason}. Choose from: {', '.join(others)}."
        )
    options = chosen.filled(options, topology)
    chosen.check(options, topology)
    return options


def controller_notes(options: ControllerOptions, topology: Topology) -> list[str]:
    is_built_in = options.kind in controller_names() and not isinstance(options, OwnOptions)
    return list(controller_class(options.kind).notes_before(options, topology)) if is_built_in else []


def make_controller(design: Design) -> Controller:
    if isinstance(design.controller, FirmwareOptions):
        return Firmware(design.controller_setup, design.duration_s, design.origin)
    if isinstance(design.controller, OwnOptions):
        return OwnController(design.controller_setup, design.own_controller, design.origin)
    if design.controller.kind == _OPTIMAL:
        return Optimal(design)  # it measures the plant, so it needs the whole design
    return controller_class(design.controller.kind)(design.controller_setup)
