"""A user's class as a `Topology`."""

import sys
from collections.abc import Iterable
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pybalance.errors import InputError
from pybalance.scenario.code import load_code, resolve_code
from pybalance.scenario.pack import Pack
from pybalance.scenario.plant import RESOLUTIONS, modelica_source
from pybalance.topologies._base import DEFAULT_CURRENT_A, Topology
from pybalance.topologies._channels import Channel
from pybalance.topologies._own.keys import arguments_of, keys_of, values_of
from pybalance.topologies._own.members import Members
from pybalance.topologies._own.ports import channels_of
from pybalance.topologies._own.regulator import OwnRegulator, gate_index, regulator_of
from pybalance.topologies._regulators import Regulator

_KEY = "balancer.topology"


class OwnClass:
    """The class that `file.py:Class` or `module:Class` names."""

    def __init__(self, name: str, folder: Path) -> None:
        self.reference = resolve_code(name, folder, _KEY, "MyCircuit")
        self.label = Path(self.reference).name
        with redirect_stdout(sys.stderr):
            self.kind = load_code(self.reference, _KEY)
        if not isinstance(self.kind, type):
            raise InputError(f"{_KEY}: {self.label} is no class. Name one with def __init__(self, cells, ...).")
        self.folder = Path(getattr(sys.modules.get(self.kind.__module__), "__file__", None) or folder / "_").parent
        self.arguments = arguments_of(self.kind, self.label)
        self.keys = keys_of(self.arguments)


class OwnTopology(Topology):
    """All that can be checked without a build is checked here, for both resolutions."""

    own = True
    least_cells = 1

    def __init__(self, found: OwnClass, data: dict[str, Any], pack: Pack) -> None:
        self._keys = keys = values_of(found.arguments, data) | {"topology": found.reference}
        keys["current_a"] = keys["current_a"] or DEFAULT_CURRENT_A
        self._members = members = Members(found.kind, found.label, pack.n, {key: keys[key] for key in found.arguments})
        self._models = {resolution: members.model(resolution) for resolution in RESOLUTIONS}
        if not any(self._models.values()):
            raise InputError(f'{found.label} names no Modelica class. Set averaged = "...", switching = "..." or both.')
        self.files = [modelica_source(name, found.folder, f"{found.label}.file") for name in members.files()]
        if not self.files and not all(name.startswith("PyBalance.") for name in self._models.values() if name):
            raise members.wrong("file", None, 'Name the file that holds its models, as in file = "Mine.mo".')
        self.own_parameters, self._parts = members.parameters(), members.parts()
        self.dead_time_s = members.number("dead_time_s", 0.0, 0.0, 1e6)
        common = {"topology": found.label, "current_a": keys["current_a"]}
        if self._models["switching"]:
            common["frequency_hz"] = members.number("frequency_hz", keys.get("frequency_hz"), 1e-3, 1e8)
        super().__init__(common, pack)
        self._gates = members.gates() if self._models["switching"] else []
        self._regulators = self._read_regulators() if self._gates else {}
        if self._gates and self.selectors:
            remedy = "Add def selection(self, source, target), which returns the gates that select these cells."
            self._selection = members.method("selection", remedy)
            self.selection(
                0 if "source" in self.selectors else None, self.n - 1 if "target" in self.selectors else None
            )

    def _read_regulators(self) -> dict[tuple[int, int], OwnRegulator]:
        pwm = self._members.method("pwm", "Add def pwm(self, channel, sign), which returns a pybalance.Pwm.")
        regulators, driven_by = {}, dict[int, int]()
        for channel, spec in enumerate(self.channels):
            for sign in (1, -1)[: 1 + spec.two_way]:
                call = f"pwm({channel}, {sign})"
                answer = self._members.call(call, partial(pwm, channel, sign))
                regulators[channel, sign] = regulator = regulator_of(answer, self.gate, f"{self.name}.{call}")
                for gate in (regulator.gate, regulator.complement):
                    if gate is not None and driven_by.setdefault(gate, channel) != channel:
                        raise InputError(
                            f"{self.name}.{call} drives the gate {self._gates[gate]}, and so does channel "
                            f"{driven_by[gate]}. Give each channel gates of its own."
                        )
        return regulators

    def declare(self) -> list[Channel]:
        return channels_of(self._members, self.n, self.current_a)

    def model_at(self, resolution: str) -> str | None:
        return self._models[resolution]

    def table(self) -> dict[str, Any]:
        """Without a default that TOML cannot hold, which the constructor supplies again."""
        return {key: value for key, value in self._keys.items() if isinstance(value, int | float | str | list | dict)}

    def parameters(self) -> dict[str, Any]:
        return {}

    def gates(self) -> list[str]:
        return self._gates

    def regulator(self, channel: int, sign: int) -> Regulator:
        if (channel, sign) not in self._regulators:
            raise InputError(f"channel {channel} of {self.name} works only one way.")
        return replace(self._regulators[channel, sign])

    def selection(self, source: int | None, target: int | None) -> Iterable[int]:
        if source is None and target is None:
            return ()
        call = f"selection({source}, {target})"
        names = self._members.call(call, lambda: self._selection(source, target))
        if not isinstance(names, list | tuple):
            raise InputError(f"{self.name}.{call} returned {names!r:.80}. Return a list of gates' names.")
        return [gate_index(name, self.gate, f"{self.name}.{call}") for name in names]

    def parts(self) -> dict[str, int]:
        return self._parts
