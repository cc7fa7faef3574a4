"""Interval bounds on the temperatures to which any controller can take the cells in a given time."""

from collections.abc import Callable
from ctypes import c_double
from itertools import product as combinations

import numpy as np

from pybalance.optimum.audit import Unfit
from pybalance.optimum.cell_ranges import R0, UnboundedCells, at_start_c, magnitude, product
from pybalance.optimum.characteristics import Bench, Characteristic, first_route, read_cells
from pybalance.optimum.linear_program import Interval
from pybalance.optimum.reachable import ReachableSet
from pybalance.optimum.stores import diffusion_store
from pybalance.scenario.effects import Thermal
from pybalance.scenario.pack import Floats
from pybalance.topologies import Command

_ATTEMPTS = 60
_HEADROOM, _LEAST_HEADROOM_K = 0.05, 0.01  # each attempt goes this fraction further from the start than the last found
_COLDEST_C, _HOTTEST_C = -150.0, 1000.0  # limits beyond these are taken to run away
_LEAST_OHM = 1e-6
_ROUNDING_W = 1e-6
_PULSE_RESERVE = 1.5  # on the heat of pulses, which is measured only at the corners of the grid


def within_temperatures(reach_at: Callable[[Interval], ReachableSet], bench: Bench, square_a2: Floats) -> ReachableSet:
    """Widen the temperatures until they include all that can be reached from within them: no run leaves those."""
    start_c, assumed_c = bench.pack.temperature_c, at_start_c(bench.pack)
    for _ in range(_ATTEMPTS):
        reach = reach_at(assumed_c)
        if not (thermal := bench.pack.thermal):
            return reach
        ambient_c = _ambient_range(thermal, reach.horizon_s)
        if thermal.heat_capacity_j_per_k is None:
            return reach_at(ambient_c)
        low_c, high_c = _node_range(reach, ambient_c, square_a2)
        if (assumed_c.low < low_c).all() and (high_c < assumed_c.high).all():
            return reach
        if low_c.min() < _COLDEST_C or high_c.max() > _HOTTEST_C:
            break
        assumed_c = Interval(
            np.minimum(assumed_c.low, low_c - _HEADROOM * (start_c - low_c) - _LEAST_HEADROOM_K),
            np.maximum(assumed_c.high, high_c + _HEADROOM * (high_c - start_c) + _LEAST_HEADROOM_K),
        )
    side = "cool" if low_c.min() < _COLDEST_C else "warm"
    raise UnboundedCells(
        f"it finds no limit to how far they could {side} in {reach.horizon_s:.4g} s at the greatest currents, "
        "and their resistances and self-discharge follow their temperature"
    )


def _ambient_range(thermal: Thermal, horizon_s: float) -> Interval:
    if not (profile := thermal.profile):
        return Interval(thermal.ambient_c, thermal.ambient_c)
    met_c = np.interp(np.minimum(profile.time_s, horizon_s), profile.time_s, profile.temperature_c)
    return Interval(thermal.ambient_c + met_c.min() - met_c[0], thermal.ambient_c + met_c.max() - met_c[0])


