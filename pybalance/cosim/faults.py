"""Begins each fault at its time, and keeps the state of the pack then."""

import math
from typing import NamedTuple

import numpy as np

from pybalance.cosim.design import Design
from pybalance.cosim.plant import ALL_LOSSES, Plant
from pybalance.cosim.watch import Watch
from pybalance.fmi.fmu import vector
from pybalance.scenario.faults import Fault
from pybalance.scenario.pack import Floats, Pack


class Begun(NamedTuple):
    fault: Fault
    soc: Floats
    balanced_as: Floats  # what the balancer had taken from each cell
    leaked_as: Floats
    heat_j: float  # of the balancer and of shorts
    pack: Pack  # as aged


def heat_j(energies: dict[str, float]) -> float:
    """That of the balancer and of shorts."""
    return sum(energies[part] for part in ALL_LOSSES if part != "cells")


class Faults:
    """`update` must be called at `next_s`. A short acts in the plant; the others through `Switches` and `Wiring`."""

    def __init__(self, design: Design, plant: Plant, watch: Watch) -> None:
        self._plant, self._watch = plant, watch
        self._waiting = sorted(design.faults, key=lambda fault: fault.at_s)
        self.begun: list[Begun] = []
        self._siemens = np.zeros(plant.n if design.has_shorts else 0)
        self._write = plant.fmu.writer(vector("shortSiemens", len(self._siemens)), self._siemens)

    @property
    def next_s(self) -> float:
        return self._waiting[0].at_s if self._waiting else math.inf

    def update(self, time_s: float) -> None:
        """Begin those that are due. The command must then be applied again."""
        plant, watch = self._plant, self._watch
        while self.next_s <= time_s:
            fault = self._waiting.pop(0)
            watch.settle()
            self.begun.append(
                Begun(
                    fault,
                    plant.soc.copy(),
                    watch.net_as.copy(),
                    watch.leaked_as.copy(),
                    heat_j(plant.energies()),
                    plant.pack,
                )
            )
            plant.switches.faults.append(fault)
            if fault.ohm:
                self._siemens[fault.index] += 1 / fault.ohm
                plant.fmu.check(self._write())
