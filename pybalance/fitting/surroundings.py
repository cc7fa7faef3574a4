"""The temperature at which a test ran."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pybalance.fitting.circuit import REFERENCE_C
from pybalance.fitting.drives import Drive
from pybalance.tables.numbers import Floats

SAME_K = 4.0  # tests that are closer than this are at one temperature
_OFFSET_K = 2.0  # the most that a case sensor is taken to differ from a chamber, with the cell at rest

_IN_NAME = re.compile(
    r"(?<![a-z\d])(?<!\d[.,])(?P<sign>minus|neg|[mn+]|(?<![a-z\d])-)?(?P<number>\d\d?)"
    r"(?P<unit>[ _]?(?:deg(?:rees?)?[ _]?c?|°[ _]?c|℃|oc)|c)(?![a-z\d])"
)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The ambient temperature at each row, as the case's sensor would read it, and the cell's at the start."""

    ambient_c: Floats
    start_c: float
    is_known: bool = True

    @property
    def mean_c(self) -> float:
        return float(self.ambient_c.mean())


Test = tuple[Drive, Surroundings]


def named_temperature(drive: Drive, capacity_ah: float) -> float | None:
    """What a name such as `us06_25degC` or `pulses-m10c` says, unless it could mean something else."""
    name, found = Path(drive.source).stem.lower().replace("−", "-"), set()
    peak_rate = np.abs(drive.current_a).max() / capacity_ah
    for match in _IN_NAME.finditer(name):
        sign, number, before = match["sign"], match["number"], name[: match.start()]
        if not sign and match["unit"] == "c" and number != "0":
            could_be_rate = int(number) < max(5, peak_rate / 0.7) or number[0] == "0"
            if could_be_rate or (re.search(r"(?<![a-z\d])0[-_]$", before)):  # as in 0_25c
                continue
        if not sign and before.endswith("-") and int(number) and re.search(r"[_ ]", before):
            return None  # a minus, or a hyphen
        found.add(float(int(number) * (1 if sign in (None, "+") else -1)))
    return found.pop() if len(found) == 1 and -50 <= min(found) <= 80 else None


def mean_temperature(drive: Drive, capacity_ah: float) -> float | None:
    """Of a test that is too slow to warm the cell."""
    for measured in (drive.ambient_c, drive.case_c):
        if measured is not None:
            return float(np.median(measured))
    return named_temperature(drive, capacity_ah)


def surroundings(drive: Drive, capacity_ah: float, notes: list[str]) -> Surroundings | None:
    """From the file's columns or options, else from its name; None if nothing tells."""
    ambient, case, named = drive.ambient_c, drive.case_c, named_temperature(drive, capacity_ah)
    if ambient is not None:
        if case is None:
            return Surroundings(ambient, float(ambient[0]))
        offset = case[0] - ambient[0]
        return Surroundings(ambient + offset * (abs(offset) <= _OFFSET_K), float(case[0]))
    if case is not None:
        lowest = float(np.quantile(case, 0.01))
        start_c = float(case[0])
        ambient_c, how = start_c, "first temperature"
        if lowest < start_c - _OFFSET_K:
            ambient_c, how = lowest, "lowest temperature, as it starts warm"
        if named is not None and _OFFSET_K < ambient_c - named < 15 and case[-1] > named:
            ambient_c, how = named, "name, as it starts warm"
        elif named is not None and abs(ambient_c - named) <= _OFFSET_K:
            # The sensor may have an offset, or the chamber may not have settled.
            ambient_c, how = (ambient_c + named) / 2, f"{how} and its name, halfway"
        notes.append(f"{drive.source} gives no ambient temperature; {ambient_c:.1f} °C is taken from its {how}.")
        return Surroundings(np.full(len(case), ambient_c), start_c)
    if named is None:
        return None
    notes.append(f"{drive.source} holds no temperature; {named:g} °C is taken from its name. If not, set `ambient_c`.")
    return Surroundings(np.full(len(drive.time_s), named), named)


def temperature_groups(ambient_c: list[float], most: int) -> list[list[int]]:
    """The numbers of these temperatures from cold to warm, with those that are about the same together."""
    order = np.argsort(ambient_c)
    gaps = np.diff(np.sort(ambient_c))
    widest = np.argsort(-gaps)[: most - 1]
    return [group.tolist() for group in np.split(order, 1 + np.sort(widest[gaps[widest] >= SAME_K]))]


def at_room(drive: Drive) -> Surroundings:
    """For a test of unknown temperature, where nothing in the cell depends on it."""
    return Surroundings(np.full(len(drive.time_s), REFERENCE_C), REFERENCE_C, is_known=False)


def loaded_temperature_c(tests: list[Test]) -> float:
    """The cell's mean while current flows, as far as the files show it."""
    celsius = np.concatenate([around.ambient_c if drive.case_c is None else drive.case_c for drive, around in tests])
    weights = np.concatenate([drive.current_a**2 for drive, _ in tests])
    return round(float(np.average(celsius, weights=weights)), 1) + 0.0
