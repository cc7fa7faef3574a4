"""What each family of routes does to the cells, measured on the averaged FMU over a grid of voltages."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pybalance.cosim.design import Design
from pybalance.cosim.provision import build_plant, extra_parameters
from pybalance.fmi.fmu import Fmu, vector
from pybalance.fmi.instance import instantiate
from pybalance.optimum.routes import Family, families_of
from pybalance.scenario.cell import OCV_TERMS
from pybalance.scenario.pack import Floats, Pack
from pybalance.toolchains import Built

NEAR, FAR, TAKEN, HEAT = range(4)  # currents out of each cell; power at the cells' terminals, and in their r0
FEW_CELLS = 24  # larger packs get a smaller and looser program
_LEVELS, _FEWER_LEVELS = (1e-5, 0.01, 0.06, 0.2, 0.45, 0.75, 1.0), (1e-5, 1.0)  # of the rating; also measured halfway
_FULLY_ON_A = 1e9


@dataclass(frozen=True, eq=False)
class Table:
    """`values` has the axes near voltage, far voltage, mode and quantity. A mode is a setpoint and an r0."""

    family: Family
    volts: Floats
    setpoint: Floats
    values: Floats

    def enclosing(self) -> Table:
        """Modes whose mixtures include every setpoint, and not only the measured ones.

        Three neighbouring levels fix a parabola, which lies within its ends and the point at which
        their tangents meet. The inner ends lie between two such points.
        """
        count = len(np.unique(np.abs(self.setpoint)))
        if count == 1:
            return self
        values = self.values.reshape(*self.values.shape[:2], -1, count, 4)
        meeting = 2 * values[..., 1::2, :] - (values[..., :-1:2, :] + values[..., 2::2, :]) / 2
        values = np.concatenate([values[..., :1, :], meeting, values[..., -1:, :]], axis=-2)
        setpoint = self.setpoint.reshape(-1, count)[:, [0, *range(1, count, 2), -1]].ravel()
        return Table(self.family, self.volts, setpoint, values.reshape(*values.shape[:2], -1, 4))

    def at(self, near_v: Floats, far_v: Floats) -> Floats:
        """Linear on triangles whose long side is where both voltages are equal, since a current may stop there."""
        last = len(self.volts) - 1
        x, y = (np.interp(v, self.volts, np.arange(last + 1.0)) for v in np.broadcast_arrays(near_v, far_v))
        i, j = np.minimum(x.astype(int), last - 1), np.minimum(y.astype(int), last - 1)
        x, y = x - i, y - j
        more, less = np.maximum(x, y)[..., None, None], np.minimum(x, y)[..., None, None]
        corner = self.values[i + (x >= y), j + (x < y)]
        return np.asarray((1 - more) * self.values[i, j] + (more - less) * corner + less * self.values[i + 1, j + 1])


def resistance_range(pack: Pack, index: int) -> tuple[Floats, Floats]:
    """Each cell's least and greatest r0, r1 or r2 at any SOC."""
    shape, ohm = pack.shape[index], pack.resistance_ohm[index]
    return (ohm, ohm) if shape is None else (ohm * shape[1].min(), ohm * shape[1].max())


