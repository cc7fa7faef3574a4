"""The tests with what is known of them so far: their starts, their temperatures, and their errors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pybalance.fitting.circuit import REFERENCE_C, Circuit, Course, lagging
from pybalance.fitting.drives import Drive
from pybalance.fitting.problem import Problem, Target
from pybalance.fitting.rest_voltage import RestVoltage
from pybalance.fitting.slow import Sweep
from pybalance.fitting.start import Start, find_start
from pybalance.fitting.surroundings import Test
from pybalance.fitting.thermal import Node, fit_node, heat
from pybalance.fitting.unknowns import Limits
from pybalance.results.replay import SCORED_ABOVE_SOC
from pybalance.tables.numbers import Floats

BARE = Circuit(np.array([0.5]), np.full((3, 1), 1e-9), np.ones(2))
NEGLIGIBLE_V = 2e-4
_NEAR_FULL_SOC, _END_WEIGHT = 0.97, 0.4  # no circuit follows the steep ends well, and they must not bend the rest
_MAX_RESIDUALS = 16_000


@dataclass(frozen=True, eq=False)
class Estimate:
    circuit: Circuit
    rest: RestVoltage
    node: Node | str  # or why there is none
    capacity_ah: float
    assumed: tuple[str, ...] = ()  # keys of the cell file that the tests left open

    def temperature(self, test: Test, start: Start | None) -> Floats:
        """The cell's, with the heat that the measured voltage implies."""
        drive, around = test
        if isinstance(self.node, str) or not start:
            return around.ambient_c
        return self.node.temperature(drive, around, self.heat(drive, start))

    def heat(self, drive: Drive, start: Start) -> Floats:
        return heat(drive, self.rest.ocv(start.soc - drive.discharged_ah / self.capacity_ah))

    def start(self, test: Test) -> Start:
        def given(earlier: Start | None) -> Start:
            return find_start(test[0], self.temperature(test, earlier), self.circuit, self.rest, self.capacity_ah)

        return given(None if isinstance(self.node, str) else given(None))


class Search:
    def __init__(self, sweeps: list[Sweep], tests: list[Test]) -> None:
        self.sweeps, self.tests, self.capacity_ah = sweeps, tests, sweeps[0].capacity_ah
        self._errors_v, self._emphasis = np.ones(len(tests)), [_emphasis(drive, self.capacity_ah) for drive, _ in tests]
        self.renew(BARE)

    def renew(self, circuit: Circuit) -> Estimate:
        """Find the starts and the thermal node for this circuit."""
        rest = Problem(self._sweep_courses(circuit), [], self.capacity_ah).rest(circuit)
        found = Estimate(circuit, rest, "", self.capacity_ah)
        self._starts = [found.start(test) for test in self.tests]
        pairs = list(zip(self.tests, self._starts, strict=True))
        found = replace(found, node=fit_node([(*test, found.heat(test[0], start)) for test, start in pairs]))
        self.temperatures_c = [found.temperature(test, start) for test, start in pairs]
        return found

    def _sweep_courses(self, circuit: Circuit) -> list[Course]:
        unknown = float(np.clip(REFERENCE_C, *circuit.temperatures_c[[0, -1]]))
        return [
            circuit.course(each.drive, each.soc, unknown if each.temperature_c is None else each.temperature_c)
            for each in self.sweeps
        ]

    def pose(self, form: Circuit) -> Problem:
        """Each test counts alike: its misses are weighed against its own RMS error."""
        targets = []
        for k, ((drive, _), start) in enumerate(zip(self.tests, self._starts, strict=True)):
            soc = start.soc - drive.discharged_ah / self.capacity_ah
            rows = slice(None, None, 1 + 2 * (len(soc) * len(self.tests) // (2 * _MAX_RESIDUALS)))
            weights = np.where((soc > SCORED_ABOVE_SOC) & (soc < _NEAR_FULL_SOC), 1, _END_WEIGHT)
            weights *= (soc >= 0) & np.isfinite(drive.voltage_v)
            weights = (weights * self._emphasis[k])[rows]
            weights /= np.linalg.norm(weights) * self._errors_v[k] * np.sqrt(len(self.tests))
            currents = [each.current_at(soc[rows]) for each in self.sweeps]
            state = form.gap_share * form.hysteresis(soc, start.hysteresis)[rows]
            slow_a = ((1 - state) * currents[0] + (1 + state) * currents[-1]) / 2
            course = form.course(drive, soc, self.temperatures_c[k])
            targets.append(Target(course, start.hysteresis, rows, weights, slow_a))
        return Problem(self._sweep_courses(form), targets, self.capacity_ah)

    def settle(self, circuit: Circuit, limits: Limits, tolerance: float = 5e-3) -> Circuit:
        """Each search ends when a step gains less than this share."""
        for _ in range(2):
            errors_v = self._errors(circuit)
            self._errors_v = np.hypot(errors_v, max(NEGLIGIBLE_V, 0.5 * float(np.median(errors_v))))
            circuit = self.pose(circuit).solve(circuit, limits, tolerance)
        return circuit

    def error_v(self, circuit: Circuit) -> float:
        """The geometric mean over the tests."""
        return float(np.exp(np.log(self._errors(circuit) + 1e-9).mean()))

    def _errors(self, circuit: Circuit) -> Floats:
        problem = self.pose(circuit)
        rest = problem.rest(circuit)
        misses = [each.weights * each.misses_v(circuit, rest, self.capacity_ah) for each in problem.targets]
        return np.array([np.linalg.norm(each) for each in misses]) * self._errors_v * np.sqrt(len(self.tests))


def _emphasis(drive: Drive, capacity_ah: float) -> Floats:
    """Half by samples and half by the SOC that is travelled, or long rests would outvote a short steady load.

    Under a heavy load the core is warmer than the case, so such rows count less.
    """
    step_s = np.diff(drive.time_s)
    rate = np.abs(lagging(drive.current_a[:-1], step_s / 60)) / capacity_ah
    travel = rate * np.r_[step_s, step_s[-1]]
    return np.sqrt(1 + travel / travel.mean()) / np.hypot(1, rate / 1.5)
