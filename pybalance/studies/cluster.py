"""A study's runs on an existing Dask cluster. Its workers need pybalance, and none of the client's files."""

from __future__ import annotations

import tempfile
import threading
import tomllib
from collections.abc import Callable, Generator, Iterator
from pathlib import Path, PureWindowsPath
from typing import Any

import tomli_w

from pybalance._version import __version__
from pybalance.design import prepare
from pybalance.errors import InputError, PyBalanceError
from pybalance.scenario.source import Source
from pybalance.studies.outcome import Outcome, failure, outcome_of, worker_lost
from pybalance.studies.study import Study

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
                future = client.submit(_remote, *job, __version__, pure=False)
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
        client.close()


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


def _job(study: Study, run: int) -> tuple[str, bytes | None]:
    """The scenario with its files read in, as text, which Dask passes on unread; and a user's controller file."""
    table = study.design(study.inputs(run)).table()
    place = table["controller"]["kind"].rpartition(":")[0]
    return tomli_w.dumps(table), Path(place).read_bytes() if place.endswith(".py") else None


def _remote(scenario: str, code: bytes | None, version: str) -> Outcome:
    if version != __version__:
        raise InputError(f"A Dask worker has pybalance {__version__}, and this is {version}. Install the same on both.")
    source = Source(tomllib.loads(scenario), "scenario", Path())
    with _ONE_AT_A_TIME:
        if code is None:
            return outcome_of(lambda: prepare(source))
        place, _, name = source.data["controller"]["kind"].rpartition(":")
        with tempfile.TemporaryDirectory(prefix="pybalance-") as folder:
            copy = Path(folder, PureWindowsPath(place).name)  # which knows both kinds of slash
            copy.write_bytes(code)
            outcome = outcome_of(lambda: prepare(source, {"controller.kind": f"{copy}:{name}"}))
        return outcome | ({"error": outcome["error"].replace(str(copy), place)} if "error" in outcome else {})
