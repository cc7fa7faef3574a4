"""Least squares for R0 and two RC pairs: constant first, then over SOC where that fits clearly better."""

from dataclasses import dataclass
from itertools import combinations
from operator import itemgetter

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares, nnls

from pybalance.errors import InputError, SimulationError
from pybalance.fitting.circuit import Circuit, Drive
from pybalance.fitting.slow import Curve, SlowTest
from pybalance.fitting.start import start_soc
from pybalance.results.replay import SCORED_ABOVE_SOC
from pybalance.tables.numbers import Floats

_KNOTS = np.array([0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1])
_LOW_SOC_WEIGHT = 0.1  # no circuit follows the last tenth well, and it must not bend the rest
_SMOOTHING = 0.3  # a factor of e between knots 0.1 apart costs as much as this share of the RMS error
_WORTHWHILE = 0.9  # tables are kept if they cut the error to this share, and by more than _NEGLIGIBLE_V
_NEGLIGIBLE_V = 2e-4
_CEILING = 4  # times the constant fit's total resistance; without it, resistance trades for OCV near empty
_ROUNDS = 3
_MAX_RESIDUALS = 12_000


@dataclass(frozen=True, eq=False)
class Estimate:
    circuit: Circuit
    ocv: Curve
    initial_soc: float
    starts_at_rest: bool


@dataclass(frozen=True, eq=False)
class _Problem:
    """The dynamic test at one starting SOC.

    A higher resistance also raises the OCV that the slow test implies. So what a circuit has to match,
    `drop_v`, is its drop in the dynamic test less its steady drop at the slow test's current.
    """

    drive: Drive
    soc: Floats
    rows: slice
    slow_a: Floats
    drop_v: Floats
    weights: Floats  # scaled so that the norm of the weighted misses is an RMS voltage

    def misses(self, circuit: Circuit) -> Floats:
        steady = self.slow_a * circuit.steady_ohms(self.soc[self.rows]).sum(axis=1)
        return self.weights * (circuit.drop(self.drive, self.soc)[self.rows] - steady - self.drop_v)

    def derivatives(self, circuit: Circuit) -> Floats:
        found = circuit.derivatives(self.drive, self.soc, self.rows)
        found[:, :-2] -= self.slow_a[:, None] * circuit.steady_ohms(self.soc[self.rows])
        return self.weights[:, None] * found

    def error_v(self, circuit: Circuit) -> float:
        return float(np.linalg.norm(self.misses(circuit)))


