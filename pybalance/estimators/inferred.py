"""The balancer's current in each cell, as a BMS without sensors for it works it out from its own command."""

import numpy as np

from pybalance.scenario.pack import Floats
from pybalance.topologies import Command, Topology


class InferredCurrents:
    """It knows the resistors' values and `balancer.efficiency`. It knows of no other loss, and of no fault."""

    def __init__(self, topology: Topology) -> None:
        self.topology, self._efficiency = topology, topology.options.efficiency or 1.0
        self._loop_ohm = topology.bleed_loop_ohm or 1e-9  # a user's resistor draws what it is asked

    def of(self, command: Command, voltage_v: Floats) -> Floats:
        """Positive discharges."""
        topology, current_a = self.topology, np.zeros(len(voltage_v))
        setpoint = np.minimum(np.maximum(command.setpoint, topology.lower), topology.upper)
        duty = np.broadcast_to(1.0 if command.duty is None else command.duty, setpoint.shape)
        for k in np.flatnonzero(setpoint).tolist():
            path, size = (
                topology.path(k, 1 if setpoint[k] > 0 else -1, command.source, command.target),
                abs(setpoint[k]),
            )
            source = slice(path.source.start, path.source.stop)
            if path.target is None:
                current_a[source] += duty[k] * min(size, max(voltage_v[source].sum(), 0.0) / self._loop_ohm)
                continue
            target = slice(path.target.start, path.target.stop)
            gain = self._efficiency * max(voltage_v[source].sum(), 0.1) / max(voltage_v[target].sum(), 0.1)
            port_a, port_b = (1.0, gain) if path.sign > 0 else (gain, 1.0)
            regulated = {"source": 1.0, "a": port_a, "b": port_b, "net": gain - 1}[topology.channels[k].regulated]
            given_a = duty[k] * size / max(regulated, 0.01)
            current_a[source] += given_a
            current_a[target] -= gain * given_a
        return current_a
