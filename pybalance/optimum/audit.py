"""Whether a user's averaged plant is what the linear program takes it for. The library's plants are by construction.

Each check runs the plant where the bench did not. docs/bound.md lists them, under "A topology of your own".
"""

from collections.abc import Iterator
from ctypes import c_double
from typing import Any, NamedTuple

import numpy as np

from pybalance.cosim.cell_values import cell_parameters
from pybalance.errors import PyBalanceError
from pybalance.fmi.fmu import Fmu
from pybalance.optimum.characteristics import LOSS, PRIMARY, SECONDARY, Bench, Characteristic, read_cells
from pybalance.optimum.routes import Family
from pybalance.scenario.effects import KELVIN
from pybalance.scenario.pack import Floats
from pybalance.topologies import Command

MOST_ERROR = 0.1  # of a characteristic; a smaller one widens the margin
_SAME = 1e-4  # of the largest current
_ROUNDING = 1e-7  # of the rating
_MOMENTS = np.geomspace(1e-7, 1, 15)  # of the run's duration
_TEMPERATURES_C = np.linspace(-50, 150, 11)
_PROBES = 24  # of each family, and at least two of each route
_GAPS = (1.0, 0.1, 1.0, 0.01)  # a probe's ports are this much closer than drawn: balancing ends at small differences


class Unfit(PyBalanceError):
    """The plant is not one that the program describes. The message continues "The bound does not apply: "."""


class Errors(NamedTuple):
    """The most by which the plant did better than its characteristics, as fractions."""

    current: float = 0.0
    loss: float = 0.0


