"""A study's runs on an existing Dask cluster. Its workers need pybalance, and none of the client's files."""

import logging
import os
import pickle
import queue
import re
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from pybalance.errors import InputError, PyBalanceError
from pybalance.firmware.headers import included_by
from pybalance.firmware.options import FirmwareOptions, SourceOptions
from pybalance.runs.prepare import prepare
from pybalance.scenario.source import Source
from pybalance.sweeps.inputs import companions
from pybalance.sweeps.outcome import News, Outcome, failure, outcome_of, worker_lost
from pybalance.sweeps.processes import Worker
from pybalance.sweeps.study import Study
from pybalance.sweeps.watch import Watch
from pybalance.version import __version__

_CONNECT_S = 10
_DESERTED_S = 30  # for which a study waits after the last worker has gone
_AHEAD = 4  # runs that are submitted for each thread of the cluster
_ONE_AT_A_TIME = threading.Lock()  # loading an FMU changes the whole process's working folder


def run_on_cluster(
    study: Study, runs: Iterator[int], address: str, announce: Callable[[str], None], watch: Watch
) -> Generator[News, None, None]:
    """Outcomes as they come. Few runs are submitted at a time, so that the scheduler's memory stays flat too."""
    client = _connect(address)
    from distributed import KilledWorker

    pending: dict[int, Any] = {}
    ended: queue.SimpleQueue[int] = queue.SimpleQueue()
    topic = f"pybalance-{uuid.uuid4()}"  # on which a worker tells that a run begins
    try:
        client.subscribe_topic(topic, lambda event: watch.begin(event[1]) if event[1] in pending else None)
        workforce = _Workforce(client, address)
        if not workforce.threads:
            announce(f"Waiting for a worker to join {address}")
        for run in _then_none(runs):
            if run is not None:
                try:
                    job = _job(study, run)
                except Exception as error:
                    yield run, failure(error)
                    continue
                pending[run] = None
                pending[run] = client.submit(_remote, job, __version__, (topic, run), pure=False)
                pending[run].add_done_callback(lambda _, run=run: ended.put(run))
            while len(pending) > (0 if run is None else _AHEAD * max(workforce.threads, 1)):
                try:
                    finished = ended.get(timeout=1)
                    yield finished, pending.pop(finished).result()
                except queue.Empty:
                    workforce.count()
                    yield None
                except KilledWorker:
                    yield finished, worker_lost()
                else:
                    if finished % 50 == 0:
                        workforce.count()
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


class _Workforce:
    """A cluster may start without workers. One that has lost them all would leave the study waiting for ever."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address, self.threads = client, address, 0
        self._deserted_at: float | None = None
        self.count()

    def count(self) -> None:
        before, self.threads = self.threads, sum(self.client.nthreads().values())
        if self.threads:
            self._deserted_at = None
        elif before:
            self._deserted_at = time.monotonic()
            warnings.warn(f"No worker is left at {self.address}. Waiting {_DESERTED_S} s for another.", stacklevel=1)
        elif self._deserted_at and time.monotonic() - self._deserted_at > _DESERTED_S:
            raise PyBalanceError(
                f"Every worker at {self.address} has died or left. Finished runs are kept: start workers, "
                "and give the same command to resume."
            )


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
    plant = design.plant
    own = [plant.library, *plant.files(), plant.fmu_at("averaged"), plant.fmu_at("switching")]
    groups: dict[str, list[str]] = {name: [] for name in own if name}
    for reference, modelica in (
        (design.controller.kind, []),
        (design.topology.table()["topology"], design.topology.files),
    ):
        if (code := reference.rpartition(":")[0]).lower().endswith(".py"):
            groups[code] = list(modelica)
    trees = [_tree([name], others) for name, others in groups.items()]
    if isinstance(rule := design.controller, SourceOptions):
        code, folders = [rule.kind, *(rule.sources or ())], rule.include or []
        headers = included_by(map(Path, code), map(Path, folders), map(str, (rule.defines or {}).values()))
        trees.append(_tree([*code, *folders, *map(str, headers)], []))
    elif isinstance(rule, FirmwareOptions):
        trees.append(_tree([rule.kind], []))
    return pickle.dumps((design.table(), trees, study.bound, study.timeout_s))


def _tree(named: list[str], others: list[str]) -> tuple[dict[str, str], dict[str, bytes | None]]:
    """Where each named path lies in the tree, and its files; None for a folder. Their relative paths hold."""
    paths = [Path(name) for name in (*named, *others)]
    files = [file for path in paths for file in (path, *companions(path)) if file.is_file()]
    root = os.path.commonpath([os.path.abspath(path.parent) for path in (*paths, *files)])
    places = {path: Path(os.path.relpath(path, root)).as_posix() for path in (*paths, *files)}
    content = {place: path.read_bytes() if path.is_file() else None for path, place in places.items()}
    return {name: places[Path(name)] for name in named}, content


def _remote(job: bytes, version: str, beginning: tuple[str, int] | None = None) -> Outcome:
    """`beginning` is the event to send once the run has its turn."""
    if version != __version__:
        raise InputError(f"A Dask worker has pybalance {__version__}, and this is {version}. Install the same on both.")
    table, trees, bound, timeout_s = pickle.loads(job)
    with _ONE_AT_A_TIME, tempfile.TemporaryDirectory(prefix="pybalance-") as folder:
        if beginning:
            from distributed import get_worker

            get_worker().log_event(*beginning)
        copies: dict[str, str] = {}
        for number, (places, files) in enumerate(trees):
            copies |= {name: str(Path(folder, str(number), place)) for name, place in places.items()}
            for relative, data in files.items():
                file = Path(folder, str(number), relative)
                (file if data is None else file.parent).mkdir(parents=True, exist_ok=True)
                if data is not None:
                    file.write_bytes(data)
        make = partial(prepare, Source(_moved(table, copies), "scenario", Path(folder)))
        worker = Worker(partial(outcome_of, bound=bound), timeout_s)  # a process can be ended, and a thread cannot
        try:
            outcome = worker.run(make) if timeout_s else outcome_of(make, bound)
        finally:
            worker.reap()
        return dict(_moved(outcome, {copy: name for name, copy in copies.items()}))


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
