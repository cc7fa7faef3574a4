"""What a fit says of itself: what it could not find, and which test would give it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from pybalance.fitting.circuit import REFERENCE_C
from pybalance.fitting.drives import Drive
from pybalance.fitting.search import Estimate
from pybalance.fitting.slow import Sweep
from pybalance.fitting.start import Start
from pybalance.fitting.surroundings import Test, loaded_temperature_c
from pybalance.results.replay import Replay, joined

_POOR_FIT_V, _UNLIKE_K = 0.03, 10.0


def on_a_replay(run: Replay, drive: Drive, start: Start, found: Estimate) -> Iterator[str]:
    state = f" with a hysteresis state of {start.hysteresis:g}" if found.rest.hysteresis_v.any() else ""
    yield f"{run.file} starts at SOC {start.soc:.3f}{state}, going by {start.how}."
    if left := int(np.isfinite(drive.voltage_v[:-1]).sum()) - len(run.time_s):
        end = "empty" if run.soc[-1] < 0.5 else "full"
        yield f"{run.file}: the model is {end} at {run.time_s[-1]:.0f} s; the last {left} samples are not scored."


def on_the_fit(found: Estimate, sweeps: list[Sweep], tests: list[Test], runs: Sequence[Replay]) -> Iterator[str]:
    yield from _on_hysteresis(found, sweeps)
    yield from _on_temperature(found, tests)
    slow_c = REFERENCE_C if sweeps[0].temperature_c is None else sweeps[0].temperature_c
    if len(found.circuit.temperatures_c) == 1 and tests[0][1].is_known and abs(tests[0][1].mean_c - slow_c) > _UNLIKE_K:
        yield (
            f"The dynamic tests ran at {round(tests[0][1].mean_c)} °C, and the slow test counts as at "
            f"{round(slow_c)} °C. One set of resistances had to serve both, so the OCV, hysteresis and diffusion may "
            f"be wrong however small the error is. Add a dynamic test at {round(slow_c)} °C."
        )
    soc = joined(runs).soc
    if np.ptp(soc) < 0.6:
        subject = f"{runs[0].file} covers" if len(runs) == 1 else "Together, the dynamic tests cover"
        yield (
            f"{subject} only SOC {soc.min():.2f} to {soc.max():.2f}; the resistances are held at their end values "
            "outside that."
        )
    if soc.min() > 0.12:
        yield (
            f"No dynamic test goes below SOC {soc.min():.2f}, so the capacity at a high current is uncertain. A test "
            "that runs to the cut-off would give it."
        )
    elif not found.circuit.lag_s:
        yield "A diffusion term did not improve the fit, and was left out."
    currents = [drive.current_a for drive, _ in tests]
    if sum((np.abs(np.diff(each)) > 0.1 * np.abs(each).max()).sum() for each in currents) < 4:
        yield "With few current steps, the split between R0, R1 and R2 is uncertain. A pulse test would give it."
    if poor := [run.file for run in runs if run.rms_error_v > _POOR_FIT_V]:
        yield (
            f"The fit is poor on {', '.join(poor)}. Look at the plot, and check that all tests are of one cell and "
            "that their temperatures are right. In the cold, a high current is beyond this model."
        )


def _on_hysteresis(found: Estimate, sweeps: list[Sweep]) -> Iterator[str]:
    if len(sweeps) == 1:
        has, lacks = ("discharge", "charge") if sweeps[0].direction == "discharge" else ("charge", "discharge")
        yield (
            f"Hysteresis was not fitted: the OCV is that of a {has}, and may read "
            f"{'low' if has == 'discharge' else 'high'} after a {lacks}. A slow {lacks} as well would give it."
        )
    elif not found.rest.hysteresis_v.any():
        yield "The resistances explain the gap between the slow charge and discharge, so no hysteresis was fitted."
    elif "hysteresis_width_soc" in found.assumed:
        yield (
            "The tests hardly show how soon the hysteresis reverses, so that is marked as assumed. Short charges "
            "and discharges in turn, with rests, would give it."
        )


def _on_temperature(found: Estimate, tests: list[Test]) -> Iterator[str]:
    around, knots_c = tests[0][1], found.circuit.temperatures_c
    if len(knots_c) == 1:
        at = (
            f"{round(loaded_temperature_c(tests))} °C"
            if around.is_known
            else "the temperature of the test, which no file gives"
        )
        yield (
            f"The resistances do not follow temperature: they are those at {at}. Dynamic tests at a second "
            "temperature would give that."
        )
    elif not knots_c[0] - 5 < 25 < knots_c[-1] + 5:
        yield f"The values at 25 °C are extrapolated from tests at {knots_c[0]:.0f} to {knots_c[-1]:.0f} °C."
    if isinstance(found.node, str):
        yield (
            f"There is no thermal node, as {found.node}. A test that warms the cell by some kelvin, with the case "
            "temperature logged, would give it."
        )
    else:
        yield (
            "The cooling is that of the test rig, and the heat capacity includes the cell's holder. Set both for your "
            "pack; a bare cell has about 1 J/K for each gram."
        )


def on_checks(checks: Sequence[Replay]) -> Iterator[str]:
    if poor := [run.file for run in checks if run.rms_error_v > _POOR_FIT_V]:
        yield f"The cell does poorly on {', '.join(poor)}. For such a load and temperature, fit to a test like it."


def on_seen_checks(checks: list[Drive], fitted: list[Drive]) -> Iterator[str]:
    for check in checks:
        if any(np.array_equal(check.voltage_v, each.voltage_v, equal_nan=True) for each in fitted):
            yield f"{check.source} was also given to the fit, so its error is not that of an unseen test."


def description(sweeps: list[Sweep], runs: Sequence[Replay], checks: Sequence[Replay]) -> str:
    def errors(replays: Sequence[Replay]) -> str:
        return ", ".join(f"{1e3 * run.rms_error_v:.1f} mV on {Path(run.file).name}" for run in replays)

    files = [each.drive.source for each in sweeps] + [run.file for run in runs]
    text = f"Fitted to {', '.join(dict.fromkeys(Path(file).name for file in files))}."
    text += f" RMS error above 10 % SOC: {errors(runs)}."
    return text + (f" Checks: {errors(checks)}." if checks else "")
