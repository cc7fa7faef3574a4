"""An extended Kalman filter for each cell, all computed at once."""

import numpy as np

from pybalance.estimators.accuracy import accuracy_of
from pybalance.estimators.branches import Branches
from pybalance.estimators.coulomb import keep_within_0_and_1
from pybalance.estimators.interval import REACH, SocInterval
from pybalance.estimators.model import BINS, GRID, CellModel
from pybalance.estimators.options import EstimatorOptions
from pybalance.scenario.pack import Floats, Pack

_UNKNOWN_H_VARIANCE = 0.5  # more often near a branch than an even spread from -1 to 1 would be
_SIDES = np.array([[0.0], [1.0], [-1.0]])  # more discharge than was read gives the lowest h, and less the highest


class Ekf:
    """The states are those of `CellModel`. `soc_std` is the RMS distance from `soc` to what `SocInterval` allows.

    A period costs by the number of NumPy calls, not of cells. So the covariance P, the state x and the interval's two
    rows are one array with the cells along its last axis. It is predicted as a whole, and [P; x] is corrected.
    `soc` is a view of it.
    """

    def __init__(self, belief: Pack, options: EstimatorOptions) -> None:
        assert options.model_error_v and options.soc_std is not None and options.soc_drift is not None
        self._model = model = CellModel(belief)
        self._accuracy = accuracy_of(options, belief)
        self.belief, n, m = belief, belief.n, model.size
        self._pair_variance = options.model_error_v**2
        self._drift = options.soc_drift**2 / 3600
        self._count_noise = ((options.current_noise_a or 0.0) / (3600 * belief.capacity_ah)) ** 2
        sensor = (options.voltage_noise_v or 0.0) ** 2 + (options.voltage_step_v or 0.0) ** 2 / 12
        through_r0 = ((options.current_noise_a or 0.0) * belief.resistance_ohm[0]) ** 2
        self._variance = options.model_error_v**2 + sensor + through_r0

        self._z, self._decay, self._added = np.zeros((3, m + 3, m, n))
        self._filter, self._x, self._change = self._z[: m + 1], self._z[m], np.zeros((m + 1, m, n))
        self.soc, self._first_column = self._x[0], self._filter[:, 0]
        self._driven, self._also_driven = self._added[m : m + 2]
        self.soc_std = np.full(n, options.soc_std)
        self._added_variance = self._added[:m].reshape(m * m, n)[:: m + 1]
        self._keep = np.ones((m, n))
        self._input = np.zeros((m, n))  # what an ampere adds to each state in one period
        self._jacobian = np.ones((m, n))
        self._projected = np.zeros((m + 1, n))  # [P H; predicted less measured voltage]
        self._views = self._jacobian[0], self._projected[:m], self._projected[m], self._projected[:, None]

        slopes = np.diff(model.ocv) * BINS
        if belief.diffusion:  # the surface does not fill beyond 1
            slopes[:, -1] = 0
        self._slopes, self._intercepts = slopes.ravel(), (model.ocv[:, :-1] - slopes * GRID[:-1]).ravel()
        self._first_bin = np.arange(n) * (BINS + 1) if len(belief.ocv) > 1 else None
        self._bins = np.full(n, float(BINS))
        self._has_more_states = bool(belief.diffusion or belief.hysteresis)
        self._period_s, self._started, self._rested, self._skipped = -1.0, False, options.rested, 0
        self._set_start(options.knows_start)
        self._interval = SocInterval(model, self._accuracy, options.model_error_v, self._z[m + 1 :])

    def _set_start(self, is_known: bool) -> None:
        belief, model, z, x = self.belief, self._model, self._z, self._x
        x[0], z[0, 0], z[-1, 0] = belief.soc, self.soc_std**2, self.soc_std
        x[model.pairs] = -belief.pair_voltage_v[: belief.pairs]
        if belief.diffusion:
            x[model.surface] = -belief.diffusion.behind_soc
        z[-2] = x
        if belief.hysteresis and is_known:
            z[-3:, -1] = belief.hysteresis.state
        elif belief.hysteresis:
            z[-4, -1], z[-2, -1], z[-1, -1] = _UNKNOWN_H_VARIANCE, -1, 1
        if belief.hysteresis:
            current = self._accuracy.current_a
            self._branches = Branches(belief.hysteresis.exponent)
            self._h_per_coulomb = 1 / (3600 * belief.capacity_ah * belief.hysteresis.width_soc)
            self._current_margin_a = REACH * current.bias + 2 * current.noise

    def update(
        self,
        voltage_v: Floats,
        current_a: Floats,
        mean_current_a: Floats,
        elapsed_s: float,
        temperature_c: Floats | None = None,
    ) -> None:
        """Move on by `elapsed_s` at the mean current, then correct by the voltage read at the present current."""
        z, soc, model, interval = self._z, self.soc, self._model, self._interval
        changed = model.follow(soc, temperature_c)
        if not (self._started or self._rested):
            self._doubt_the_lags()
        if abs(elapsed_s - self._period_s) > 1e-7 * elapsed_s:
            self._set_period(elapsed_s)
            changed = True
        if changed:
            self._discretise()
        self._also_driven[:] = np.multiply(self._input, mean_current_a, self._driven)
        if hysteresis := self.belief.hysteresis:
            self._drive_hysteresis(current_a, mean_current_a)
        if changed or hysteresis:
            np.multiply(self._keep[:, None], self._keep, self._decay[:-3])
        z *= self._decay
        z += self._added

        drop = model.r0 * current_a
        behind_r0 = drop + voltage_v
        self._correct(behind_r0)
        self._skipped += 1
        if self._skipped < interval.stride:
            return
        self._skipped = 0
        if interval.note(behind_r0, drop, current_a, mean_current_a):
            interval.narrow(soc, elapsed_s, self._added_variance[0], temperature_c)
            if self._has_more_states:
                self._return_to_interval()
        np.hypot(soc - interval.middle, interval.std, self.soc_std)

    def _correct(self, behind_r0: Floats) -> None:
        soc, jacobian, model = self.soc, self._jacobian, self._model
        slope, covariance, error, column = self._views
        surface = soc + self._x[model.surface] if model.surface else soc
        bins = (surface * self._bins).astype(np.intp) if self._started else self._likeliest_bins(surface, behind_r0)
        if self._first_bin is not None:
            bins = self._first_bin + np.minimum(np.maximum(bins, 0), BINS)
        self._slopes.take(bins, None, slope, "clip")
        intercept = self._intercepts.take(bins, None, None, "clip")
        if model.surface:
            jacobian[model.surface] = slope
        if self.belief.hysteresis:
            jacobian[-1] = model.gap_v
            if model.gap_varies:
                steeper = model.gap_slope * self._x[-1]
                slope += steeper
                intercept -= steeper * model.gap_soc
        if len(jacobian) > 1:
            np.einsum("ijn,jn->in", self._filter, jacobian, out=self._projected)
        else:
            np.multiply(self._first_column, slope, self._projected)
        error += intercept
        error -= behind_r0
        if self._has_more_states:
            spread = np.einsum("jn,jn->n", covariance, jacobian)
        else:
            spread = covariance[0] * slope
            for pair in range(1, len(covariance)):
                spread += covariance[pair]
        spread += self._variance
        self._filter -= np.multiply(column, covariance / spread, self._change)
        keep_within_0_and_1(soc)
        if self.belief.hysteresis:
            np.minimum(np.maximum(self._x[-1], self._z[-2, -1]), self._z[-1, -1], out=self._x[-1])

    def _likeliest_bins(self, surface: Floats, behind_r0: Floats) -> np.ndarray:
        """The first correction is linearised at the likeliest SOC on the whole curve.

        At a wrong start, the slope may be a thousand times the true one, and the filter would never recover.
        """
        self._started = True
        model, z, grid = self._model, self._z, GRID[:-1]
        misfit = model.ocv[:, :-1] - (behind_r0 - self._x[model.pairs].sum(axis=0))[:, None]
        variance = (self._variance + np.trace(z[model.pairs, model.pairs]))[:, None]
        if hysteresis := self.belief.hysteresis:
            gap_v = hysteresis.half_gap_at(grid[:, None]).T
            misfit, variance = misfit + gap_v * self._x[-1, :, None], variance + gap_v**2 * z[-4, -1, :, None]
        bins = (misfit**2 * (z[0, 0, :, None] / variance) + (grid - surface[:, None]) ** 2).argmin(axis=1)
        if model.gap_varies:
            model.look_up_gap(grid[bins] + self.soc - surface)
        return np.asarray(bins)

    def _return_to_interval(self) -> None:
        """h and e can hide a wrong SOC from the filter for good. So one that the readings rule out starts afresh."""
        interval, z, m = self._interval, self._z, self._model.size
        if (lost := np.abs(self.soc - interval.middle) > REACH * interval.std).any():
            self._x[: self._model.lags.stop, lost] = z[-2, : self._model.lags.stop][:, lost]
            z[0, :, lost] = z[:m, 0, lost] = 0
            z[0, 0, lost] = interval.std[lost] ** 2

    def _doubt_the_lags(self) -> None:
        """As after 1C either way."""
        for k, gain in enumerate(self._model.gain, 1):
            self._z[-1, k] = gain * self.belief.capacity_ah
            self._z[k, k] = self._z[-1, k] ** 2

    def _set_period(self, period_s: float) -> None:
        self._period_s, self._input[0] = period_s, -period_s / 3600 / self.belief.capacity_ah
        self._added_variance[0] = self._drift * period_s + self._count_noise * period_s**2
        self._decay[-3:, 0], self._added[-1, 0] = 1, self._accuracy.drift_per_s * period_s
        if self.belief.hysteresis:  # at rest, the current's error moves the believed h and not the true one
            current = self._accuracy.current_a
            self._h_per_a = -period_s * self._h_per_coulomb
            self._added_variance[-1] = -np.expm1((current.bias + current.noise) * self._h_per_a) * _UNKNOWN_H_VARIANCE

    def _discretise(self) -> None:
        """Exact for a current that is constant over the period."""
        model = self._model
        self._decay[-3:, model.lags] = self._keep[model.lags] = keep = model.kept(self._period_s)
        np.multiply(keep - 1, model.gain, self._input[model.lags])
        np.multiply(self._input[model.lags], -self._accuracy.current_a.bias, self._added[-1, model.lags])
        self._added_variance[model.pairs] = self._pair_variance * (1 - self._keep[model.pairs] ** 2)

    def _drive_hysteresis(self, current_a: Floats, mean_current_a: Floats) -> None:
        """The estimate of h, and its lowest and highest value. A current that changed may have gone both ways."""
        amperes = _SIDES * (np.abs(current_a - mean_current_a) + self._current_margin_a)
        amperes += mean_current_a
        amperes *= self._h_per_a
        self._added[-3:, -1], self._keep[-1] = self._branches.move(self._z[-3:, -1], amperes)  # their decay stays 0
