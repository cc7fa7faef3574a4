"""The designs that `compare` runs: one scenario, with each key given to the designs for which it means the same."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pybalance.controllers import is_own
from pybalance.cosim.design import Design
from pybalance.errors import InputError, nearest
from pybalance.runs.controllers import controller_class, controller_names
from pybalance.runs.prepare import prepare
from pybalance.scenario.source import Source
from pybalance.topologies import BLEED_OHM, topology_class, topology_names

_SIZED_FOR_ONE = ("inductance_h", "inductor_ohm", "turns_ratio", "capacitance_f", "dead_time_s")
_NOT_BY_DEFAULT = ("none", "fixed-duty")


class Contenders:
    """Errors that every design would share are raised here, and those of one design by `design`."""

    def __init__(self, source: Source) -> None:
        bare = prepare(source, {"balancer": None, "controller": None, "run.until": None}, "averaged")
        if not source.data.get("run", {}).get("until"):
            raise InputError(
                f"{source.origin}: run.until is missing, so there is nothing to compare by. "
                "Add it, as in --set run.until.soc_range=0.01."
            )
        self.source = source.changed({"run.resolution": "averaged", "run.stop_when_balanced": True})
        self.name = bare.name
        self.own_plant = [key for key in bare.plant.table() if key not in ("toolchain", "library")]
        self.balancer, self.controller = (self._section(name) for name in ("balancer", "controller"))
        self.own_topology = self.balancer.pop("topology", "none")
        self.own_controller = self.controller.pop("kind", None)
        try:
            self._check_keys()
        except InputError as error:
            raise InputError(f"{source.origin}: {error}") from None
        own = prepare(
            source, {"balancer": self._balancer(self.own_topology), "controller": {"kind": "none"}}, "averaged"
        )
        self.current_a = own.topology.current_a
        self.bleed_ohm = self.balancer.get("bleed_ohm") or getattr(own.topology.options, "bleed_ohm", BLEED_OHM)
        self.balancer |= {"current_a": self.current_a, "bleed_ohm": self.bleed_ohm}

    def _section(self, name: str) -> dict[str, Any]:
        if not isinstance(section := self.source.data.get(name, {}), Mapping):
            raise InputError(f"{self.source.origin}: {name} is not a table. Write it as [{name}], with keys below.")
        return dict(section)

    def _check_keys(self) -> None:
        topology_class(self.own_topology)
        known = {"balancer": _union(map(_topology_keys, topology_names()))}
        if not is_own(self.own_controller):
            controller_class(self.own_controller or "none")
            known["controller"] = _union(map(_controller_keys, controller_names()))
        for section, keys in known.items():
            for key in getattr(self, section):
                if key not in keys:
                    raise InputError(f"{section} has no key '{key}' in any design. {nearest(key, keys)}")

    def pairs(self, topologies: Sequence[str] | None, controllers: Sequence[str] | None) -> list[tuple[str, str]]:
        """Without a choice: every topology that has a balancer, and every controller that closes the loop."""
        for name in topologies or ():
            _known(name, "topology", topology_names())
        for name in controllers or ():
            if not is_own(name):
                _known(name, "controller", controller_names())
        topologies = topologies or [name for name in topology_names() if name not in _NOT_BY_DEFAULT]
        usual = [name for name in (*controller_names(), self.own_controller) if name and name not in _NOT_BY_DEFAULT]
        return list(dict.fromkeys((t, c) for t in topologies for c in controllers or usual))

    def design(self, topology: str, controller: str) -> Design:
        own = self.own_controller
        keys = {key: value for key, value in self.controller.items() if key == "period_s"}
        if is_own(controller):
            keys |= self.controller if controller == own else {}
        elif not is_own(own):
            taken = _controller_keys(own) if own and own != controller else ()
            keys |= {k: v for k, v in self.controller.items() if k in _controller_keys(controller) and k not in taken}
        changes: dict[str, Any] = {"balancer": self._balancer(topology), "controller": keys | {"kind": controller}}
        if topology != self.own_topology:
            changes |= {f"plant.{key}": None for key in self.own_plant}
        return prepare(self.source, changes)

    def _balancer(self, topology: str) -> dict[str, Any]:
        withheld = () if topology == self.own_topology else self.withheld
        keys = {k: v for k, v in self.balancer.items() if k in _topology_keys(topology) and k not in withheld}
        return keys | {"topology": topology}

    @property
    def withheld(self) -> list[str]:
        """Part values of the scenario's own topology, which would mean other parts in another."""
        own = () if self.own_topology == "none" else _topology_keys(self.own_topology)
        return [key for key in _SIZED_FOR_ONE if key in self.balancer and key in own]

    def notes(self) -> list[str]:
        notes = [f"Every converter is rated {self.current_a:g} A, and every bleed resistor has {self.bleed_ohm:g} ohm."]
        if own := [*self.withheld, *(f"plant.{key}" for key in self.own_plant)]:
            notes.append(f"Only {self.own_topology} gets {', '.join(own)}; the others have their defaults.")
        return notes


def _known(name: str, what: str, names: Sequence[str]) -> None:
    if name not in names:
        raise InputError(f"There is no {what} '{name}' to compare. {nearest(str(name), names)}")


def _topology_keys(name: str) -> list[str]:
    return list(topology_class(name).Options.model_fields)


def _controller_keys(name: str) -> list[str]:
    return list(controller_class(name).Options.model_fields)


def _union(lists: Iterable[list[str]]) -> list[str]:
    return list(dict.fromkeys(key for keys in lists for key in keys))
