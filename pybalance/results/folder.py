"""Result folders."""

import json
import os
import re
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from pybalance.errors import InputError
from pybalance.results import ownership
from pybalance.results.csv_files import read_table, write_table
from pybalance.results.data import FORMAT, Frame, ResultData
from pybalance.results.life import is_life
from pybalance.results.paths import absolute_from, relative_to, with_short_names
from pybalance.results.writing import check_folder, writing_to
from pybalance.tables.toml import read_toml

_FILES = {
    "summary.json": ownership.summary,
    "signals.csv": ownership.signals,
    "scenario.toml": ownership.scenario,
    "report.html": ownership.report,
    "overview.png": ownership.result_plot,
    "waveforms.png": ownership.result_plot,
}
_ZOOM = re.compile(r"zoom-[\d.e+-]+s")  # the folders that `pybalance zoom` names by itself
_NUMBER, _MAYBE = (int, float), (int, float, type(None))
_SUMMARY: dict[str, type | tuple[type, ...]] = {  # what showing a result relies on
    **dict.fromkeys(("name", "topology", "controller", "resolution", "stop_reason"), str),
    **dict.fromkeys(("rows", "end_time_s", "soc_range", "soc_std"), _NUMBER),
    **dict.fromkeys(("balance_time_s", "loss_j", "energy_moved_j", "energy_residual_j"), _MAYBE),
    "balanced": bool,
    "final_soc": list,
    "losses_j": (dict, type(None)),
}
_LIFE_SUMMARY: dict[str, type | tuple[type, ...]] = {
    **dict.fromkeys(("usable_wh", "initial_usable_wh", "initial_perfect_wh", "discharged_wh"), _NUMBER),
    **dict.fromkeys(("lost_to_ageing_wh", "lost_to_spread_wh", "lost_to_imbalance_wh", "balancer_loss_wh"), _NUMBER),
    **dict.fromkeys(("simulated_s", "error_estimate"), _NUMBER),
    **dict.fromkeys(("life_years", "perfect_life_years", "no_balancer_life_years"), _MAYBE),
    **dict.fromkeys(("no_balancer_usable_wh", "no_balancer_discharged_wh", "no_balancer_end_time_s"), _MAYBE),
    "stepped_over": bool,
}


def check_writable(folder: Path, waveforms: bool) -> None:
    """`waveforms` says whether the result will have that picture."""
    check_folder(folder)
    own = _own_files(folder)
    for name in _FILES:
        if name not in own and (waveforms or name != "waveforms.png"):
            ownership.check_replaceable(folder / name, lambda _: False)


def _own_files(folder: Path) -> list[str]:
    """Of an earlier result. Without its other files, a scenario or a plot is a copy that the user has made theirs."""
    found = [name for name, kind in _FILES.items() if ownership.is_ours(folder / name, kind)]
    is_result = len({"summary.json", "signals.csv", "report.html"}.intersection(found)) > 1
    return found if is_result else [name for name in found if not name.endswith((".toml", ".png"))]


def write_folder(result: ResultData, folder: Path, views: Callable[[ResultData], Mapping[str, bytes]]) -> Path:
    """`views` gives the report and the pictures, by file name."""
    stored = replace(with_short_names(result), scenario=relative_to(folder, result.scenario))
    shown = views(stored)
    check_writable(folder, "waveforms.png" in shown)
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        is_replacing = "summary.json" in _own_files(folder)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".draft-") as name:
            draft = Path(name)
            write_table(stored.signals, draft / "signals.csv", exact=True)
            (draft / "scenario.toml").write_bytes(tomli_w.dumps(stored.scenario).encode(errors="replace"))
            for file, content in shown.items():
                (draft / file).write_bytes(content)
            (draft / "summary.json").write_text(json.dumps(stored.summary, indent=2) + "\n", encoding="utf-8")
            _publish(draft, folder)
    if is_replacing:
        _remove_zooms(folder)
    return folder


def _remove_zooms(folder: Path) -> None:
    """They show the result that was replaced. What the user has put into them stays."""
    for zoom in folder.glob("zoom-*"):
        with suppress(OSError):
            if (
                _ZOOM.fullmatch(zoom.name)
                and not zoom.is_symlink()
                and re.search(b'"(zoom|day)":', (zoom / "summary.json").read_bytes())
            ):
                _remove_zooms(zoom)
                for name in _own_files(zoom):
                    (zoom / name).unlink()
                zoom.rmdir()


def _publish(draft: Path, folder: Path) -> None:
    """Move the earlier result out and the new one in, or, on any failure, put everything back.

    summary.json leaves first and comes last, so that not even a killed process leaves a mixture that opens.
    """
    new = sorted((file.name for file in draft.iterdir()), key=lambda name: name == "summary.json")
    earlier = draft / "earlier"
    earlier.mkdir()
    moves = [(folder / name, earlier / name) for name in dict.fromkeys([*reversed(new), *_own_files(folder)])]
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


def _check_summary(summary: dict[str, Any]) -> None:
    for key, kind in (_SUMMARY | (_LIFE_SUMMARY if is_life(summary) else {})).items():
        if not isinstance(summary[key], kind):
            raise ValueError(f"{key} is {summary[key]!r:.40}")


def _check_signals(signals: Frame, summary: dict[str, Any], file: Path) -> None:
    with file.open("rb") as stream:
        stream.seek(-1, os.SEEK_END)
        if len(signals) != summary["rows"] or stream.read() != b"\n":
            raise ValueError(f"it should have {summary['rows']} whole rows")
    cells = range(1, len(summary["final_soc"]) + 1)
    of_pack, of_cells = ["pack_current_a", "pack_voltage_v"], ["soc_{}", "voltage_{}_v", "current_{}_a"]
    if is_life(summary):
        of_pack, of_cells = ["usable_wh", "levelled_wh", "perfect_wh", "balancer_loss_wh"], ["soc_{}", "capacity_{}_ah"]
    for name in ("time_s", *of_pack, *(each.format(k) for k in cells for each in of_cells)):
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
            signals = read_table(file)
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
    return ResultData(summary, signals, absolute_from(path, scenario))
