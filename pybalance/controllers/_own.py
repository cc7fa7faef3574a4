"""Users' own controllers: finding them, and translating their transfers."""

import math
import numbers
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict

from pybalance.controllers._base import Controller, ControllerOptions, Setup
from pybalance.errors import InputError, SimulationError
from pybalance.observation import Hardware, Observation, Transfer
from pybalance.scenario.code import describe_error, load_code, resolve_code
from pybalance.scenario.section import validate
from pybalance.topologies import Command, Topology

Answer = Transfer | Iterable[Transfer] | Iterable[float] | None
_OBJECT = "object"


class OwnOptions(ControllerOptions):
    """Further keys go to the class's constructor."""

    model_config = ConfigDict(extra="allow")


def own_options(data: dict[str, Any], folder: Path, own: Any) -> OwnOptions:
    if isinstance(own, str | Path):
        raise InputError(
            f"controller= takes an object, a class or a function, not the name '{own}'. "
            'Give a name as overrides={"controller.kind": ...}.'
        )
    if own is not None:
        kind = f"{_OBJECT}:{getattr(own, '__name__', type(own).__name__)}"
        return validate(
            OwnOptions, {"kind": kind} | {key: data.get(key) for key in ("period_s", "pause_to_measure")}, "controller"
        )
    place, _, name = data["kind"].rpartition(":")
    if place == _OBJECT:
        raise InputError(f"controller.kind: {name} was passed as a Python object. Pass it again with controller=...")
    kind = resolve_code(data["kind"], folder, "controller.kind", "MyController")
    return validate(OwnOptions, {**data, "kind": kind}, "controller")


def _create(options: ControllerOptions, origin: str) -> Any:
    found, keys = load_code(options.kind, f"{origin}: controller.kind"), options.model_extra or {}
    try:
        return found(**keys) if isinstance(found, type) or keys else found
    except (Exception, SystemExit) as error:
        name, cause = options.kind.rpartition(":")[2], describe_error(error)
        raise InputError(f"{origin}: controller {name} could not be set up: {cause}. Correct it.") from error


def _port(cells: range | None, topology: Topology, whole: bool) -> Any:
    if cells is None:
        return "resistor"
    return "string" if whole and len(cells) == topology.n else cells[0] if len(cells) == 1 else cells


def _transfers(topology: Topology) -> tuple[Transfer, ...]:
    transfers = []
    for path in topology.paths:
        channel = topology.channels[path.channel]
        ports = (_port(cells, topology, channel.kind == "string") for cells in (path.source, path.target))
        transfers.append(Transfer(next(ports), next(ports), channel.limit))
    return tuple(transfers)


def hardware_of(setup: Setup) -> Hardware:
    return Hardware(setup.topology.pack.capacity_ah.copy(), setup.period_s, _transfers(setup.topology))


def _cells(port: Any, n: int) -> range | None:
    if isinstance(port, int | np.integer):
        return range(int(port), int(port) + 1)
    if isinstance(port, range):
        return port
    if isinstance(port, str) and port in ("string", "resistor"):
        return range(n) if port == "string" else None
    raise InputError(f"a transfer's port is {port!r}. Use a cell's index from 0, a range, 'string' or 'resistor'.")


def command_of(answer: Answer, topology: Topology) -> Command:
    if answer is None:
        return topology.idle
    items: list[Any] = list(answer) if np.iterable(answer) else [answer]
    if items and topology.channels and topology.channels[0].kind == "output":
        return _shares(items, topology)
    moves: list[tuple[Any, float]] = []
    for transfer in items:
        if not isinstance(transfer, Transfer):
            raise InputError(f"the answer is {answer!r:.80}. Give a pybalance.Transfer, a list of them, or None.")
        source, target = _cells(transfer.source, topology.n), _cells(transfer.target, topology.n)
        current = math.inf if transfer.current_a is None else transfer.current_a
        if not (isinstance(current, float | numbers.Real) and current >= 0):
            raise InputError(
                f"a transfer's current_a is {current!r}. Give a number from 0 up; swap the ports to reverse it."
            )
        if path := None if source is None else topology.find(source, target):
            moves.append((path, min(current, topology.channels[path.channel].limit)))
        elif not (source and source == target and 0 <= source[0] < topology.n):  # as when all cells are equal
            possible = ", ".join(f"{one.source!r} to {one.target!r}" for one in _transfers(topology)[:3])
            raise InputError(
                f"{topology.name} has no path from {_plain(transfer.source)!r} to {_plain(transfer.target)!r}. "
                "Cells count from 0 here; Hardware.transfers lists what is possible"
                + (f", such as {possible}." if possible else ", which is nothing.")
            )
    return topology.command(moves)


def _plain(port: Any) -> Any:
    return int(port) if isinstance(port, np.integer) else port


def _shares(items: list[Any], topology: Topology) -> Command:
    """The outputs are in series, so a cell's share of the load is its share of their voltage."""
    weights = np.array([item if isinstance(item, numbers.Real) else math.nan for item in items], dtype=float)
    if len(weights) != topology.n or not (weights.min() >= 0 and 0 < weights.sum() < math.inf):
        raise InputError(
            f"{topology.name} makes no transfers, but shares out the load, and the answer is {items!r:.80}. "
            f"Give {topology.n} numbers from 0 up, one for each cell and not all 0, or None for equal shares."
        )
    return Command(topology.idle.setpoint * weights / weights.mean())


def _recordable(signals: Any) -> dict[str, Any]:
    """Checked each period, so that a bad signal stops the run at once and does not spoil its result."""
    if not isinstance(signals, dict):
        raise InputError(f"its signals are {signals!r:.80}. Make them a dictionary, or rename that attribute.")
    found = {}
    for name, value in signals.items():
        if not (value is None or isinstance(value, float | str | numbers.Real | np.bool_)):
            try:
                array = np.array(value)
            except (ValueError, TypeError):
                array = np.array(None)
            if array.ndim > 1 or array.dtype.kind not in "fiub":
                raise InputError(f"its signal {name} is {value!r:.80}. Give a number, text, or a flat list of numbers.")
            value = array if array.ndim else array.item()
        found[str(name)] = value
    return found


class OwnController(Controller):
    """`own` is the object that was passed from Python, if any, and `origin` is how errors name the scenario."""

    def __init__(self, setup: Setup, own: Any, origin: str) -> None:
        super().__init__(setup)
        own = _create(self.options, origin) if own is None else own
        self.own = own = self._call(own) if isinstance(own, type) else own
        self.decide = getattr(own, "control", own)
        if not callable(self.decide):
            raise InputError(f"{origin}: the controller has no method control(self, observation). Add one.")
        if hasattr(own, "start"):
            self._call(own.start, hardware_of(setup))

    def _call(self, function: Callable[..., Any], *arguments: Any, time_s: float = 0.0) -> Any:
        try:
            answer = function(*arguments)
            return list(answer) if hasattr(answer, "__next__") else answer
        except (Exception, SystemExit) as error:
            raise SimulationError(f"At t = {time_s:.9g} s, the controller raised {describe_error(error)}.") from error

    def control(self, seen: Observation) -> Command:
        answer = self._call(self.decide, seen, time_s=seen.time_s)
        if (signals := getattr(self.own, "signals", None)) is not None:
            self.signals = _recordable(signals)
        return command_of(answer, self.topology)
