"""Progress on standard error. Work that ends within a moment shows nothing."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any

_QUIET_S = 0.7
_EVERY_S = 0.1


class Progress:
    def __init__(self, shown: bool) -> None:
        self.shown = shown
        self._bar: Any = None

    def announce(self, text: str) -> None:
        if self.shown:
            print(f"{text} ...", file=sys.stderr, flush=True)

    def task(self, label: str, total: float) -> Callable[[float], None] | None:
        """A function to call with the work done so far; None if nothing is shown."""
        if not self.shown:
            return None
        due, task = time.monotonic() + _QUIET_S, None

        def update(done: float) -> None:
            nonlocal due, task
            if (now := time.monotonic()) > due:
                due = now + _EVERY_S
                if task is None:
                    task = self._open().add_task(label, total=total)
                self._bar.update(task, completed=done, refresh=True)

        return update

    def _open(self) -> Any:
        if self._bar is None:
            from rich import console, progress

            self._bar = progress.Progress(
                console=console.Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
            )
            self._bar.start()
        return self._bar

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()