def estimate(slow: SlowTest, drive: Drive, source: str) -> Estimate:
    """Fit the circuit in rounds, renewing the OCV and the starting SOC, which depend on it, in between."""

    def pose(circuit: Circuit | None) -> tuple[_Problem, Curve, float, bool]:
        ocv = slow.ocv(circuit)
        initial, at_rest = start_soc(drive, ocv, slow.capacity_ah, source)
        soc = initial - drive.discharged_ah / slow.capacity_ah
        rows = slice(None, None, 1 + len(soc) // _MAX_RESIDUALS)
        drop = (ocv(soc) - drive.voltage_v)[rows]
        slow_a = slow.current_at(soc[rows])
        if circuit:
            drop -= slow_a * circuit.steady_ohms(soc[rows]).sum(axis=1)
        weights = np.where(soc[rows] > SCORED_ABOVE_SOC, 1, _LOW_SOC_WEIGHT) * (soc[rows] >= 0)
        weights *= np.isfinite(drop)
        problem = _Problem(drive, soc, rows, slow_a, np.nan_to_num(drop), weights / np.linalg.norm(weights))
        return problem, ocv, initial, at_rest

    def settle(circuit: Circuit) -> tuple[Estimate, float]:
        total_ohm = float(circuit.ohm[:, 0].sum())
        for _ in range(_ROUNDS):
            circuit = _refine(pose(circuit)[0], circuit, total_ohm)
        problem, *found = pose(circuit)
        return Estimate(_faster_pair_first(circuit), *found), problem.error_v(circuit)  # type: ignore[arg-type]

    slow_a = np.abs(slow.drive.current_a).mean()
    if np.ptp(drive.current_a) < max(2 * slow_a, 0.1 * np.abs(drive.current_a).max()):
        raise InputError(
            f"{source}: the current varies by only {np.ptp(drive.current_a):.3g} A, too little to show the "
            "resistances. Name a pulse test or a drive cycle, with steps well above the slow test's current."
        )
    constant, constant_v = settle(_first_guess(pose(None)[0], source))
    knots = _visited_knots(pose(constant.circuit)[0].soc)
    if len(knots) < 2:
        return constant
    varying, varying_v = min(map(settle, _table_starts(constant.circuit, knots, drive)), key=itemgetter(1))
    return varying if varying_v < min(_WORTHWHILE * constant_v, constant_v - _NEGLIGIBLE_V) else constant


def _visited_knots(soc: Floats) -> Floats:
    return _KNOTS[(soc.min() - 0.025 <= _KNOTS) & (soc.max() + 0.025 >= _KNOTS)]


def _table_starts(constant: Circuit, knots: Floats, drive: Drive) -> list[Circuit]:
    """The constant fit; and, as that may have let a pair vanish, two equal pairs with times well apart."""
    ohm = np.repeat(constant.ohm, len(knots), axis=1)
    even = ohm.copy()
    even[1:] = ohm[1:].mean()
    taus = np.geomspace(*_time_constant_range(drive), 6)[[1, 3]]
    return [Circuit(knots, ohm, constant.farad), Circuit(knots, even, taus / even[1, 0])]


def _time_constant_range(drive: Drive) -> tuple[float, float]:
    """What a test can show: from its sampling interval, but at least a second, to a part of its length."""
    shortest = max(float(np.quantile(np.diff(drive.time_s), 0.1)), 1.0)
    return shortest, max(min(drive.time_s[-1] / 4, 3600.0), 10 * shortest)


def _first_guess(problem: _Problem, source: str) -> Circuit:
    """With the time constants fixed the problem is linear, so try every pair on a grid."""
    one_knot = np.array([0.5])
    taus = np.geomspace(*_time_constant_range(problem.drive), 9)
    units = [Circuit(one_knot, np.array([[0.0], [0.5], [0.5]]), np.full(2, 2 * tau)) for tau in taus]
    responses = [unit.drop(problem.drive, problem.soc) for unit in units] + [problem.drive.current_a]
    design = (np.column_stack(responses)[problem.rows] - problem.slow_a[:, None]) * problem.weights[:, None]
    target = problem.drop_v * problem.weights
    fits = {pair: nnls(design[:, [-1, *pair]], target) for pair in combinations(range(len(taus)), 2)}
    pair = min(fits, key=lambda each: fits[each][1])
    ohm = fits[pair][0]
    jumps, moves = np.diff(problem.drive.current_a), np.nan_to_num(np.diff(problem.drive.voltage_v))
    if jumps @ moves > 0:
        raise InputError(
            f"{source}: the voltage does not fall as the discharge current rises, so no resistance fits. "
            "Check `sign`, `current_column` and `voltage_column`."
        )
    if not ohm.any():
        raise InputError(f"{source}: no positive resistance explains its voltage. Both files must test one cell.")
    ohm = np.maximum(ohm, 0.02 * ohm.sum())
    return Circuit(one_knot, ohm[:, None], taus[list(pair)] / ohm[1:])


def _refine(problem: _Problem, start: Circuit, total_ohm: float) -> Circuit:
    """Minimise the RMS error over the logarithms, so that every value stays positive."""
    count = len(start.knots)
    scale = max(problem.error_v(start), 1e-5)
    slopes = np.diff(np.eye(count), axis=0) * np.sqrt(0.1 / np.diff(start.knots))[:, None]
    roughness = _SMOOTHING * block_diag(slopes, slopes, slopes, np.zeros((0, 2)))
    # Soft limits on each resistance and each time constant, both linear in the logarithms.
    log_ohms = np.eye(3 * count, 3 * count + 2)
    limited = np.vstack([log_ohms, log_ohms[count:] + np.repeat(np.eye(2, 3 * count + 2, 3 * count), count, 0)])
    ranges = [(1e-3 * total_ohm, _CEILING * total_ohm), _time_constant_range(problem.drive)]
    lowest, highest = np.repeat(np.log(ranges), [3 * count, 2 * count], axis=0).T

    def circuit(x: Floats) -> Circuit:
        values = np.exp(np.clip(x, -40, 40))
        return Circuit(start.knots, values[:-2].reshape(3, count), values[-2:])

    def excess(x: Floats) -> Floats:
        return limited @ x - np.clip(limited @ x, lowest, highest)

    def residuals(step: Floats) -> Floats:
        x = origin + step
        return np.r_[problem.misses(circuit(x)) / scale, roughness @ x, excess(x)]

    def jacobian(step: Floats) -> Floats:
        x = origin + step
        by_data = problem.derivatives(circuit(x)) / scale
        return np.vstack([by_data, roughness, limited * (excess(x) != 0)[:, None]])

    origin = np.log(np.r_[start.ohm.ravel(), start.farad])
    solution = least_squares(residuals, np.zeros_like(origin), jacobian, ftol=3e-4, max_nfev=500)
    if not solution.success:
        raise SimulationError(f"The least squares did not converge: {solution.message}")
    return circuit(origin + solution.x)


def _faster_pair_first(circuit: Circuit) -> Circuit:
    order = np.argsort(np.median(circuit.ohm[1:], axis=1) * circuit.farad)
    return Circuit(circuit.knots, circuit.ohm[[0, *(order + 1)]], circuit.farad[order])
