"""What the benchmarks share: timing, tables, and the pack of the averaged runs."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

import pybalance
from pybalance.cosim.loop import Loop
from pybalance.cosim.provision import build_plant
from pybalance.runs.controllers import make_controller
from pybalance.runs.prepare import prepare


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def per_unit(work: Callable[[int], object], count: int, repeats: int = 3) -> float:
    """Microseconds for one more period or step: the slope from `count` to four times as many."""
    short, long = (fastest(lambda n=n: work(n), repeats) for n in (count, 4 * count))
    return 1e6 * (long - short) / (3 * count)


def pack(cells: int, topology: str, controller: str | None = None, **sections: Any) -> dict[str, Any]:
    """Cells with two RC pairs and a tabulated OCV, so large and so far apart that the balancer never rests."""
    soc = np.random.default_rng(0).uniform(0.3, 0.8, cells)
    return {
        "pack": {"cell": "nmc", "capacity_ah": 200, "soc": soc},
        "balancer": {"topology": topology},
        "controller": {"period_s": 1.0} | ({"kind": controller} if controller else {}),
        "load": {"current_a": 1.0},
        "run": {"max_rows": 200},
        **sections,
    }


def step_cost(scenario: dict[str, Any], steps: int = 4000) -> float:
    """Microseconds for one closed-loop step of an averaged run."""

    def work(count: int) -> None:
        assert pybalance.run(scenario, overrides={"run.duration_s": count}).summary["stop_reason"] == "duration"

    work(1)
    return per_unit(work, steps)


def costs_in_turns(scenarios: Sequence[dict[str, Any]], steps: int = 256, blocks: int = 30) -> list[float]:
    """Microseconds a step of each. The runs take turns in short blocks, so that a busy machine slows all alike."""

    def stepper(stack: ExitStack, scenario: dict[str, Any]) -> Callable[[], None]:
        design = prepare(scenario)
        loop, controller = stack.enter_context(closing(Loop(design, build_plant(design)))), make_controller(design)
        loop.plant.recorder.sources.append(controller)

        def block() -> None:
            for _ in range(steps):
                loop.step(controller.control(loop.observe()))
            assert loop.stop_reason is None and loop.plant.setpoint.any()

        return block

    with ExitStack() as stack:
        runs = [stepper(stack, each) for each in scenarios]
        return list(1e6 * np.min([[fastest(block, 1) for block in runs] for _ in range(blocks)], axis=0) / steps)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        cells = (
            f"{c:.0f}" if isinstance(c, float) and c >= 100 else f"{c:.3g}" if isinstance(c, float) else c for c in row
        )
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
