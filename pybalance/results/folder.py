"""Result folders."""

from __future__ import annotations

import json
import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import tomli_w

from pybalance.errors import InputError
from pybalance.results.result import Result
from pybalance.results.summary import FORMAT
from pybalance.scenario.source import read_toml

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")  # a spreadsheet would run text that starts so
_PLOTS = ("overview", "waveforms")


def check_writable(folder: Path) -> None:
    """Fail before a run, not after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"{folder} cannot be written, because {existing} is no writable folder. Choose another place.")
    if (folder / "scenario.toml").exists() and not (folder / "summary.json").exists():
        raise InputError(
            f"{folder} holds a scenario.toml that is no result's, and it would be replaced. Choose another folder."
        )


def save(result: Result, folder: Path, pictures: bool = True) -> Path:
    check_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".draft-") as name:
            draft = Path(name)
            write_table(result.signals, draft / "signals.csv")
            (draft / "scenario.toml").write_text(tomli_w.dumps(result.scenario), encoding="utf-8")
            if pictures:
                _write_pictures(result, draft)
            (draft / "summary.json").write_text(json.dumps(result.summary, indent=2) + "\n", encoding="utf-8")
            _publish(draft, folder)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror or error}. Choose another place.") from None
    return folder


def _write_pictures(result: Result, folder: Path) -> None:
    from pybalance.results.plots import has_waveforms

    for kind in _PLOTS[: 1 + has_waveforms(result)]:
        result.plot(kind).savefig(folder / f"{kind}.png")


def _publish(draft: Path, folder: Path) -> None:
    """Move the files in. Ctrl-C takes effect afterwards, so that two results never mix."""
    if (folder / "summary.json").exists() and not (draft / "waveforms.png").exists():
        (folder / "waveforms.png").unlink(missing_ok=True)
    try:
        for file in sorted(draft.iterdir()):
            file.replace(folder / file.name)
    except KeyboardInterrupt:
        _publish(draft, folder)
        raise


def _inert(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value


def _restored(value: object) -> object:
    return value[1:] if isinstance(value, str) and value.startswith("'") else value


def _texts(signals: pd.DataFrame) -> list[str]:
    return [name for name, kind in signals.dtypes.items() if kind.kind not in "fiub"]


def write_table(signals: pd.DataFrame, path: Path) -> None:
    safe = signals.assign(**{name: signals[name].map(_inert) for name in _texts(signals)})
    safe.rename(columns=_inert).to_csv(path, index=False, lineterminator="\n")


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a result folder back. It runs no code and needs no FMU."""
    import pandas as pd

    path = Path(folder)
    for name in ("summary.json", "signals.csv", "scenario.toml"):
        if not os.path.isfile(path / name):
            raise InputError(f"{path} has no {name}, so it is no result. Name the folder that run --out wrote.")
    file = path / "summary.json"
    try:
        summary = json.loads(file.read_text(encoding="utf-8-sig"))
        version, rows = summary["format"], summary["rows"]
        if version == FORMAT:
            file = path / "signals.csv"
            signals = pd.read_csv(file, float_precision="round_trip", keep_default_na=False, na_values=[""])
            if len(signals) != rows or "time_s" not in signals:
                raise ValueError(f"it should have {rows} rows, and a column time_s")
    except (OSError, ValueError, KeyError, TypeError) as error:
        reason = " ".join(str(error).split())
        raise InputError(
            f"{file} is damaged ({reason}). Make it again with: pybalance run {path / 'scenario.toml'}"
        ) from None
    if version != FORMAT:
        raise InputError(f"{file} has format {version!r}, and this pybalance reads format {FORMAT}. Upgrade pybalance.")
    signals = signals.assign(**{name: signals[name].map(_restored) for name in _texts(signals)})
    return Result(summary, signals.rename(columns=_restored), read_toml(path / "scenario.toml"))
