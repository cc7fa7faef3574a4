"""Result folders."""

import json
import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from pybalance.errors import InputError
from pybalance.results.data import FORMAT, Frame, ResultData
from pybalance.results.writing import check_folder
from pybalance.tables.toml import read_toml

_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")  # a spreadsheet would run text that starts so
_PICTURES = ("overview.png", "waveforms.png")
_NUMBER, _MAYBE = (int, float), (int, float, type(None))
_SUMMARY: dict[str, type | tuple[type, ...]] = {  # what showing a result relies on
    **dict.fromkeys(("name", "topology", "controller", "resolution", "stop_reason"), str),
    **dict.fromkeys(("rows", "end_time_s", "soc_range", "soc_std"), _NUMBER),
    **dict.fromkeys(("balance_time_s", "loss_j", "energy_moved_j", "energy_residual_j"), _MAYBE),
    "balanced": bool,
    "final_soc": list,
    "losses_j": (dict, type(None)),
}


def check_writable(folder: Path) -> None:
    check_folder(folder)
    if (folder / "scenario.toml").exists() and not (folder / "summary.json").exists():
        raise InputError(
            f"{folder} holds a scenario.toml that is no result's, and it would be replaced. Choose another folder."
        )


def write_folder(result: ResultData, folder: Path, views: Mapping[str, bytes]) -> Path:
    """`views` are the report and the pictures, by file name."""
    check_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".draft-") as name:
            draft = Path(name)
            write_table(result.signals, draft / "signals.csv")
            (draft / "scenario.toml").write_bytes(tomli_w.dumps(result.scenario).encode(errors="replace"))
            for file, content in views.items():
                (draft / file).write_bytes(content)
            (draft / "summary.json").write_text(json.dumps(result.summary, indent=2) + "\n", encoding="utf-8")
            _publish(draft, folder)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror or error}. "
            "Close any program that has its files open, or choose another place."
        ) from None
    return folder


def _publish(draft: Path, folder: Path) -> None:
    """Move the earlier result out and the new one in, or, on any failure, put everything back.

    summary.json leaves first and comes last, so that not even a killed process leaves a mixture that opens.
    """
    new = sorted((file.name for file in draft.iterdir()), key=lambda name: name == "summary.json")
    pictures = _PICTURES if (folder / "summary.json").exists() else ()
    earlier = draft / "earlier"
    earlier.mkdir()
    moves = [(folder / name, earlier / name) for name in dict.fromkeys([*reversed(new), *pictures])]
    moves = [move for move in moves if move[0].is_file()] + [(draft / name, folder / name) for name in new]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        raise


def _inert(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA) else value


def _restored(value: object) -> object:
    return value[1:] if isinstance(value, str) and value.startswith("'") else value


def _with_texts(table: Frame, change: Callable[[object], object]) -> Frame:
    """With `change` applied to the column names, and to every column that is not of numbers."""
    changed = table.copy(deep=False)
    for name, kind in table.dtypes.items():
        if kind.kind not in "fiub":
            changed[name] = table[name].map(change)
    return changed.rename(columns=change)


def write_table(signals: Frame, path: Path) -> None:
    """Lines end as RFC 4180 has it; with a bare line feed, a carriage return in a text would not be quoted."""
    _with_texts(signals, _inert).to_csv(path, index=False, lineterminator="\r\n")


def _read_signals(file: Path) -> Frame:
    import pandas as pd

    exact_by_default = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    precision = {} if exact_by_default else {"float_precision": "round_trip"}
    return _with_texts(
        pd.read_csv(file, keep_default_na=False, na_values=[""], low_memory=False, **precision), _restored
    )


def _check_summary(summary: dict[str, Any]) -> None:
    for key, kind in _SUMMARY.items():
        if not isinstance(summary[key], kind):
            raise ValueError(f"{key} is {summary[key]!r:.40}")


def _check_signals(signals: Frame, summary: dict[str, Any], file: Path) -> None:
    with file.open("rb") as stream:
        stream.seek(-1, os.SEEK_END)
        if len(signals) != summary["rows"] or stream.read() != b"\n":
            raise ValueError(f"it should have {summary['rows']} whole rows")
    cells = range(1, len(summary["final_soc"]) + 1)
    each = [name for k in cells for name in (f"soc_{k}", f"voltage_{k}_v", f"current_{k}_a")]
    for name in ("time_s", "pack_current_a", "pack_voltage_v", *each):
        if signals[name].dtype.kind not in "fi":
            raise ValueError(f"its column {name} holds text")


def read_folder(path: Path) -> ResultData:
    for name in ("summary.json", "signals.csv", "scenario.toml"):
        if not os.path.isfile(path / name):
            raise InputError(f"{path} has no {name}, so it is no result. Name the folder that run --out wrote.")
    file = path / "summary.json"
    try:
        summary = json.loads(file.read_text(encoding="utf-8-sig"))
        version = summary["format"]
        if version == FORMAT:
            _check_summary(summary)
            file = path / "signals.csv"
            signals = _read_signals(file)
            _check_signals(signals, summary, file)
    except (OSError, ValueError, KeyError, TypeError, RecursionError) as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise InputError(
            f"{file} is damaged ({reason}). Make it again with: pybalance run {path / 'scenario.toml'}"
        ) from None
    if version != FORMAT:
        raise InputError(f"{file} has format {version!r}, and this pybalance reads format {FORMAT}. Upgrade pybalance.")
    scenario = read_toml(path / "scenario.toml")
    if not all(isinstance(scenario.get(section), dict) for section in ("pack", "run")):
        raise InputError(f"{path / 'scenario.toml'} is damaged (it lacks [pack] or [run]). Run your scenario again.")
    return ResultData(summary, signals, scenario)
