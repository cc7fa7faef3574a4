"""The process in which firmware runs, so that its static state is fresh and its crash is not ours.

All messages are doubles. The host is first sent its settings, the capacities, the ratings, a request that is not
served, and an FMU's ports. Then each request, of `READINGS` after the period's end, gets a reply: a header, a row of
the time and the command for each tick that changed it, the signals, and text. A negative end ends the host.
"""

import enum
import os
import signal
import struct
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple, NoReturn, cast

import numpy as np

from pybalance.errors import BuildError, InputError, SimulationError
from pybalance.observation import Observation
from pybalance.scenario.pack import Floats

SCALARS = ("time_s", "pack_current_a", "pack_voltage_v", "board_temperature_c")
ARRAYS = ("voltage_v", "soc", "temperature_c", "current_a", "soh")
READINGS = SCALARS + ARRAYS
MOST_SIGNALS = 1024
_HEADER = struct.Struct("5d")  # the status, the time, and the numbers of rows, signals and bytes of text
_NAME_BYTES = 101
_PARTING_S = 2.0  # for a process to end by itself
_Status = enum.IntEnum("_Status", "DONE UNUSABLE FAILED CRASHED EXITED STUCK", start=0)


class Program(NamedTuple):
    """What the host loads. All but the library is an FMU's."""

    library: Path
    arguments: Sequence[str] = ()
    ports: Sequence[Sequence[float]] = ()
    signals: Sequence[str] = ()
    readings: Sequence[str] = ()  # those that it cannot do without
    step_s: float | None = None
    outputs: Sequence[str] = ()  # its names for the commands


def place_of(reading: str, cells: int) -> int:
    """In a request."""
    if reading in SCALARS:
        return 1 + SCALARS.index(reading)
    return 1 + len(SCALARS) + ARRAYS.index(reading) * cells


class Host:
    """`label` is what errors call the firmware."""

    def __init__(self, host: Path, program: Program, label: str, timeout_s: float) -> None:
        self.label, self.timeout_s, self.program = label, timeout_s, program
        self.signals: dict[str, float] = {}
        self._names, self._is_idle, self._time_s = list(program.signals), False, 0.0
        try:
            self._process = subprocess.Popen(
                [str(host), str(program.library), *program.arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,  # Ctrl-C is ours to handle
            )
        except OSError as error:
            raise BuildError(
                f"{host}, which runs the firmware, cannot be started: {error.strerror}. "
                "Set PYBALANCE_CACHE to a folder whose programs may run."
            ) from None
        self._requests, self._replies = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)

    def start(self, capacity_ah: Floats, rating_a: Floats, tick_s: float, slack_s: float) -> None:
        """Load the firmware. Times within `slack_s` of each other are the same."""
        cells, ports = len(capacity_ah), self.program.ports
        self._width = 1 + len(rating_a)
        self._request = np.full(1 + len(SCALARS) + len(ARRAYS) * cells, np.nan)
        self._scalars, self._arrays = self._request[: -len(ARRAYS) * cells], self._request[-len(ARRAYS) * cells :]
        self._arrays = self._arrays.reshape(-1, cells)
        settings = [cells, len(rating_a), tick_s, slack_s, self.timeout_s, len(ports)]
        self._exchange(np.concatenate((settings, capacity_ah, rating_a, self._request, np.ravel(ports))))

    def run(self, seen: Observation, end_s: float) -> Floats | None:
        """The ticks up to `end_s`. Returns a row of the time and the command for each that changed it, if any did."""
        self._time_s, arrays = seen.time_s, self._arrays
        self._scalars[:] = end_s, seen.time_s, seen.pack_current_a, seen.pack_voltage_v, seen.board_temperature_c
        arrays[0], arrays[1], arrays[2], arrays[3] = seen.voltage_v, seen.soc, seen.temperature_c, seen.current_a
        if len(seen.soh):
            arrays[4] = seen.soh
        return self._exchange(self._request)

    def _exchange(self, message: Floats) -> Floats | None:
        self._is_idle = False
        self._send(message)
        status, time_s, rows, signals, text_bytes = _HEADER.unpack(self._read(_HEADER.size))
        if status:
            self._fail(status, time_s, self._read(int(text_bytes)).decode(errors="replace"))
        changes = np.frombuffer(self._read(8 * int(rows) * self._width)).reshape(-1, self._width) if rows else None
        if signals:
            values, names = np.frombuffer(self._read(8 * int(signals))), self._read(int(text_bytes))
            for start in range(0, len(names), _NAME_BYTES):
                self._names.append(names[start:].partition(b"\0")[0].decode(errors="replace"))
            self.signals.update(zip(self._names, values.tolist(), strict=False))
        self._is_idle = True
        return changes

    def _send(self, message: Floats) -> None:
        try:
            self._requests.write(message.data)
            self._requests.flush()
        except OSError:  # it has ended, and its reply says why
            pass

    def _read(self, size: int) -> bytes:
        if len(data := self._replies.read(size)) < size:
            self._fail(_Status.EXITED, self._time_s, "")
        return data

    def _fail(self, status: float, time_s: float, text: str) -> NoReturn:
        text = " ".join(text.split()).rstrip(".")
        if status == _Status.UNUSABLE:
            raise InputError(f"{self.label} {text}.")
        if status == _Status.CRASHED:
            text = f"crashed with {text}"
        elif status == _Status.STUCK:
            text = (
                f"did not return within {self.timeout_s:g} s on the clock. Look for an endless loop, "
                "or raise controller.timeout_s"
            )
        elif status == _Status.EXITED:
            self._wait()
            code = self._process.returncode
            if code is not None and code < 0:
                text = f"was ended by signal {-code} ({signal.strsignal(-code)})"
            else:
                text = f"exited{f' with status {code}' * (code is not None)}. It must return from each call"
        raise SimulationError(f"At t = {time_s:.9g} s, {self.label} {text}.")

    def _wait(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_PARTING_S)

    def close(self) -> None:
        """Between calls it may end in good order, which writes its files. No process outlasts this."""
        try:
            if self._is_idle:
                self._is_idle, self._request[0] = False, -1
                self._send(self._request)
                self._wait()
        finally:
            if sys.platform != "win32" and not self._replies.closed:
                with suppress(OSError):
                    os.killpg(self._process.pid, signal.SIGKILL)  # with any that the firmware has started
            self._process.kill()
            self._process.wait()
            self._replies.close()
            with suppress(OSError):
                self._requests.close()
