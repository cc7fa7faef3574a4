"""Balancing rules. Each is one module here, whose `CONTROLLER` is a subclass of `Controller`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from pybalance import catalogue
from pybalance.controllers import _own
from pybalance.controllers._base import Controller, ControllerOptions
from pybalance.errors import InputError
from pybalance.scenario.section import validate
from pybalance.topologies import Topology

if TYPE_CHECKING:
    from pybalance.design import Design


def controller_names() -> tuple[str, ...]:
    return catalogue.names(__name__)


def controller_class(name: object) -> type[Controller]:
    found: type[Controller] = catalogue.module(__name__, name, "controller.kind").CONTROLLER
    return found


def controller_options(data: dict[str, Any], topology: Topology, folder: Path, own: Any) -> ControllerOptions:
    """The [controller] section. A pair of controller and topology that cannot work is refused."""
    kind = data.get("kind", "mean-difference" if topology.of_kind("bleed", "leg", "string", "pair") else "none")
    if own is not None or (isinstance(kind, str) and (":" in kind or kind.endswith(".py"))):
        return _own.options(data, folder, own)
    chosen = controller_class(kind)
    options = validate(chosen.Options, {**data, "kind": kind}, "controller")
    if reason := chosen.refusal(topology):
        others = [name for name in controller_names() if not controller_class(name).refusal(topology)]
        raise InputError(
            f"controller.kind {kind} cannot drive {topology.name}: {reason}. Choose from: {', '.join(others)}."
        )
    chosen.check(options, topology)
    return options


def make_controller(design: Design) -> Controller:
    if isinstance(design.controller, _own.OwnOptions):
        return _own.OwnController(design)
    return controller_class(design.controller.kind)(design)
