"""From tests to a cell: the simplest circuit first, then each further term where it fits clearly better."""

from dataclasses import replace

import numpy as np

from pybalance.errors import InputError
from pybalance.fitting.circuit import Circuit
from pybalance.fitting.drives import Drive
from pybalance.fitting.first_guess import first_guess
from pybalance.fitting.search import NEGLIGIBLE_V, Estimate, Search
from pybalance.fitting.slow import Sweep
from pybalance.fitting.surroundings import Test
from pybalance.fitting.unknowns import Limits

_KNOTS = np.array([0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1])
_WORTHWHILE = 0.97  # a term is kept if it cuts the error to this share, and by more than NEGLIGIBLE_V
_PLAIN_TO_SEE, _FAR_BETTER = 0.9, 0.75
_LEAST_HYSTERESIS_V = 1e-3
_LEAST_LAG_S = 20.0


def estimate(sweeps: list[Sweep], tests: list[Test]) -> Estimate:
    """Fit in rounds, renewing the starts and the temperatures, which depend on the circuit, in between."""
    _check_steps(sweeps[0], [drive for drive, _ in tests])
    search = Search(sweeps, tests)

    def is_better(richer: Circuit, plain: Circuit, share: float = _WORTHWHILE) -> bool:
        error_v = search.error_v(plain)
        return search.error_v(richer) < min(share * error_v, error_v - NEGLIGIBLE_V)

    def best_from(starts: list[Circuit]) -> Circuit:
        return min((search.settle(each, limits) for each in starts), key=search.error_v)

    constant, limits = first_guess(search)
    for _ in range(2):
        constant = search.settle(constant, limits)
        rest = search.renew(constant).rest
    if np.median(rest.hysteresis_v) < _LEAST_HYSTERESIS_V:
        constant = replace(constant, gap_share=0.0)

    diffusing = best_from([replace(constant, lag_s=lag, diffusion_time_s=tau) for lag, tau in ((30, 30), (200, 400))])
    shows_diffusion = is_better(diffusing, constant, _PLAIN_TO_SEE)
    search.renew(diffusing if shows_diffusion else constant)
    forms = [constant, search.settle(diffusing, limits) if shows_diffusion else diffusing]
    for k, form in enumerate(forms):
        starts = _table_starts(form, search, limits)
        if starts and is_better(tables := best_from(starts), form):
            forms[k] = tables
    # Resistances that soar near empty can fit one test as well as diffusion does, but not a test at another current.
    plain, diffusing = forms
    is_likelier = shows_diffusion and diffusing.lag_s > _LEAST_LAG_S and not is_better(plain, diffusing, _FAR_BETTER)
    best = diffusing if is_likelier or is_better(diffusing, plain) else plain

    search.renew(best)
    best = _faster_pair_first(search.settle(best, limits, 5e-4))
    found = search.renew(best)
    is_open = best.gap_share and not is_better(best, replace(best, width_soc=2 * best.width_soc), 0.99)
    return replace(found, assumed=("hysteresis_width_soc", "hysteresis_exponent") if is_open else ())


def _check_steps(slow: Sweep, drives: list[Drive]) -> None:
    least_a = 2 * np.abs(slow.drive.current_a).mean()
    if all(np.ptp(drive.current_a) < max(least_a, 0.1 * np.abs(drive.current_a).max()) for drive in drives):
        raise InputError(
            f"{drives[0].source}: the current varies by only {np.ptp(drives[0].current_a):.3g} A, too little to show "
            "the resistances. Name a pulse test or a drive cycle, with steps well above the slow test's current."
        )
    for drive in drives:
        jumps = np.diff(drive.current_a)
        if np.abs(jumps).max() > least_a and jumps @ np.nan_to_num(np.diff(drive.voltage_v)) > 0:
            raise InputError(
                f"{drive.source}: the voltage does not fall as the discharge current rises, so no resistance fits. "
                "Check `sign`, `current_column` and `voltage_column`."
            )


def _table_starts(constant: Circuit, search: Search, limits: Limits) -> list[Circuit]:
    """The constant fit on the knots that the tests visit; and, if a pair has vanished, two equal pairs."""
    soc = np.concatenate([each.course.soc for each in search.pose(constant).targets])
    knots = _KNOTS[(soc.min() - 0.025 <= _KNOTS) & (soc.max() + 0.025 >= _KNOTS)]
    if len(knots) < 2:
        return []
    tables = replace(constant, knots=knots, ohm=np.repeat(constant.ohm, len(knots), axis=1))
    if 0 < constant.lag_s < _LEAST_LAG_S:
        tables = replace(tables, lag_s=50.0, diffusion_time_s=50.0)
    taus = constant.ohm[1:, 0] * constant.farad
    if constant.ohm.min() > 0.05 * constant.ohm.sum() and taus.max() > 2 * taus.min():
        return [tables]
    even = tables.ohm.copy()
    even[1:] = even[1:].mean()
    return [tables, replace(tables, ohm=even, farad=np.geomspace(*limits.time_s, 6)[[1, 3]] / even[1, 0])]


def _faster_pair_first(circuit: Circuit) -> Circuit:
    order = np.argsort(np.median(circuit.ohm[1:], axis=1) * circuit.farad)
    rows = [0, *(order + 1)]
    return replace(circuit, ohm=circuit.ohm[rows], farad=circuit.farad[order], factor=circuit.factor[[*rows, 3]])
