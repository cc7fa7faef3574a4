"""A study's runs on local processes, and, as a program, one such process.

The standard library's pools would import the caller's script again, fail all runs when one kills its
process, and outlive a parent that is killed. These workers end as soon as their input closes.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import IO, Any

from pybalance.errors import PyBalanceError
from pybalance.scenario.snapshot import Snapshot
from pybalance.sweeps.outcome import News, Outcome, outcome_of, timed_out, worker_lost
from pybalance.sweeps.study import Study
from pybalance.sweeps.watch import Watch

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_START = "import sys; sys.path[:] = sys.argv[1:]; from pybalance.sweeps.processes import serve; serve()"
_BROKEN = (EOFError, OSError, ValueError, pickle.UnpicklingError)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Worker:
    """A process that is started when it is needed, and again after it has died. `work` is pickled to it."""

    def __init__(self, work: Callable[[Any], Outcome], timeout_s: float | None) -> None:
        self.work, self.timeout_s, self.closed, self.lock = work, timeout_s, False, threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None

    def _ask(self, question: Any) -> Any:
        if not (self.process and self.process.stdin and self.process.stdout):
            raise EOFError
        _send(question, self.process.stdin)
        return pickle.load(self.process.stdout)

    def _start(self) -> None:
        try:
            with self.lock:
                if not self.closed:
                    self.process = subprocess.Popen(
                        [sys.executable, "-c", _START, *map(str, sys.path)],
                        stdin=subprocess.PIPE,
                        stdout=subprocess.PIPE,
                        env=os.environ | _ONE_THREAD,
                        start_new_session=True,  # Ctrl-C is the parent's to handle
                    )
            self._ask(self.work)
        except _BROKEN as error:
            raise PyBalanceError(
                f"A worker process could not be started ({error!r}). Try fewer workers; finished runs are kept."
            ) from None

    def run(self, task: Any) -> Outcome:
        for _ in range(2):
            if self.process is None:
                self._start()
            expired = threading.Event()
            timer = threading.Timer(min(self.timeout_s or 0, threading.TIMEOUT_MAX), self._expire, [expired])
            try:
                if self.timeout_s:
                    timer.start()
                outcome: Outcome = self._ask(task)
                return outcome
            except _BROKEN:
                self.reap()
                if self.timeout_s and expired.is_set():
                    return timed_out(self.timeout_s)
            finally:
                timer.cancel()
        return worker_lost()

    def _expire(self, expired: threading.Event) -> None:
        expired.set()
        if process := self.process:
            process.kill()

    def kill(self) -> None:
        with self.lock:
            self.closed = True
            if self.process:
                self.process.kill()

    def reap(self) -> None:
        with self.lock:
            process, self.process = self.process, None
        if process:
            with contextlib.suppress(OSError), process:  # closes its pipes, and waits for it
                process.kill()
            process.wait()


def _outcome(study: Study, snapshot: Snapshot, run: int) -> Outcome:
    with snapshot.in_use():
        return outcome_of(partial(study.design, study.inputs(run)), study.bound)


def run_locally(
    study: Study, snapshot: Snapshot, runs: Iterator[int], workers: int, watch: Watch
) -> Generator[News, None, None]:
    """Outcomes as they come. The workers read the scenario themselves, so the parent is all but idle."""
    done: queue.SimpleQueue[tuple[int, Outcome] | BaseException | None] = queue.SimpleQueue()
    taking = threading.Lock()

    def feed(worker: Worker) -> None:
        try:
            while not worker.closed:
                with taking:
                    run = next(runs, None)
                if run is None:
                    break
                watch.begin(run)
                done.put((run, worker.run(run)))
            done.put(None)
        except BaseException as error:
            done.put(error)
        finally:
            worker.reap()

    pool = [Worker(partial(_outcome, study, snapshot), study.timeout_s) for _ in range(workers)]
    threads = [threading.Thread(target=feed, args=(worker,), daemon=True) for worker in pool]
    try:
        for thread in threads:
            thread.start()
        while workers:
            try:
                item = done.get(timeout=1)  # an endless wait cannot be interrupted on Windows
            except queue.Empty:
                yield None
                continue
            if isinstance(item, BaseException):
                raise item
            if item is None:
                workers -= 1
            else:
                yield item
    finally:
        for worker in pool:
            worker.kill()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()


def _send(message: Any, stream: IO[bytes]) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def serve() -> None:
    """The pipes move aside, so that a user's controller can print."""
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(questions))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    work = inbox.get()
    with contextlib.suppress(BrokenPipeError):
        _send(None, answers)
        while True:
            _send(work(inbox.get()), answers)
    os._exit(0)
