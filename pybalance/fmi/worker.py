"""A thread for calls into C that may be long. Python takes no Ctrl-C inside such a call, but does while it waits."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import Any

_LISTEN_S = 0.1  # a signal that arrives in another thread, or on Windows, does not end a wait


class Worker:
    """Makes calls one after another. One that is interrupted runs to its end, but does not keep the process alive."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._last: Future[Any] | None = None
        threading.Thread(target=self._serve, name="pybalance-fmu", daemon=True).start()

    def call(self, function: Callable[[], Any]) -> Any:
        future = self._submit(function)
        while not wait([future], _LISTEN_S).done:
            pass
        return future.result()

    def finish(self, function: Callable[[], Any]) -> None:
        """The last call. If an interrupted one is still running, this follows it and is not waited for."""
        (self.call if self._last is None or self._last.done() else self._submit)(function)
        self._calls.put(None)

    def _submit(self, function: Callable[[], Any]) -> Future[Any]:
        self._last = future = Future[Any]()
        self._calls.put((function, future))
        return future

    def _serve(self) -> None:
        for function, future in iter(self._calls.get, None):
            try:
                future.set_result(function())
            except BaseException as error:
                future.set_exception(error)
