"""An extended Kalman filter for each cell, all computed at once."""

import numpy as np

from pybalance.estimators.coulomb import keep_within_0_and_1
from pybalance.estimators.options import EstimatorOptions
from pybalance.scenario.pack import Floats, Pack

_BINS = 1000  # the OCV is a straight line over each
_STALE_SOC = 0.002  # resistances that vary with SOC are looked up again after this change


class Ekf:
    """The states are SOC and each RC pair's voltage, signed so that v = OCV(SOC) + v1 + v2 - R0 i.

    A period costs by the number of NumPy calls, not of cells. So the covariance P and the state x are one
    array [P; x] with the cells along its last axis, which is predicted and corrected as a whole.
    `soc` is a view of it.
    """

    def __init__(self, belief: Pack, options: EstimatorOptions) -> None:
        assert options.model_error_v and options.soc_std is not None and options.soc_drift is not None
        self.belief, n, m = belief, belief.n, 1 + belief.pairs
        self._pair_variance = options.model_error_v**2
        self._drift = options.soc_drift**2 / 3600
        self._count_noise = ((options.current_noise_a or 0.0) / (3600 * belief.capacity_ah)) ** 2
        sensor = (options.voltage_noise_v or 0.0) ** 2 + (options.voltage_step_v or 0.0) ** 2 / 12
        through_r0 = ((options.current_noise_a or 0.0) * belief.resistance_ohm[0]) ** 2
        self._variance = options.model_error_v**2 + sensor + through_r0

        self._z, self._decay, self._added, self._change = np.zeros((4, m + 1, m, n))
        self._z[0, 0] = options.soc_std**2
        self._z[m] = np.vstack((belief.soc, -belief.pair_voltage_v[: m - 1]))
        self.soc, self._first_column, self._driven = self._z[m, 0], self._z[:, 0], self._added[m]
        self._input = np.zeros((m, n))  # what an ampere adds to each state in one period
        self._jacobian = np.ones((m, n))
        self._projected = np.zeros((m + 1, n))  # [P H; predicted less measured voltage]
        self._views = self._jacobian[0], self._projected[:m], self._projected[m], self._projected[:, None]

        grid = np.arange(_BINS + 2) / _BINS
        self._ocv = np.array([curve.at(grid) for curve in belief.ocv])
        slopes = np.diff(self._ocv) * _BINS
        self._slopes, self._intercepts = slopes.ravel(), (self._ocv[:, :-1] - slopes * grid[:-1]).ravel()
        self._first_bin = np.arange(n) * (_BINS + 1) if len(belief.ocv) > 1 else None
        self._bins = np.full(n, float(_BINS))
        self._varying = any(shape is not None for shape in belief.shape)
        self._look_up()
        for k, ohm in enumerate(self._pair_ohm, 1):
            self._z[k, k] = 0 if options.rested else (ohm * belief.capacity_ah) ** 2  # as after 1C either way
        self._started = False

    def update(self, voltage_v: Floats, current_a: Floats, mean_current_a: Floats, elapsed_s: float) -> None:
        """Move on by `elapsed_s` at the mean current, then correct by the voltage read at the present current."""
        z, soc, jacobian = self._z, self.soc, self._jacobian
        slope, covariance, error, column = self._views
        if self._varying:
            moved = np.abs(soc - self._looked_up_at)
            if moved[moved.argmax()] > _STALE_SOC:
                self._look_up()
        if abs(elapsed_s - self._period_s) > 1e-7 * elapsed_s:
            self._discretise(elapsed_s)
        np.multiply(self._input, mean_current_a, self._driven)
        z *= self._decay
        z += self._added

        behind_r0 = self._r0 * current_a
        behind_r0 += voltage_v
        bins = (soc * self._bins).astype(np.intp) if self._started else self._likeliest_bins(behind_r0)
        if self._first_bin is not None:
            bins = self._first_bin + np.minimum(np.maximum(bins, 0), _BINS)
        self._slopes.take(bins, None, slope, "clip")
        if len(jacobian) > 1:
            np.einsum("ijn,jn->in", z, jacobian, out=self._projected)
        else:
            np.multiply(self._first_column, slope, self._projected)
        error += self._intercepts.take(bins, None, None, "clip")
        error -= behind_r0
        spread = covariance[0] * slope
        for pair in range(1, len(covariance)):
            spread += covariance[pair]
        spread += self._variance
        z -= np.multiply(column, covariance / spread, self._change)
        keep_within_0_and_1(soc)

    def _likeliest_bins(self, behind_r0: Floats) -> np.ndarray:
        """The first correction is linearised at the likeliest SOC on the whole curve.

        At a wrong start, the slope may be a thousand times the true one, and the filter would never recover.
        """
        self._started = True
        grid = np.arange(_BINS + 1) / _BINS
        misfit = (self._ocv[:, :-1] - (behind_r0 - self._z[-1, 1:].sum(axis=0))[:, None]) ** 2
        variance = self._variance + np.trace(self._z[1:-1, 1:])
        cost = misfit * (self._z[0, 0] / variance)[:, None] + (grid - self.soc[:, None]) ** 2
        return np.asarray(cost.argmin(axis=1))

    def _look_up(self) -> None:
        self._looked_up_at, self._period_s = self.soc.copy(), -1.0
        self._r0, *self._pair_ohm = (self.belief.resistance_at(k, self.soc) for k in range(1 + self.belief.pairs))

    def _discretise(self, period_s: float) -> None:
        """Exact for a current that is constant over the period."""
        self._period_s, keep = period_s, self._decay[-1]
        keep[0], self._input[0] = 1, -period_s / 3600 / self.belief.capacity_ah
        self._added[0, 0] = self._drift * period_s + self._count_noise * period_s**2
        for k, ohm in enumerate(self._pair_ohm, 1):
            keep[k] = np.exp(-period_s / (ohm * self.belief.capacitance_f[k - 1] + 1e-100))
            self._input[k] = (keep[k] - 1) * ohm
            self._added[k, k] = self._pair_variance * (1 - keep[k] ** 2)
        np.multiply(keep[:, None], keep, self._decay[:-1])