def _node_range(reach: ReachableSet, ambient_c: Interval, square_a2: Floats) -> Interval:
    """(26). A node's heat is negative while the cell gives back what its RC pairs, hysteresis and diffusion hold."""
    pack, curves, cell_a, thermal = reach.pack, reach.curves, reach.cell_a, reach.pack.thermal
    assert thermal and thermal.heat_capacity_j_per_k is not None
    j_per_k, w_per_k, r0_ohm = thermal.heat_capacity_j_per_k, thermal.cooling_w_per_k, reach.ohm[R0]
    cooling_per_s = w_per_k / j_per_k

    gap_v = Interval(-reach.gap_v.high.max(axis=0), -reach.gap_v.low.min(axis=0))  # as a drop
    drop_v = Interval(*(rc_v.sum(axis=0) + v for rc_v, v in zip(reach.rc_v, gap_v, strict=True)))
    most_w = product(cell_a, drop_v).high + np.maximum(r0_ohm.high, _LEAST_OHM) * (reach.peak_a**2 + square_a2)
    most_w += reach.self_discharge_a.high * reach.ocv_v.high.max(axis=0)

    least_w, start_j = product(cell_a, gap_v).low, np.zeros(pack.n)
    least_w = np.maximum(least_w, -(magnitude(gap_v) ** 2) / (4 * np.maximum(r0_ohm.low, 1e-30)))
    for k, peak_v in enumerate(magnitude(reach.rc_v)):
        farad = pack.capacitance_f[k]
        fading_per_s = 2 / np.maximum(reach.ohm[k + 1].high * farad, 1e-30)
        least_w -= farad * peak_v**2 / 2 * np.maximum(cooling_per_s - fading_per_s, 0)
        start_j += farad * pack.pair_voltage_v[k] ** 2 / 2
    if pack.diffusion:
        store, span_v = diffusion_store(reach), np.ptp(curves.ocv, axis=0)
        lag_v = np.minimum(magnitude(reach.behind_soc) * curves.most(curves.steepness, reach.surface_soc), span_v)
        most_w += reach.peak_a * lag_v
        by_store_w = store.most_j * np.maximum(cooling_per_s - 1 / reach.diffusion_time_s, 0) + store.stray_w
        least_w -= np.minimum(by_store_w, reach.peak_a * lag_v)
        start_j += store.start_j

    spans = np.maximum(cooling_per_s * reach.horizon_s, 1e-30)
    k_per_w, start_c = reach.horizon_s / j_per_k * -np.expm1(-spans) / spans, thermal.start_c
    return Interval(
        start_c + k_per_w * np.minimum(least_w + w_per_k * (ambient_c.low - start_c), 0) - start_j / j_per_k,
        start_c + k_per_w * np.maximum(most_w + w_per_k * (ambient_c.high - start_c), 0),
    )


def pulse_squares(bench: Bench, characteristics: list[Characteristic]) -> Floats:
    """The sum over the exclusion groups of the greatest mean square of each one's current in each cell, in A²."""
    n, thermal = bench.pack.n, bench.pack.thermal
    square_a2 = np.zeros((1 + max(int(family.group.max()) for family in bench.families), n))
    for each in characteristics if thermal and thermal.heat_capacity_j_per_k is not None else ():
        family, measured_a2 = each.family, _first_route_squares(bench, each)
        if family.kind == "pair":
            route_a2 = np.full((1, n), measured_a2.max())
        else:
            ports = (family.primary, family.secondary)
            route_a2 = np.full((len(family.channel), n), np.delete(measured_a2, np.hstack(ports)[0]).max(initial=0.0))
            for cells in ports:
                np.put_along_axis(route_a2, cells, measured_a2[cells[0]].max(initial=0.0), axis=1)
        np.maximum.at(square_a2, family.group, route_a2)
    return np.asarray(_PULSE_RESERVE * square_a2.sum(axis=0))


def _first_route_squares(bench: Bench, measured: Characteristic) -> Floats:
    """From a second's warming of uncooled nodes of 1 J/K, at the rating."""
    family, n, ends_v = measured.family, bench.pack.n, measured.grid_v[[0, -1]]
    primary, picks = first_route(family, n)
    rated_a = family.spec.limit * (np.arange(len(bench.topology.channels)) == family.channel[0])
    square_a2, ohms = np.zeros(n), {max(measured.r0_ohm[k], _LEAST_OHM) for k in (0, -1)}
    for primary_v, others_v, ohm in combinations(ends_v, ends_v, ohms):
        cell_v = np.where(np.isin(np.arange(n), primary), primary_v, others_v)
        with bench.plant_at(cell_v, ohm, **bench.still, nodeCapacity=np.ones(n)) as fmu:
            for second, sign in enumerate((1, -1) if family.spec.two_way else (1,)):
                bench.currents(fmu, Command(sign * rated_a, *picks))
                before_c = read_cells(fmu, "cellCelsius", n)
                fmu.check(fmu.stepper(c_double(second), c_double(1.0))())
                heat_w = read_cells(fmu, "cellCelsius", n) - before_c
                if bench.topology.own and heat_w.min() < -_ROUNDING_W:
                    raise Unfit(f"channels[{family.channel[0]}] cools a cell")
                square_a2 = np.maximum(square_a2, heat_w / ohm)
    return square_a2
