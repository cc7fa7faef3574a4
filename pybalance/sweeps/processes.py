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
from collections.abc import Generator, Iterator
from functools import partial
from typing import IO, Any

from pybalance.errors import PyBalanceError
from pybalance.sweeps.outcome import Outcome, outcome_of, worker_lost
from pybalance.sweeps.study import Study

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_START = "import sys; sys.path[:] = sys.argv[1:]; from pybalance.sweeps.processes import serve; serve()"
_BROKEN = (EOFError, OSError, ValueError, pickle.UnpicklingError)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    """A process that is started when it is needed, and again after it has died."""

    def __init__(self, study: Study) -> None:
        self.study, self.closed, self.lock = study, False, threading.Lock()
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
            self._ask(self.study)
        except _BROKEN as error:
            raise PyBalanceError(
                f"A worker process could not be started ({error!r}). Try fewer workers; finished runs are kept."
            ) from None

    def run(self, run: int) -> Outcome:
        for _ in range(2):
            if self.process is None:
                self._start()
            try:
                outcome: Outcome = self._ask(run)
                return outcome
            except _BROKEN:
                self.reap()
        return worker_lost()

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


def run_locally(study: Study, runs: Iterator[int], workers: int) -> Generator[tuple[int, Outcome], None, None]:
    """Outcomes as they come. The workers read the scenario themselves, so the parent is all but idle."""
    done: queue.SimpleQueue[tuple[int, Outcome] | BaseException | None] = queue.SimpleQueue()
    taking = threading.Lock()

    def feed(worker: _Worker) -> None:
        try:
            while not worker.closed:
                with taking:
                    run = next(runs, None)
                if run is None:
                    break
                done.put((run, worker.run(run)))
            done.put(None)
        except BaseException as error:
            done.put(error)
        finally:
            worker.reap()

    pool = [_Worker(study) for _ in range(workers)]
    threads = [threading.Thread(target=feed, args=(worker,), daemon=True) for worker in pool]
    try:
        for thread in threads:
            thread.start()
        while workers:
            try:
                item = done.get(timeout=1)  # an endless wait cannot be interrupted on Windows
            except queue.Empty:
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
    study: Study = inbox.get()
    with contextlib.suppress(BrokenPipeError):
        _send(None, answers)
        while True:
            _send(outcome_of(partial(study.design, study.inputs(inbox.get())), study.bound), answers)
    os._exit(0)
