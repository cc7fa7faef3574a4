"""A study's runs on an existing Dask cluster. Its workers need pybalance, and none of the client's files."""

import logging
import os
import pickle
import re
import tempfile
import threading
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any

from pybalance.errors import InputError, PyBalanceError
from pybalance.runs.prepare import prepare
from pybalance.scenario.source import Source
from pybalance.sweeps.outcome import Outcome, failure, outcome_of, worker_lost
from pybalance.sweeps.study import Study
from pybalance.version import __version__

_CONNECT_S = 10
_AHEAD = 4  # runs that are submitted for each thread of the cluster
_ONE_AT_A_TIME = threading.Lock()  # loading an FMU changes the whole process's working folder


def run_on_cluster(
    study: Study, runs: Iterator[int], address: str, announce: Callable[[str], None]
) -> Generator[tuple[int, Outcome], None, None]:
    """Outcomes as they come. Few runs are submitted at a time, so that the scheduler's memory stays flat too."""
    client = _connect(address)
    from distributed import KilledWorker, as_completed

    pending, waiting = {}, as_completed(loop=client.loop)
    try:
        if not (threads := sum(client.nthreads().values())):
            announce(f"Waiting for a worker to join {address}")
        for run in _then_none(runs):
            if run is not None:
                try:
                    job = _job(study, run)
                except Exception as error:
                    yield run, failure(error)
                    continue
                future = client.submit(_remote, job, __version__, pure=False)
                pending[future.key] = run
                waiting.add(future)
            while len(pending) > (0 if run is None else _AHEAD * max(threads, 1)):
                future = next(waiting)
                finished = pending.pop(future.key)
                try:
                    yield finished, future.result()
                except KilledWorker:
                    yield finished, worker_lost()
                if finished % 50 == 0:
                    threads = sum(client.nthreads().values())
    except PyBalanceError:
        raise
    except Exception as error:
        raise PyBalanceError(
            f"The cluster at {address} failed: {' '.join(repr(error).split())[:300]}. Check that it is up, and that "
            f"its scheduler and workers have pybalance {__version__}. Finished runs are kept; start again to resume."
        ) from None
    finally:
        before = logging.root.manager.disable
        logging.disable(logging.ERROR)  # a client that is trying to reconnect logs its end as a traceback
        try:
            client.close()
        finally:
            logging.disable(before)


def _then_none(runs: Iterator[int]) -> Iterator[int | None]:
    yield from runs
    yield None


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'pybalance-cells[dask]'") from None
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}' ({error}). Give the address that `dask scheduler` printed."
        ) from None


def _job(study: Study, run: int) -> bytes:
    """The scenario with its data files read in, and the user's own controller, topology and plant."""
    design = study.design(study.inputs(run))
    plant, place = design.plant, design.controller.kind.rpartition(":")[0]
    own = [place if place.lower().endswith(".py") else None, plant.library, *plant.files()]
    own += [plant.fmu_at("averaged"), plant.fmu_at("switching")]
    files = {
        name: {file.relative_to(Path(name).parent).as_posix(): file.read_bytes() for file in _content(Path(name))}
        for name in own
        if name
    }
    if (code := design.topology.table()["topology"].rpartition(":")[0]).lower().endswith(".py"):
        files[code] = _keeping_places(
            [Path(code), *(f for name in design.topology.files for f in _content(Path(name)))]
        )
    return pickle.dumps((design.table(), files, study.bound))


def _keeping_places(files: list[Path]) -> dict[str, bytes]:
    """A topology's file finds its Modelica by relative paths, so they travel as one tree."""
    root = os.path.commonpath([os.path.abspath(file.parent) for file in files])
    return {Path(os.path.relpath(file, root)).as_posix(): file.read_bytes() for file in files}


def _content(path: Path) -> list[Path]:
    return [*path.rglob("*.mo"), *path.rglob("package.order")] if path.is_dir() else [path]


def _remote(job: bytes, version: str) -> Outcome:
    if version != __version__:
        raise InputError(f"A Dask worker has pybalance {__version__}, and this is {version}. Install the same on both.")
    table, files, bound = pickle.loads(job)
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory(prefix="pybalance-") as folder:
        copies: dict[str, str] = {}
        for number, (name, content) in enumerate(files.items()):
            for relative, data in content.items():
                (file := Path(folder, str(number), relative)).parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(data)
                place = relative if name.lower().endswith(".py") else relative.split("/")[0]
                copies.setdefault(name, str(Path(folder, str(number), place)))
        source = Source(_moved(table, copies), "scenario", Path(folder))
        outcome: Outcome = _moved(outcome_of(lambda: prepare(source), bound), {v: k for k, v in copies.items()})
        return outcome


def _moved(value: Any, paths: dict[str, str]) -> Any:
    """With these paths replaced in all its text."""
    if not paths:
        return value
    if isinstance(value, dict):
        return {key: _moved(item, paths) for key, item in value.items()}
    if isinstance(value, list):
        return [_moved(item, paths) for item in value]
    if isinstance(value, str):
        pattern = "|".join(map(re.escape, sorted(paths, key=len, reverse=True)))
        return re.sub(pattern, lambda found: paths[found[0]], value)
    return value
