"""What reaches a BMS's sensors, where that is not the truth: through tap wires, in a pause, and after a fault.

The estimator's noise, offsets and steps come after this.
"""

import numpy as np

from pybalance.cosim.design import Design
from pybalance.cosim.plant import Plant
from pybalance.cosim.switches import resistors_of
from pybalance.observation import Observation
from pybalance.topologies import Command


def wiring_of(design: Design, plant: Plant) -> "Wiring | None":
    """None where the sensors get the truth."""
    has_faults = any(fault.kind in ("open-wire", "sensor-offset") for fault in design.faults)
    return Wiring(design, plant) if design.pauses or design.topology.wire_ohm or has_faults else None


class Wiring:
    def __init__(self, design: Design, plant: Plant) -> None:
        self.plant, self._pauses, self._resistors = plant, design.pauses, resistors_of(design.topology)
        # A wire carries the difference of its two cells' balancing currents, and a reading spans two wires.
        self._wire_ohm = design.topology.wire_ohm * np.array([-1.0, 2.0, -1.0]) if design.topology.wire_ohm else None

    def read(self, seen: Observation, command: Command) -> float:
        """Change `seen`, which was taken under `command`. Returns the fault of the current sensor."""
        plant, offset_a = self.plant, 0.0
        if self._pauses:
            if command is not plant.topology.idle or plant.switches.faults:
                self._pause(seen)
        elif self._wire_ohm is not None:
            seen.voltage_v -= np.convolve(plant.current - plant.load_a, self._wire_ohm)[1:-1]
        if faults := plant.switches.faults:
            for cell in sorted({fault.index for fault in faults if fault.kind == "open-wire"}, reverse=True):
                self._float(seen, cell, command)
            for fault in faults:
                offset_a += fault.offset_a or 0.0
                if fault.offset_v:
                    seen.voltage_v[fault.index] += fault.offset_v
            seen.pack_current_a += offset_a
            seen.current_a += offset_a
        return offset_a

    def _pause(self, seen: Observation) -> None:
        """It is too short for anything but the drop in the resistances to go. A stuck switch does not open."""
        plant = self.plant
        seen.voltage_v, ohm = plant.unloaded()
        seen.current_a.fill(plant.load_a)
        if plant.switches.faults and (stuck := [cell for cell, is_on in plant.switches.stuck().items() if is_on]):
            left_a = np.zeros(plant.n)
            left_a[stuck] = plant.current[stuck] - plant.load_a
            seen.current_a += left_a
            seen.voltage_v -= ohm * left_a
            if self._wire_ohm is not None:
                seen.voltage_v -= np.convolve(left_a, self._wire_ohm)[1:-1]

    def _float(self, seen: Observation, cell: int, command: Command) -> None:
        """The monitor's own input current pulls an open tap down to the next; a resistor pulls harder."""
        stuck = self.plant.switches.stuck()

        def is_on(k: int) -> bool:
            return stuck.get(
                k, k in self._resistors and not self._pauses and bool(command.setpoint[self._resistors[k]])
            )

        volts, share = seen.voltage_v, (0.5 if is_on(cell) else 1.0) if is_on(cell - 1) else 0.0
        both_v = volts[max(cell - 1, 0) : cell + 1].sum()
        volts[cell] = share * both_v
        if cell:
            volts[cell - 1] = both_v - volts[cell]
