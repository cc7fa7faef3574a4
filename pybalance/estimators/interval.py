"""The range of SOC that the start, the count and the voltages allow, given how wrong each may be.

A Kalman filter's covariance is no such measure on a flat OCV curve. It takes one offset, read a thousand times, for
a thousand proofs, and keeps what it concluded from a slope at which the cell never was. Here a voltage and its margin
go backwards through the whole curve, and ranges are intersected, so that reading an offset again adds nothing.
"""

import numpy as np

from pybalance.estimators.accuracy import Accuracy
from pybalance.estimators.model import BINS, GRID, CellModel
from pybalance.scenario.pack import Floats

REACH = 3.0  # standard deviations from the middle of a range to its ends
_MOST_READINGS = 32  # are worked through at once, since a period costs by the number of NumPy calls
_PATIENCE_S = 16_000.0  # their number times their span; so fewer are collected at a long period
_MOST_STRIDE, _LONGEST_STRIDE_S = 4, 5.0  # at a short period, only every few readings are needed
_FIRST_CHECKS = 6  # take every reading, and twice as many each time
_AVERAGED_SOC = 0.005  # readings are averaged while SOC moves this far
_ACROSS = np.linspace(-1, 1, 5)[:, None, None]  # the points of a range at which a curve is tried


class SocInterval:
    """`rows` holds the model's states as the current alone drives them, and their standard deviations.

    For h, it holds the lowest and the highest value. The filter moves both rows on with its own states.
    The range of SOC is `middle` give or take `REACH * std`. It wants a reading every `stride` periods.
    """

    def __init__(self, model: CellModel, accuracy: Accuracy, model_error_v: float, rows: Floats) -> None:
        self._model, self._accuracy, self._bias_v = model, accuracy, np.hypot(model_error_v, accuracy.voltage_v.bias)
        self._rows, self.middle, self.std = rows.reshape(-1), rows[0, 0], rows[1, 0]
        self._log = np.empty((_MOST_READINGS, rows.size + 4 * len(self.middle)))
        self._slots, self._count, self._due, self._checks = list(self._log), 0, 1, 0
        self._last_middle, self.stride = self.middle.copy(), 1
        self._last_c: Floats | None = None

        ocv, tilt = model.ocv[:, :-1], 1e-9 * GRID[:-1]
        self._ends_v = ocv.min() - 1, ocv.max() + 1
        self._shift_v = np.arange(len(ocv)) * (np.ptp(ocv) + 3)  # lays the cells' curves end to end
        self._soc = np.tile(np.r_[-1, -1, GRID[:-1], 2, 2], len(ocv))
        self._first_v = self._laid_out(np.maximum.accumulate(ocv, axis=1) + tilt)
        self._last_v = self._laid_out(np.minimum.accumulate(ocv[:, ::-1], axis=1)[:, ::-1] + tilt)

    def _laid_out(self, rising_v: Floats) -> Floats:
        low, high = (np.full((len(rising_v), 1), end) for end in self._ends_v)
        volts = np.hstack((low, rising_v[:, :1] - 1e-9, rising_v, rising_v[:, -1:] + 1e-9, high))
        return np.asarray(volts + self._shift_v[:, None]).ravel()

    def note(self, behind_r0_v: Floats, drop_v: Floats, current_a: Floats, mean_current_a: Floats) -> bool:
        """Returns whether it is time to `narrow`."""
        np.concatenate((self._rows, behind_r0_v, drop_v, current_a, mean_current_a), out=self._slots[self._count])
        self._count += 1
        return self._count == self._due

    def narrow(self, estimate: Floats, period_s: float, walk: Floats, temperature_c: Floats | None) -> None:
        """Work the noted readings in. `walk` is the variance that a period adds to the count at random."""
        count, middle, accuracy = self._count, self.middle, self._accuracy
        log, walk = self._log[:count], walk * self.stride
        moved = float(np.ptp(log[:, : len(middle)], axis=0).max())
        groups = min(count, 1 + int(moved / _AVERAGED_SOC))
        members = np.arange(count) * groups // count == np.arange(groups)[:, None]
        weights = members / members.sum(axis=1, keepdims=True)
        means = (weights @ log).reshape(groups, -1, len(middle)).swapaxes(0, 1)
        age = weights @ np.arange(count - 1.0, -1, -1)[:, None]
        then, std_then = means[0], means[self._model.size]

        reach = REACH * np.sqrt(self.std**2 + walk * count)
        since = self.std - std_then + np.sqrt(walk * age)
        if accuracy.capacity:
            reach += REACH * accuracy.capacity * np.abs(middle - self._last_middle)
            since += accuracy.capacity * np.abs(middle - then)
        slack = REACH * since + (0.5 / BINS + 0.2 * moved / groups * (groups < count))
        share = self._share(temperature_c, count * self.stride)
        low, high = self._allowed(means, estimate - middle, reach, period_s, count // groups, share)
        low = np.minimum(low - then - slack, 1 - middle).max(axis=0)
        high = np.maximum(high - then + slack, -middle).min(axis=0)

        lowest, highest = np.maximum(low, -reach), np.minimum(high, reach)
        if (clash := lowest >= highest).any():  # one of the sources is wrong, and later readings will tell which
            lowest[clash] = np.minimum(np.minimum(low, high), -reach)[clash]
            highest[clash] = np.maximum(np.maximum(low, high), reach)[clash]
        lowest = np.minimum(np.maximum(middle + lowest, 0), 1 - 1 / BINS)
        highest = np.maximum(np.minimum(middle + highest, 1), 1 / BINS)
        middle[:], self.std[:] = (lowest + highest) / 2, (highest - lowest) / (2 * REACH)

        self._last_middle, self._count, self._checks = middle.copy(), 0, min(self._checks + 1, _FIRST_CHECKS)
        patience = (_PATIENCE_S / period_s) ** 0.5 if period_s else 1
        if self._checks == _FIRST_CHECKS and period_s:
            self.stride = max(1, int(min(_MOST_STRIDE, _LONGEST_STRIDE_S / period_s)))
        self._due = max(1, int(min(_MOST_READINGS, 2 ** (self._checks - 1), patience)))

    def _share(self, temperature_c: Floats | None, periods: int) -> Floats | float:
        """The standard deviation of the resistances in use, as a share of them."""
        if temperature_c is None or not self._model.follows_temperature:
            return self._accuracy.resistance
        sensor = self._accuracy.temperature_k
        in_a_period = 0.0 if self._last_c is None else (temperature_c - self._last_c) / periods
        self._last_c = temperature_c.copy()
        kelvin = np.sqrt(sensor.bias**2 + sensor.noise**2 + np.square(in_a_period))
        return np.hypot(self._accuracy.resistance, kelvin * self._model.change_per_k())

    def _allowed(
        self, means: Floats, ahead: Floats, reach: Floats, period_s: float, averaged: int, share: Floats | float
    ) -> tuple[Floats, Floats]:
        """The lowest and the highest SOC that each group of readings allows."""
        model, volts, amperes = self._model, self._accuracy.voltage_v, self._accuracy.current_a
        states, stds = means[: model.size], means[model.size : 2 * model.size]
        behind_r0, drop, current, mean_current = means[2 * model.size :]
        # The lags were driven by the mean current, which may have come early or late in the period.
        uneven = np.abs(current - mean_current)
        uneven += uneven.sum(axis=0) / len(uneven)
        unsettled = 1 - model.kept(period_s)
        per_lag = (model.gain * unsettled**2 / 2)[:, None] * uneven + stds[model.lags]
        per_lag += (model.gain * amperes.noise * np.sqrt(unsettled))[:, None]
        if self._accuracy.resistance or model.follows_temperature:
            per_lag += share * np.abs(states[model.lags])
        bias = per_lag[: model.belief.pairs].sum(axis=0) + amperes.bias * model.r0 + share * np.abs(drop)
        noise = np.hypot(volts.noise, amperes.noise * model.r0) / averaged**0.5
        margin = REACH * (np.hypot(self._bias_v, bias) + noise)

        if model.resistances_vary or model.gap_varies:
            possible = states[0] + _ACROSS * reach
        if model.resistances_vary:
            error = model.resistance_error(np.concatenate(([states[0] + ahead], possible)))
            margin += error[0] * np.abs(drop) + (error[1:] * np.abs(states[model.pairs])).sum(axis=0)
        source = behind_r0 - states[model.pairs].sum(axis=0)
        least, most = source - margin, source + margin
        if hysteresis := model.belief.hysteresis:
            gaps = hysteresis.half_gap_at(possible) if model.gap_varies else model.gap_v[None, None]
            least -= (gaps * stds[-1]).max(axis=0)
            most -= (gaps * states[-1]).min(axis=0)

        # Beyond the curve's ends a voltage sets no limit on that side, and the end itself on the other.
        low = np.minimum(self._soc_at(least, self._first_v), 1)
        high = np.maximum(self._soc_at(most, self._last_v), 0)
        if model.surface:
            low -= states[model.surface] + REACH * per_lag[-1]
            high -= states[model.surface] - REACH * per_lag[-1]
        return low, high

    def _soc_at(self, volts: Floats, curves: Floats) -> Floats:
        if len(self._shift_v) > 1:
            volts = volts.clip(*self._ends_v) + self._shift_v
        return np.interp(volts, curves, self._soc)
