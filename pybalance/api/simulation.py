"""Run a scenario: to its end under its controller, or step by step under the caller's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pybalance.api.result import Result, public_partial, public_result
from pybalance.controllers import Answer, command_of, hardware_of
from pybalance.cosim.given import check_given
from pybalance.cosim.loop import Loop
from pybalance.cosim.provision import build_plant
from pybalance.errors import InputError, SimulationError
from pybalance.observation import Hardware, Observation
from pybalance.optimum.bound import bound_of, unless_beaten
from pybalance.runs.prepare import prepare
from pybalance.runs.run import partial_of, result_of, run_design
from pybalance.scenario.source import ScenarioLike, open_source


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
    design = prepare(scenario, _with_toolchain(overrides, toolchain), resolution, controller)
    with public_partial():
        return public_result(run_design(design, progress))


def _with_toolchain(overrides: Mapping[str, Any] | None, toolchain: str | None) -> dict[str, Any]:
    return {**(overrides or {}), **({"plant.toolchain": toolchain} if toolchain else {})}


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
        design = design.at(design.run.plant_resolution)  # its caller makes every step, also of a life
        built = build_plant(design)
        check_given(design, built)
        self._built, self._design, self._changed = built, design, bool(overrides)
        self._hardware: Hardware | None = None
        self._bound: dict[str, Any] = {}

    @property
    def hardware(self) -> Hardware:
        self._hardware = self._hardware or hardware_of(self._design.controller_setup)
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
            error.partial = (partial := partial_of(loop, "error")) and public_result(partial)
            raise
        except KeyboardInterrupt:
            loop.stop_reason = "interrupted"  # part-way through a period, so it cannot go on
            raise
        return loop.observe()

    def result(self) -> Result:
        """The run so far; it is marked as partial until the run has ended."""
        loop = self._running()
        if loop.stop_reason in ("error", "interrupted"):
            if partial := partial_of(loop, loop.stop_reason):
                return public_result(partial)
            raise SimulationError("The run stopped before its first row, so it has no result. Call reset().")
        result = result_of(loop)
        if self.done:
            self._bound = self._bound or bound_of(self._design, self._built)
            result.summary.update(unless_beaten(self._bound, self._design, [result.summary]))
        return public_result(result)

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