class Audit:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.pack, self.topology = bench, bench.pack, bench.topology
        self.random = np.random.default_rng(0)
        self.rounding_a = _ROUNDING * float(self.topology.upper.max())
        self.cell_v = self.pack.ocv_at(self.pack.soc) * self.random.uniform(0.98, 1.02, self.pack.n)
        self.commands = [self._all_at_once(sign) for sign in (1, -1)]

    def _all_at_once(self, sign: int) -> Command:
        topology, order = self.topology, np.argsort(self.cell_v).tolist()
        setpoint = 0.7 * np.where((sign < 0) & (topology.lower < 0), topology.lower, topology.upper)
        return Command(setpoint, source=order[-1], target=order[0])

    def check_plant(self, loaded: bool) -> None:
        """Its currents follow from the cells' Thevenin voltages and each channel's setpoint, and from nothing else."""
        cell_v, n, ohm = self.cell_v, self.pack.n, self.bench.mean_r0_ohm
        usual_a = self._currents(cell_v, ohm)
        with self.bench.plant_at(cell_v, ohm) as fmu:
            if np.abs(self.bench.currents(fmu, self.topology.idle)).max() > self.rounding_a:
                raise Unfit("it draws a current while every setpoint is 0")
            self._check_cells(fmu, ohm)
        if not self.adds_up(0.0):
            raise Unfit("one channel's current depends on another's setpoint")
        if not self._same(self._currents(cell_v, ohm, full_v=1.7 * cell_v.max()), usual_a):
            raise Unfit("its currents depend on the cells' SOC, and not only on their voltages")
        for pair in range(1, self.pack.pairs + 1):
            pair_v = self.random.uniform(0.0, 0.03, n)
            charged: dict[str, Any] = {f"v{pair}0": pair_v}
            if not self._same(self._currents(cell_v + pair_v, ohm, **charged), usual_a):
                raise Unfit("its currents ignore the cells' RC pairs. Take cell[k].v1 and cell[k].v2 off cell[k].ocv")
        if loaded:
            load_a, uneven_ohm = float(self.pack.capacity_ah.mean()), ohm * self.random.uniform(0.5, 1.5, n)
            under_load = self._currents(cell_v + uneven_ohm * load_a, uneven_ohm, load_a) - load_a
            if not self._same(under_load, self._currents(cell_v, uneven_ohm)):
                raise Unfit("under load, its currents do not follow the cells' voltages less cell[k].r0*loadCurrent")
        self._check_effects(usual_a)
        self._check_no_memory()

    def _check_effects(self, usual_a: Floats) -> None:
        """Temperature, hysteresis and diffusion reach its currents through the cells' OCV and r0 alone."""
        cell_v, n, ohm = self.cell_v, self.pack.n, self.bench.mean_r0_ohm
        if thermal := self.pack.thermal:
            names = ["ambientKelvin", *(["nodeKelvin0"] if thermal.heat_capacity_j_per_k is not None else [])]
            for celsius in (thermal.start_c, *thermal.ambient_range_c(), *_TEMPERATURES_C):
                warmed: dict[str, Any] = dict.fromkeys(names, np.full(n, celsius + KELVIN))
                if not self._same(self._currents(cell_v, ohm, **warmed), usual_a):
                    raise Unfit("its currents depend on the cells' temperature, and not only on their resistances")
            tenfold = np.full_like(cell_parameters(self.pack)["arrheniusY"], np.log(10))
            if not self._same(self._currents(cell_v, ohm / 10, arrheniusY=tenfold), usual_a):
                raise Unfit("its currents ignore how r0 follows the temperature. Use cell[k].r0, and not r0[k]")
        if self.pack.hysteresis:
            gap_v, state = 0.02 * cell_v, self.random.uniform(-1, 1, n)
            if not self._same(self._currents(cell_v - gap_v * state, ohm, halfGap=gap_v, gapState0=state), usual_a):
                raise Unfit("its currents do not follow the cells' hysteresis, which cell[k].ocv includes")
        if self.pack.diffusion:
            full_v, behind = 1.7 * cell_v.max(), self.random.uniform(-0.02, 0.02, n)
            lagging_a = self._currents(cell_v + full_v * behind, ohm, full_v=full_v, surfaceBehind0=behind)
            if not self._same(lagging_a, usual_a):
                raise Unfit("its currents do not follow the cells' diffusion, which cell[k].ocv includes")

    def adds_up(self, r0_ohm: float) -> bool:
        """Whether all channels together draw the sum of what each draws alone."""
        with self.bench.plant_at(self.cell_v, r0_ohm) as fmu:
            for command in self.commands:
                alone = (command._replace(setpoint=setpoint) for setpoint in np.diag(command.setpoint))
                sum_a = np.sum([self.bench.currents(fmu, each) for each in alone], axis=0)
                if not self._same(self.bench.currents(fmu, command), sum_a):
                    return False
        return True

    def _currents(self, cell_v: Floats, r0_ohm: Any, load_a: float = 0.0, **others: Any) -> Floats:
        with self.bench.plant_at(cell_v, r0_ohm, **others) as fmu:
            fmu.check(fmu.writer(["loadCurrent"], np.array([load_a]))())
            return np.array([self.bench.currents(fmu, command) for command in self.commands])

    def _same(self, found_a: Floats, expected_a: Floats) -> bool:
        return bool(np.abs(found_a - expected_a).max() <= _SAME * np.abs(expected_a).max() + self.rounding_a)

    def _check_cells(self, fmu: Fmu, r0_ohm: float) -> None:
        """For a plant that brings cells of its own in a way that its text does not show."""
        capacity_as, span_s = 3600 * self.pack.capacity_ah, self.bench.design.period_s / 100
        current_a = self.bench.currents(fmu, self.commands[0])
        voltage_v, soc = (read_cells(fmu, name, self.pack.n) for name in ("voltage", "soc"))
        fmu.check(fmu.stepper(c_double(0.0), c_double(span_s))())
        counted_a = (soc - read_cells(fmu, "soc", self.pack.n)) * capacity_as / span_s
        drift_a = np.abs(read_cells(fmu, "current", self.pack.n) - current_a).max()
        slack_a = 1e-3 * np.abs(current_a).max() + drift_a + self.rounding_a + 1e-15 * capacity_as.max() / span_s
        thevenin = np.allclose(voltage_v, self.cell_v - r0_ohm * current_a, rtol=1e-6)
        if not thevenin or np.abs(counted_a - current_a).max() > slack_a:
            raise Unfit("its cells do not follow the library's equations")

    def _check_no_memory(self) -> None:
        for command in self.commands:
            with self.bench.plant_at(self.cell_v, self.bench.mean_r0_ohm, **self.bench.still) as fmu:
                first_a, time_s = self.bench.currents(fmu, command), 0.0
                for next_s in self.bench.design.duration_s * _MOMENTS:
                    fmu.check(fmu.stepper(c_double(time_s), c_double(next_s - time_s))())
                    if not self._same(read_cells(fmu, "current", self.pack.n), first_a):
                        raise Unfit("its currents change with time, or with a state of its own")
                    time_s = next_s

    def errors_of(self, characteristics: list[Characteristic]) -> Errors:
        """Every route against its family's characteristic, between the measured voltages and setpoints."""
        worst = Errors()
        for each in characteristics:
            routes = len(each.family.channel)
            for probe in range(max(_PROBES, 2 * routes)):
                for errors in self._probe(each, probe % routes, probe // routes):
                    worst = Errors(*map(max, worst, errors))
        return worst

    def _probe(self, measured: Characteristic, route: int, number: int) -> Iterator[Errors]:
        family, n, ohms = measured.family, self.pack.n, measured.r0_ohm
        primary, secondary = self._ports(family, route)
        cell_v = self.random.uniform(measured.grid_v[0], measured.grid_v[-1], n)
        primary_v = cell_v[primary[0]]
        secondary_v = primary_v + _GAPS[number % len(_GAPS)] * (cell_v[primary[0] - 1] - primary_v)
        cell_v[primary], cell_v[secondary] = primary_v, secondary_v
        which = int(self.random.integers(len(ohms)))
        setpoints = measured.setpoint.reshape(len(ohms), -1)[which]
        values = measured.at(primary_v, secondary_v).reshape(len(ohms), len(setpoints), -1)[which]
        expected_a = np.zeros((len(setpoints), n))
        expected_a[:, primary], expected_a[:, secondary] = values[:, [PRIMARY]], values[:, [SECONDARY]]
        channel, limit_a = int(family.channel[route]), family.spec.limit
        picks = (primary[0], secondary[0] if family.kind == "pair" else primary[0])
        between = limit_a * np.array([1.0, *self.random.uniform(0.02, 1, 2)])
        between = np.concatenate([between, -between]) if family.spec.two_way else between
        with self.bench.plant_at(cell_v, ohms[which]) as fmu:
            alone = np.arange(len(self.topology.channels)) == channel
            on_grid_a, between_a = (
                np.array([self.bench.currents(fmu, Command(alone * value, *picks)) for value in tried])
                for tried in (setpoints, between)
            )

        name = f"channels[{channel}]"
        loss_w = on_grid_a @ cell_v - ohms[which] * np.square(on_grid_a).sum(axis=1)
        power_w = primary_v * (np.abs(on_grid_a).max() + self.rounding_a)
        if loss_w.min() < -_SAME * power_w:
            raise Unfit(f"{name} gives the cells more energy than it takes from them")
        if family.resistive and np.abs(between_a).max() > (1 + _SAME) * limit_a:
            raise Unfit(f"{name} carries {np.abs(between_a).max():.3g} A, beyond its rating of {limit_a:g} A")
        outside = np.setdiff1d(np.arange(n), [*primary, *secondary])
        if np.abs(on_grid_a[:, outside]).max(initial=0.0) > _SAME * np.abs(on_grid_a).max() + self.rounding_a:
            raise Unfit(f"{name} draws on cells that are not at its ports")
        if not family.follows_difference:
            overstated_w = (values[:, LOSS] - loss_w).clip(0)
            yield Errors(overstated_w.max() / power_w, (overstated_w / (np.abs(loss_w) + _SAME * power_w)).max())
        for setpoint, found_a in zip(between, between_a, strict=True):
            modes = np.flatnonzero(setpoints * setpoint > 0)
            if family.resistive:  # it may be fully on for any part of the time
                full_a = expected_a[modes[0]]
                allowed_a = full_a * np.clip(found_a @ full_a / (full_a @ full_a or 1.0), 0, 1)
                scale_a = np.abs(found_a).max()
            else:
                levels = np.abs(setpoints[modes])
                allowed_a = np.array([np.interp(abs(setpoint), levels, cell_a) for cell_a in expected_a[modes].T])
                scale_a = max(np.abs(on_grid_a[modes]).max(), np.abs(found_a).max())
            yield Errors(current=float(np.abs(found_a - allowed_a).max() / (scale_a + self.rounding_a / _SAME)))

    def _ports(self, family: Family, route: int) -> tuple[list[int], list[int]]:
        """The cells of a route's primary and secondary port; for a pair, any two."""
        if family.kind == "pair":
            source, target = self.random.choice(self.pack.n, 2, replace=False).tolist()
            return [source], [target]
        primary = family.primary[route].tolist()
        others = [k for k in range(self.pack.n) if k not in primary]
        return primary, others if family.kind == "string" else family.secondary[route].tolist()
