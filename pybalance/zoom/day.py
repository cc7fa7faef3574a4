"""One day of a life run, as an averaged run from the state that the pack had then."""

import math
import numbers
from contextlib import closing
from typing import Any

import numpy as np

from pybalance.controllers import OwnOptions
from pybalance.cosim.design import Design
from pybalance.cosim.provision import build_plant
from pybalance.cosim.segments import Place
from pybalance.errors import InputError
from pybalance.progress import Progress
from pybalance.results.data import Frame, ResultData, per_cell
from pybalance.runs.controllers import make_controller
from pybalance.runs.life.cycles import Driver, Mark, Stretch, is_cyclic
from pybalance.runs.life.resume import can_resume_within, resumed
from pybalance.runs.life.safety import why_not_resumed
from pybalance.runs.life.signals import state_columns
from pybalance.runs.prepare import prepare
from pybalance.runs.run import run_design
from pybalance.scenario.ageing import LOSS_KEYS
from pybalance.scenario.run import DAY_S, MOST_ROWS, YEAR_S
from pybalance.scenario.source import Source, open_source

_ROWS_A_DAY = 4000


def day_of(result: ResultData, at_s: float, controller: Any = None, progress: bool = False) -> ResultData:
    """It starts with the load's cycle that holds `at_s`, and its own time is 0 there."""
    end_s = result.summary["end_time_s"]
    if not isinstance(at_s, numbers.Real) or not 0 <= at_s <= end_s * (1 + 1e-9):
        raise InputError(
            f"The run has no moment {at_s!r}. Give one from 0 to {end_s:.10g} s, which is {end_s / YEAR_S:.4g} years."
        )
    source = open_source(result.scenario)
    source = Source(source.data, "The result's scenario", source.folder)
    life = prepare(source, controller=controller)
    try:
        start, cycle_s, is_simulated = _start_of(life, result.signals, min(float(at_s), end_s * (1 - 1e-12)))
    except (KeyError, ValueError, TypeError, IndexError) as error:
        raise InputError(
            f"The result's signals do not fit its scenario ({error}). Run the scenario again, and zoom in on that."
        ) from None
    if not is_simulated:
        start = _settled(life, start, cycle_s, progress)
    duration_s = max(DAY_S * (1 + (at_s - start.time_s) // DAY_S), cycle_s if cycle_s > 1.5 * DAY_S else 0.0)
    day = run_design(prepare(source, _keys(life, start, duration_s), "averaged", controller), progress, bound=False)
    number = int(start.time_s // DAY_S)
    day.summary.update(
        name=f"{result.summary['name']}, year {number // 365 + 1}, day {number % 365 + 1}",
        day={"at_s": float(at_s), "start_s": start.time_s},
        bound_reason="A day of a life has no bound.",
        notes=[*_notes(life, start, duration_s, is_simulated), *day.summary["notes"]],
    )
    return day


def _start_of(life: Design, signals: Frame, at_s: float) -> tuple[Mark, float, bool]:
    """The start of that cycle, its length, and whether the run had simulated it."""
    times, stages = signals["time_s"].to_numpy(float), life.load.stages()
    k = int(np.clip(np.searchsorted(times, at_s * (1 + 1e-12), side="right") - 1, 0, max(len(times) - 2, 0)))
    stage, began_s = int(signals["load_stage"].iloc[k]) - 1, float(signals["pass_began_s"].iloc[k])
    if stage < len(stages) and times[k] > began_s and not can_resume_within(stages[stage]):
        k = int(np.searchsorted(times, began_s * (1 + 1e-12), side="right")) - 1
        if not math.isclose(times[k], began_s):
            raise InputError(
                "The result has no row where that pass of the load began. Raise run.max_rows, and run again."
            )
        at_s = began_s
    rows, cycle_s = signals.iloc[k : k + 2], float(signals["cycle_s"].iloc[k]) or DAY_S
    is_one_stage = rows["load_stage"].nunique() == 1
    cycles = math.floor((at_s - times[k]) / cycle_s + 1e-9) * is_one_stage
    time_s = times[k] + cycles * cycle_s
    share = cycles and (time_s - times[k]) / (times[k + 1] - times[k])
    weights = np.array([1 - share, share])[: len(rows)]
    state = {
        key: weights @ per_cell(rows, name, life.pack.n).astype(float) for key, name in state_columns(life).items()
    }
    if not np.isfinite(list(state.values())).all():
        raise ValueError(f"the row at {times[k]:g} s has a gap")
    is_pass = stage < len(stages) and is_cyclic(stages[stage]) and times[k] == began_s
    place = Place(stage, round(weights @ rows["load_passes"].to_numpy(float)), time_s if is_pass else began_s)
    return Mark(float(time_s), state, place), cycle_s, bool(rows["simulated"].iloc[0]) and not cycles


def _settled(life: Design, start: Mark, cycle_s: float, progress: bool) -> Mark:
    """A state between two rows is near the true one, and one cycle takes it the rest of the way."""
    with closing(make_controller(life)) as controller, Progress(progress) as bar:
        built = build_plant(life, bar.announce)
        with closing(Stretch(life, built, Driver(controller), start, 4 * cycle_s, 0.9 * cycle_s)) as stretch:
            cycle = stretch.cycle(records=False)
    if not (cycle.repeats and cycle.sides):
        return start
    return start._replace(state=cycle.end.state | {key: start.state[key] for key in LOSS_KEYS if key in start.state})


def _keys(life: Design, start: Mark, duration_s: float) -> dict[str, Any]:
    """Those that make the life's scenario start there."""
    later = resumed(life, *start, duration_s)
    keys: dict[str, Any] = {f"pack.{key}": values for key, values in start.state.items()}
    keys["pack.soc"] = start.soc.clip(0, 1)
    if later.pack.thermal and (profile := later.pack.thermal.profile):
        last = int(np.searchsorted(profile.time_s, duration_s)) + 1
        is_cut = last < len(profile.time_s)
        points = {"time_s": profile.time_s[:last], "temperature_c": profile.temperature_c[:last]}
        keys["pack.ambient_c"] = points if is_cut else profile.table()
        if life.topology.has_board_node:
            keys["balancer.board_ambient_c"] = later.topology.board_ambient_c
    return keys | {
        "load": later.load.table(),
        "faults": [fault.table() for fault in later.faults if fault.at_s < duration_s],
        "estimator.soc": None,
        "run": {"duration_s": duration_s, "max_rows": min(_ROWS_A_DAY * math.ceil(duration_s / DAY_S), MOST_ROWS)},
    }


def _notes(life: Design, start: Mark, duration_s: float, is_simulated: bool) -> list[str]:
    notes = [f"Time 0 is {start.time_s:.10g} s of the life run, where a cycle of its load begins."]
    if duration_s > DAY_S:
        notes[0] += f" That cycle is longer than a day, so these signals cover {duration_s / DAY_S:.3g} days."
    if not is_simulated:
        notes.append(
            "The life run stepped over this day. A balancer that works now and then may have done so on another."
        )
    if reason := why_not_resumed(life):
        notes.append(f"The cells are as they were then, but this may differ from the run, because {reason}.")
    elif isinstance(life.controller, OwnOptions):
        notes.append("The controller starts anew here, with its clock at 0.")
    return notes
