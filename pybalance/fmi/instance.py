"""How an FMU is stepped, chosen from its own description."""

from pathlib import Path

from pybalance.errors import InputError
from pybalance.fmi.exchange import ExchangeFmu
from pybalance.fmi.fmu import Fmu, describe, is_ours
from pybalance.fmi.foreign import ForeignFmu
from pybalance.fmi.openmodelica import OpenModelicaFmu


def instantiate(folder: Path, label: str) -> Fmu:
    """Model exchange where it is offered, since there we locate the events ourselves."""
    description, _ = describe(folder)
    from_openmodelica = "OpenModelica" in (description.generationTool or "")
    if description.modelExchange and from_openmodelica:
        return OpenModelicaFmu(folder, label, description.modelExchange.modelIdentifier)
    if description.modelExchange:
        return ExchangeFmu(folder, label)
    if from_openmodelica:
        raise InputError(
            f"{label} is from OpenModelica and offers only co-simulation, in which it misses the moment when a diode "
            "turns off and gives wrong currents without an error. Export it with model exchange: FMI type me or me_cs."
        )
    if not description.coSimulation.canHandleVariableCommunicationStepSize:
        raise InputError(
            f"{label} takes only steps of one length, and gate edges and load steps fall anywhere. "
            "Export it with variable communication steps, or for model exchange."
        )
    return (Fmu if is_ours(description) else ForeignFmu)(folder, label)