class Gauge:
    """`built` is the design's averaged FMU, if that is at hand. A switching run gets the built-in toolchain's."""

    def __init__(self, design: Design, built: Built | None = None) -> None:
        if design.switching:
            run = design.run.model_copy(update={"resolution": "averaged"})
            design, built = replace(design, run=run, plant=design.plant.beside_switching()), None
        self.design = design
        self.pack, self.topology, self.built = design.pack, design.topology, built or build_plant(design)
        self.fine = self.pack.n <= FEW_CELLS
        low, high = resistance_range(self.pack, 0)
        self.extreme_ohm = sorted({float(low.min()), float(high.max())})
        self.usual_ohm = [float(self.pack.resistance_at(0, self.pack.soc).mean())]
        self.families = [self._classified(family) for family in families_of(self.topology)]

    def _classified(self, family: Family) -> Family:
        """A leg that passes nothing between equal voltages, such as a flying capacitor, acts as a resistor."""
        if family.shape != "leg":
            return family
        cell_v, rated = np.full(self.pack.n, self.topology.cell_v), np.array([family.sample.limit])
        with self._started(cell_v, 0.0) as fmu:
            return replace(family, ohmic=bool(self._read(fmu, family, rated, cell_v, 0.0)[0, NEAR] < 1e-6 * rated[0]))

    def measure(self, low_v: float, high_v: float, points: int, ohms: list[float]) -> list[Table]:
        """The voltages are those of the cells before a route draws on them, and every cell's r0 is one of `ohms`."""
        volts = np.geomspace(low_v, max(high_v, low_v * (1 + 1e-6)), points)
        setpoints = [self._setpoints(family) for family in self.families]
        values = [np.zeros((points, points, len(ohms), len(each), 4)) for each in setpoints]
        nears = [tuple(family.near[0, : 1 if family.shape == "pair" else None]) for family in self.families]
        for near, i, j, k in product(set(nears), range(points), range(points), range(len(ohms))):
            cell_v = np.full(self.pack.n, volts[j])
            cell_v[list(near)] = volts[i]
            with self._started(cell_v, ohms[k]) as fmu:
                for family, own, each, found in zip(self.families, nears, setpoints, values, strict=True):
                    if own == near:
                        found[i, j, k] = self._read(fmu, family, each, cell_v, ohms[k])
        return [
            Table(family, volts, np.tile(each, len(ohms)), found.reshape(points, points, -1, 4))
            for family, each, found in zip(self.families, setpoints, values, strict=True)
        ]

    def _setpoints(self, family: Family) -> Floats:
        smooth = self.topology.options.efficiency and not any(self.extreme_ohm)
        ends = (1.0,) if smooth else _LEVELS if self.fine else _FEWER_LEVELS
        levels = np.interp(np.arange(2 * len(ends) - 1) / 2, np.arange(len(ends)), ends)
        sizes = np.array([_FULLY_ON_A]) if family.ohmic else family.sample.limit * levels
        return np.concatenate([sizes, -sizes]) if family.sample.two_way else sizes

    @contextmanager
    def _started(self, cell_v: Floats, ohm: float) -> Iterator[Fmu]:
        """With an OCV proportional to the SOC, the SOC sets each cell's voltage."""
        line, top = np.zeros((len(self.pack.ocv), OCV_TERMS)), cell_v.max()
        line[:, -2] = top
        cells = {"soc0": cell_v / top, "r0": np.full(self.pack.n, ohm), "ocvPolynomial": line}
        with closing(instantiate(self.built.unpacked, f"The {self.topology.name} plant")) as fmu:
            parts = self.topology.parameters() | self.topology.averaged_parameters()
            fmu.initialise(parts | extra_parameters(self.design, fmu) | cells)
            yield fmu

    def _read(self, fmu: Fmu, family: Family, setpoints: Floats, cell_v: Floats, ohm: float) -> Floats:
        n, near = self.pack.n, int(family.near[0, 0])
        far = int(family.far[0, 0]) if family.shape == "leg" else (near + 1) % n
        if family.shape == "string":
            far = int(family.near[0, -1] + 1) % n
        if family.selected:
            picks = {"source": near, "target": far if family.shape == "pair" else near}
            names = self.topology.selectors
            fmu.check(fmu.writer(names, np.array([picks[name] + 1 for name in names], dtype=np.int32))())
        setpoint, current, found = np.zeros(1), np.zeros(n), np.zeros((len(setpoints), 4))
        write = fmu.writer([f"setpoint[{family.channel[0] + 1}]"], setpoint)
        read = fmu.reader(vector("current", n), current)
        for k, setpoint[0] in enumerate(setpoints):
            fmu.check(write() or read())
            heat = ohm * current.dot(current)
            found[k] = current[near], current[far] * (family.shape != "bleed"), cell_v.dot(current) - heat, heat
        setpoint[0] = 0.0
        fmu.check(write())
        return found
