"""Keep what a co-simulation FMU logs, for the error message."""

import contextlib
import ctypes
from functools import cache
from typing import Any
from weakref import WeakValueDictionary

_WARNING = 1
_MOST_MESSAGES = 10


class Errors:
    """Becomes the logger in `callbacks`, an fmi2CallbackFunctions, and collects the errors in `messages`."""

    def __init__(self, callbacks: Any) -> None:
        self.messages: list[str] = []
        _listeners[id(self)] = self
        callbacks.logger, callbacks.componentEnvironment = _logger(), id(self)
        # Python cannot take printf's arguments. FMPy's proxy expands them, on the platforms that it is built for.
        with contextlib.suppress(OSError):
            from fmpy.logging import addLoggerProxy

            addLoggerProxy(ctypes.byref(callbacks))


_listeners = WeakValueDictionary[int, Errors]()


@cache
def _logger() -> Any:
    """The proxy has one receiver for the whole process. So this one sorts the messages, and passes on FMPy's own."""
    from fmpy import fmi2

    def log(environment: int | None, name: bytes, status: int, category: bytes, message: bytes) -> None:
        if (errors := _listeners.get(environment or 0)) is None:
            fmi2.printLogMessage(environment, name, status, category, message)
        elif status > _WARNING and len(errors.messages) < _MOST_MESSAGES:
            errors.messages.append(message.decode(errors="replace"))

    return fmi2.fmi2CallbackLoggerTYPE(log)
