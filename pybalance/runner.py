"""Run a scenario: to its end under its controller, or step by step under the caller's."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from pybalance.controllers import make_controller
from pybalance.controllers._own import Answer, command_of, hardware_of
from pybalance.cosim.loop import Loop
from pybalance.cosim.provision import build_plant
from pybalance.design import Design, prepare
from pybalance.errors import InputError, Interrupted, SimulationError
from pybalance.observation import Hardware, Observation
from pybalance.optimum.bound import bound_of
from pybalance.progress import Progress
from pybalance.results.result import Result
from pybalance.results.summary import summarise
from pybalance.scenario.source import ScenarioLike, open_source

_LONG_S = 600.0  # of computing; a longer switching run is announced


def run(
    scenario: ScenarioLike,
    *,
    resolution: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    toolchain: str | None = None,
    controller: Any = None,
    progress: bool = False,
) -> Result:
    """Run a scenario: a file, a ready scenario's name, or a dictionary with a file's content.

    `overrides` replaces keys, as in `{"balancer.current_a": 3}`. `controller` is an object of your
    own, which replaces the scenario's. `progress` shows a bar on standard error.
    """
    return run_design(prepare(scenario, _with_toolchain(overrides, toolchain), resolution, controller), progress)


def _with_toolchain(overrides: Mapping[str, Any] | None, toolchain: str | None) -> dict[str, Any]:
    return {**(overrides or {}), **({"plant.toolchain": toolchain} if toolchain else {})}


def run_design(design: Design, progress: bool = False, bound: bool = True) -> Result:
    """Without `bound`, the summary's bound is not computed, which saves a few tenths of a second."""
    _warn_if_long(design)
    controller = make_controller(design)
    with Progress(progress) as bar:
        loop = Loop(design, build_plant(design, bar.announce))
        try:
            loop.plant.recorder.sources.append(controller)
            loop.on_progress = bar.task("Simulating", design.duration_s)
            control, observe, step = controller.control, loop.observe, loop.step
            while loop.stop_reason is None:
                step(control(observe()))
        except KeyboardInterrupt:
            stop = Interrupted(f"Interrupted at t = {loop.time_s:.9g} s.")
            stop.partial = _partial(loop, "interrupted")
            raise stop from None
        except (SimulationError, InputError) as error:
            refused = f"At t = {loop.time_s:.9g} s, the controller's answer was refused: {error}"
            failure = error if isinstance(error, SimulationError) else SimulationError(refused)
            failure.partial = _partial(loop, "error")
            raise failure from error.__cause__
        else:
            return _with_bound(result_of(loop), loop) if bound else result_of(loop)
        finally:
            loop.close()


def result_of(loop: Loop) -> Result:
    signals = loop.plant.recorder.frame(loop.plant.last_row(loop.time_s))
    return Result(summarise(loop, signals, loop.plant.energies()), signals, loop.design.table())


def _with_bound(result: Result, loop: Loop) -> Result:
    try:
        result.summary.update(bound_of(loop.design, loop.built))
    except KeyboardInterrupt:
        stop = Interrupted("Interrupted after the run, before its bound was found.")
        stop.partial = result
        raise stop from None
    return result


def _partial(loop: Loop, reason: str) -> Result | None:
    """The rows so far. The plant may be part-way through a step, so it is not read again."""
    loop.stop_reason = reason
    signals = loop.plant.recorder.frame(None)
    return Result(summarise(loop, signals, None), signals, loop.design.table()) if len(signals) else None


def _warn_if_long(design: Design) -> None:
    if not design.switching or not design.topology.channels:
        return
    periods, n = design.duration_s * design.topology.options.frequency_hz, design.pack.n
    legs = max(len(design.topology.of_kind("leg", "string", "pair", "output")), 1)
    seconds = periods * legs * (5e-6 + 2e-8 * (legs + n * design.pack.pairs) ** 2)
    if seconds > _LONG_S:
        took = f"{seconds / 3600:.1f} hours" if seconds > 5400 else f"{seconds / 60:.0f} minutes"
        warnings.warn(
            f"This run has up to {periods:.3g} switching periods, and may take {took} or more. "
            "Run it with resolution averaged, and see any moment's waveforms with zoom.",
            stacklevel=4,
        )


class Simulation:
    """A scenario for callers who own the loop. Its controller is not used, but its period is.

    `reset` starts a run, and `step` holds some transfers for one period. Use it in a `with` block.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        *,
        resolution: str | None = None,
        overrides: Mapping[str, Any] | None = None,
        toolchain: str | None = None,
    ) -> None:
        self._loop: Loop | None = None
        self._source = open_source(scenario).changed(_with_toolchain(overrides, toolchain))
        self._resolution = resolution
        self._prepare(None)

    def _prepare(self, overrides: Mapping[str, Any] | None) -> None:
        design = prepare(self._source, overrides, self._resolution, controller=Simulation)
        self._built, self._design, self._changed = build_plant(design), design, bool(overrides)
        self._hardware: Hardware | None = None
        self._bound: dict[str, Any] = {}

    @property
    def hardware(self) -> Hardware:
        self._hardware = self._hardware or hardware_of(self._design)
        return self._hardware

    @property
    def done(self) -> bool:
        return self._running().stop_reason is not None

    def reset(self, overrides: Mapping[str, Any] | None = None) -> Observation:
        """`overrides` hold for this run alone, as in `{"pack.seed": 7}`."""
        if overrides or self._changed:
            self._prepare(overrides)
        self.close()
        self._loop = Loop(self._design, self._built)
        return self._loop.observe()

    def step(self, transfers: Answer = None) -> Observation:
        """It takes what a controller would answer. After an InputError, the run is as it was."""
        loop = self._running()
        if loop.stop_reason is not None:
            raise InputError(f"The run has ended ({loop.stop_reason}). Call reset() to start another.")
        command = command_of(transfers, loop.topology)
        loop.topology.check(command)
        try:
            loop.step(command)
        except SimulationError as error:
            error.partial = _partial(loop, "error")
            raise
        except KeyboardInterrupt:
            loop.stop_reason = "interrupted"  # part-way through a period, so it cannot go on
            raise
        return loop.observe()

    def result(self) -> Result:
        """The run so far; it is marked as partial until the run has ended."""
        loop = self._running()
        if loop.stop_reason in ("error", "interrupted"):
            if partial := _partial(loop, loop.stop_reason):
                return partial
            raise SimulationError("The run stopped before its first row, so it has no result. Call reset().")
        result = result_of(loop)
        if self.done:
            self._bound = self._bound or bound_of(self._design, self._built)
            result.summary.update(self._bound)
        return result

    def close(self) -> None:
        if self._loop is not None:
            self._loop.close()
            self._loop = None

    def _running(self) -> Loop:
        if self._loop is None:
            raise InputError("No run has been started. Call reset() first.")
        return self._loop

    def __enter__(self) -> Simulation:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        self.close()
