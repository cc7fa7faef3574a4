"""Have omc evaluate expressions: through OMPython, or for root, whom omc does not serve, as a script.

Either way the work runs in a process group of its own with its temporary files in the caller's
folder, so that nothing outlives it, even after Ctrl-C.
"""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pybalance.errors import BuildError
from pybalance.toolchains.openmodelica.installation import find_omc

_SCRIPT = "job.mos"


class Answer(NamedTuple):
    value: str  # as omc prints it
    messages: str


def quoted(text: str) -> str:
    """A Modelica string literal."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def load(library: Path) -> str:
    """The expression that loads a package folder or a .mo file."""
    return f"loadFile({quoted((library / 'package.mo' if library.is_dir() else library).as_posix())})"


def uses_ompython() -> bool:
    """OMPython looks for omc in a folder `bin`."""
    return (sys.platform == "win32" or os.geteuid() != 0) and find_omc().parent.name == "bin"


def evaluate(expressions: Sequence[str], folder: Path, environment: Mapping[str, str] | None = None) -> list[Answer]:
    """One answer for each expression. omc works in `folder`."""
    omc, mark = find_omc(), f"<{os.urandom(8).hex()}>"
    script = "".join(f'{expression};\n"{mark}";\ngetErrorString();\n"{mark}";\n' for expression in expressions)
    (folder / _SCRIPT).write_text(script, encoding="utf-8")
    client = [sys.executable, "-P", str(Path(__file__).with_name("client.py")), str(omc.parents[1])]
    command = [*(client if uses_ompython() else [str(omc), "--locale=C"]), _SCRIPT]
    scratch = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
    output = _run(command, folder, {**os.environ, **scratch, **(environment or {})})
    parts = [part.strip() for part in output.split(f'"{mark}"')]
    if len(parts) <= 2 * len(expressions):
        raise BuildError(
            f"OpenModelica ({omc}) stopped part-way: {' '.join(parts[-1].split())[-600:] or 'it gave no reason'}. "
            "Check the installation with: pybalance doctor"
        )
    return [
        Answer(value, messages[1:-1].replace('\\"', '"').replace("\\\\", "\\"))
        for value, messages in zip(parts[:-1:2], parts[1::2], strict=True)
    ]


def _run(command: list[str], folder: Path, environment: dict[str, str]) -> str:
    log = folder / "job.log"
    with log.open("wb") as output:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            process.wait()
        finally:
            _end_group(process)
    return log.read_text(encoding="utf-8", errors="replace")


def _end_group(process: subprocess.Popen[bytes]) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    elif process.poll() is None:
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True)
    process.wait()
