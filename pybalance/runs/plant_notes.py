"""What a run's figures would hide about a user's plant: values that it did not take, and accounts that are wrong."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pybalance.cosim.loop import SAMPLES_OF_TIME, Loop
from pybalance.cosim.provision import overridden, unused_parameters

_OPEN_BOOKS = 0.01  # of the loss: a residual beyond this gets a note
_ROUNDING = 1e-5  # of the energy that passed, which the solver's error may reach


def plant_notes(loop: Loop, accounts: Mapping[str, Any]) -> list[str]:
    """`accounts` has the summary's energies, which are None after a failure."""
    design, notes = loop.design, [loop.built.note] if loop.built.note else []
    if loop.built.samples_time and not design.switching:
        notes.append(
            f"{design.plant_name} uses time outside a relation, which OpenModelica's own FMU can only sample. A pulse "
            f"shorter than {design.period_s / SAMPLES_OF_TIME / 2:.3g} s may be missed. "
            "Lower controller.period_s to check."
        )
    for name, value in overridden(design).items():
        shown = "" if np.ndim(value) else f", {value:g},"
        notes.append(f"The scenario's {name}{shown} replaces the value that {design.plant_name} gives it.")
    for name in unused_parameters(design, loop.built):
        if name in (design.plant.parameters or ()):
            notes.append(f"plant.parameters.{name} is not used: {design.plant_name} has no such parameter.")
    if design.own_equations and accounts["loss_j"] is not None and (fault := fault_in_books(accounts)):
        notes.append(f"The books of {design.plant_name} {fault}")
    return notes


def fault_in_books(accounts: Mapping[str, Any]) -> str | None:
    """Why the loss cannot be right, in words that continue "The books of this plant"."""
    loss_j, residual_j = accounts["loss_j"], accounts["energy_residual_j"]
    passed_j = max(accounts["energy_moved_j"], abs(accounts["load_energy_j"]))
    slack_j = _OPEN_BOOKS * abs(loss_j) + _ROUNDING * passed_j + 1e-12
    doubt = f"so the loss of {loss_j:.3g} J is not to be trusted"
    if abs(residual_j) > slack_j:
        return (
            f"do not close: {abs(residual_j):.3g} J are {'unaccounted for' if residual_j > 0 else 'counted too much'}, "
            f"{doubt}. Report all heat once in balancerLoss, and all stored energy in balancerStored; "
            "a cell of your own has lossPower and stored."
        )
    part, least_j = min(accounts["losses_j"].items(), key=lambda item: item[1])
    if least_j < -slack_j:
        return f"show a negative heat of {least_j:.3g} J in {part}, {doubt}. Check the signs of its currents."
    return None
