"""The least squares for one form of circuit, with each test's start and temperature held."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pybalance.fitting.circuit import Circuit, Course
from pybalance.fitting.rest_voltage import RestVoltage, branch, rest_voltage
from pybalance.fitting.unknowns import Limits, circuit_at, free_of, logs_of, penalties
from pybalance.tables.numbers import Floats

_STEP = 1e-3  # of a logarithm, for a derivative by differences
_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Target:
    """A dynamic test. Only `rows` count; where the voltage was not measured, the weight is 0."""

    course: Course
    hysteresis: float  # at the start
    rows: slice
    weights: Floats
    slow_a: Floats  # at each of `rows`, the slow tests' current as it enters the rest voltage
    _states: dict[tuple[float, float], Floats] = field(default_factory=dict)

    def weighed(self, misses: Floats) -> Floats:
        """The misses and their changes from row to row. The changes keep R0 from making up for slow errors."""
        changes = np.diff(misses) * np.minimum(self.weights[1:], self.weights[:-1])
        return np.concatenate([misses * self.weights, changes], axis=-1)

    def rest_v(self, circuit: Circuit, rest: RestVoltage, capacity_ah: float) -> Floats:
        soc = self.course.soc
        voltage = rest.ocv((soc - circuit.diffusion(self.course, capacity_ah))[self.rows])
        if rest.hysteresis_v.any():
            voltage += rest.half_gap(soc[self.rows]) * self._state(circuit)
        return voltage

    def _state(self, circuit: Circuit) -> Floats:
        """It takes longest, and most trials leave it as it was."""
        if (key := (circuit.width_soc, circuit.exponent)) not in self._states:
            self._states[key] = circuit.hysteresis(self.course.soc, self.hysteresis)[self.rows].copy()
        return self._states[key]

    def misses_v(self, circuit: Circuit, rest: RestVoltage, capacity_ah: float) -> Floats:
        measured = (circuit.drop(self.course) + self.course.drive.voltage_v)[self.rows]
        return np.nan_to_num(self.rest_v(circuit, rest, capacity_ah) - measured)


@dataclass(frozen=True, eq=False)
class Problem:
    """The rest voltage follows from the slow tests and the circuit, so it is renewed at every trial."""

    sweeps: list[Course]
    targets: list[Target]
    capacity_ah: float

    def rest(self, circuit: Circuit) -> RestVoltage:
        return rest_voltage([branch(circuit, sweep, self.capacity_ah) for sweep in self.sweeps], circuit)

    def misses(self, circuit: Circuit) -> Floats:
        rest = self.rest(circuit)
        return np.concatenate([each.weighed(each.misses_v(circuit, rest, self.capacity_ah)) for each in self.targets])

    def derivatives(self, circuit: Circuit, free: np.ndarray) -> Floats:
        """Of the misses, by each free one of the circuit's logarithms: a row for each."""
        in_slow = np.exp(np.log(circuit.factor[:3]) @ self.sweeps[0].by_temperature[:, 0])
        parts = []
        for each in self.targets:
            found = -circuit.derivatives(each.course, each.rows)
            # A higher resistance also moves the rest voltage that the slow tests imply.
            steady = (circuit.ohm * in_slow[:, None])[:, :, None] * (each.course.by_soc[:, each.rows] * each.slow_a)
            found[: circuit.ohm.size] += steady.reshape(circuit.ohm.size, -1)
            parts.append(each.weighed(found))
        exact, logs = np.hstack(parts), logs_of(circuit)

        def rest_v(trial: Circuit) -> Floats:
            rest = self.rest(trial)
            return np.concatenate([each.weighed(each.rest_v(trial, rest, self.capacity_ah)) for each in self.targets])

        others = _STEP * np.eye(len(logs))[len(exact) :][free[len(exact) :]]
        here = rest_v(circuit_at(circuit, logs)) if len(others) else 0.0
        return np.vstack(
            [exact[free[: len(exact)]], *((rest_v(circuit_at(circuit, logs + h)) - here) / _STEP for h in others)]
        )

    def solve(self, start: Circuit, limits: Limits, tolerance: float) -> Circuit:
        """Levenberg-Marquardt over the logarithms, so that every value stays positive."""
        free = free_of(start)
        penalised, lowest, highest = penalties(start, limits)

        def excess(logs: Floats) -> Floats:
            return penalised @ logs - np.clip(penalised @ logs, lowest, highest)

        def residuals(logs: Floats) -> Floats:
            return np.r_[self.misses(circuit_at(start, logs)), excess(logs)]

        logs, damping = logs_of(start), 1e-2
        now = residuals(logs)
        for _ in range(_MOST_STEPS):
            by_data = self.derivatives(circuit_at(start, logs), free)
            curvature, slope = by_data @ by_data.T, by_data @ now[: by_data.shape[1]]
            before = now @ now
            while damping < 1e4:
                trial = logs.copy()
                for _ in range(3):  # a limit that the step would pass takes part in it
                    beyond = excess(trial)
                    acting = penalised * ((beyond != 0) | (lowest == highest))[:, None]
                    pull = acting[:, free].T @ (beyond + acting @ (logs - trial))
                    normal = curvature + acting[:, free].T @ acting[:, free] + damping * np.eye(len(slope))
                    trial[free] = logs[free] - np.clip(np.linalg.solve(normal, slope + pull), -1.5, 1.5)
                if (then := residuals(trial)) @ then < before:
                    logs, now, damping = trial, then, damping / 5
                    break
                damping *= 6
            if before - now @ now <= tolerance * before:
                break
        return circuit_at(start, logs)
