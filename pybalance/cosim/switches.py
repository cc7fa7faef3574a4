"""What the balancer's switches make of a command: its duty, and the faults that have begun."""

from collections.abc import Callable

import numpy as np

from pybalance.errors import InputError
from pybalance.scenario.faults import Fault
from pybalance.scenario.pack import Floats
from pybalance.topologies import Command, Topology

_BEYOND_FULL = 2.0  # times what a resistor draws from a full cell: a setpoint that keeps its switch on


def check_faults(faults: tuple[Fault, ...], topology: Topology) -> None:
    for number, fault in enumerate(faults, 1):
        if fault.cell and fault.cell > topology.n:
            raise InputError(f"faults[{number}].cell is {fault.cell}, and the pack has {topology.n} cells. Correct it.")
        if fault.kind == "stuck-on" and (fault.index not in resistors_of(topology) or not topology.bleed_loop_ohm):
            raise InputError(
                f"faults[{number}] is stuck-on, which needs one of the library's resistors for each cell, and "
                f'{topology.name} has none. A converter\'s switch that sticks on is kind = "short", with its ohm.'
            )
        if fault.kind in ("stuck-off", "open-wire") and topology.of_kind("output"):
            raise InputError(f"faults[{number}] is {fault.kind}, and {topology.name} has no taps. Remove it.")


def resistors_of(topology: Topology) -> dict[int, int]:
    """The channel of each cell that has a resistor to itself."""
    channels = ((k, topology.channels[k].a) for k in topology.of_kind("bleed"))
    return {port.start: k for k, port in channels if isinstance(port, range) and len(port) == 1}


class Switches:
    """`unloaded` gives each cell's voltage without the balancer's current, and the resistance behind it."""

    def __init__(self, topology: Topology, unloaded: Callable[[], tuple[Floats, Floats]]) -> None:
        self.topology, self._unloaded, self._resistors = topology, unloaded, resistors_of(topology)
        self._converters = topology.of_kind("leg", "string", "pair")
        self.faults: list[Fault] = []
        self._loop_ohm = topology.bleed_loop_ohm or 0.0
        self._bleeds = np.array(topology.of_kind("bleed") if topology.bleed_loop_ohm else [], dtype=int)
        ports = [topology.channels[k].a for k in self._bleeds]
        self._bled = np.array([port.start if isinstance(port, range) else -1 for port in ports], dtype=int)
        self._is_one_each = self._bled.tolist() == list(range(topology.n)) and len(topology.channels) == topology.n

    def needs_parts(self, command: Command) -> bool:
        """Whether its mean would mislead: a converter's loss is not linear, and wires join what is on together."""
        if self.topology.wire_ohm or any(fault.kind == "open-wire" for fault in self.faults):
            return True
        return bool(self._converters) and bool(command.setpoint[self._converters].any())

    def apply(self, command: Command, setpoint: Floats) -> None:
        """Change `setpoint`, which is the command's within the ratings, to what the hardware does."""
        if command.duty is not None:
            if len(self._bleeds) and not command.open_loop:  # a setpoint may ask for more than the resistor draws
                volts, ohm = self._unloaded()
                full_a = volts / (ohm + self._loop_ohm)
                if self._is_one_each and isinstance(command.duty, float) and command.duty < 1:  # the usual case
                    np.minimum(setpoint, full_a, out=setpoint)
                else:
                    full_a = full_a[np.where(self._bled < 0, command.target or 0, self._bled)]
                    is_pulsed = np.broadcast_to(command.duty, setpoint.shape)[self._bleeds] < 1
                    setpoint[self._bleeds] = np.minimum(setpoint[self._bleeds], np.where(is_pulsed, full_a, np.inf))
            setpoint *= command.duty
        if self.faults:
            self._with_faults(command, setpoint)

    def stuck(self) -> dict[int, bool]:
        """By cell, whether its switch is stuck on or off. The later fault holds."""
        return {fault.index: fault.kind == "stuck-on" for fault in self.faults if fault.kind.startswith("stuck")}

    def _with_faults(self, command: Command, setpoint: Floats) -> None:
        topology = self.topology
        stuck = self.stuck()
        cells = {kind: {k for k in stuck if stuck[k] == (kind == "stuck-on")} for kind in ("stuck-on", "stuck-off")}
        cells["open-wire"] = {fault.index for fault in self.faults if fault.kind == "open-wire"}
        for cell in cells["stuck-on"]:
            full_a = topology.pack.ocv_at(np.ones(topology.n))[cell] / self._loop_ohm
            setpoint[self._resistors[cell]] = 1.0 if command.open_loop else _BEYOND_FULL * full_a
        if not (cells["stuck-off"] or cells["open-wire"]):
            return
        runs: dict[int, float] = {}  # resistors that reach the cells only through each other, by cell
        for k in np.flatnonzero(setpoint).tolist():
            path = topology.path(k, int(np.sign(setpoint[k])), command.source, command.target)
            switched = {
                path.selected_source,
                path.selected_target,
                path.source.start if len(path.source) == 1 else None,
            }
            taps = {tap for port in (path.source, path.target) if port for tap in (port.start, port.stop)}
            if switched & cells["stuck-off"]:
                setpoint[k] = 0
            elif taps & cells["open-wire"]:
                if self._resistors.get(path.source.start) == k:
                    runs[path.source.start] = setpoint[k]
                setpoint[k] = 0
        for first in [cell for cell in runs if cell not in cells["open-wire"]]:
            last = next(cell for cell in range(first, topology.n) if cell + 1 not in cells["open-wire"])
            least = min(runs.get(cell, 0.0) for cell in range(first, last + 1))
            setpoint[[self._resistors[cell] for cell in range(first, last + 1)]] = least
