"""Of several columns that could be the load or the voltage, the battery's own: by name, then by behaviour."""

from itertools import permutations

import numpy as np

from pybalance.tables.names import Side
from pybalance.tables.numbers import Floats
from pybalance.tables.quantities import numbers_or_nan
from pybalance.tables.sign import CHARGE, DISCHARGE
from pybalance.tables.table import Table


def shortlist(table: Table, role: str, without: frozenset[int] = frozenset()) -> list[int]:
    """The best-named columns, the battery's own first. Another device's is left out if there is any other."""
    if table.choice(role) is not None:
        return table.candidates(role)
    ranks = {k: rank for k, rank in table.ranked(role).items() if k not in without}
    side = {k: table.names[k].side for k in ranks}
    if any(each < Side.OTHER_DEVICE for each in side.values()):
        ranks = {k: rank for k, rank in ranks.items() if side[k] < Side.OTHER_DEVICE}
    found = [k for k, rank in ranks.items() if rank == min(ranks.values())]
    found = [k for k in found if not table.names[k].unknown_unit] or found
    if role == "voltage" and all(side[k] > Side.BATTERY for k in found):
        found += [k for k in ranks if side[k] == Side.BATTERY and not table.names[k].is_of_one_cell]
    return sorted(found, key=lambda k: (ranks[k] if side[k] < Side.LOAD else 9, side[k]))


def pick_load(table: Table, role: str, found: list[int], time: Floats, voltages: list[int]) -> int:
    """The one of `found` that is the battery's current or power."""
    if len({tuple(table.fields(k)) for k in found}) == 1:
        return _chosen(table, role, found[0], "going by the names")
    loads = {k: numbers_or_nan(table, k) for k in found}
    levels = [numbers_or_nan(table, k) for level in ("soc", "remaining") for k in table.candidates(level)]
    responses = [numbers_or_nan(table, k) for k in voltages]
    fits = {
        k: max(
            [abs(response(load, voltage)) for voltage in responses]
            + [abs(_correlation(load[:-1] * np.diff(time), np.diff(level))) for level in levels],
            default=0.0,
        )
        for k, load in loads.items()
    }
    own = [k for k in found if table.names[k].side == table.names[found[0]].side]
    best = max(own, key=lambda k: fits[k])
    is_one_way = any(flow.search(" ".join(table.names[best].words)) for flow in (CHARGE, DISCHARGE))
    if table.choice(role) is None and not is_one_way:
        if (levels or responses) and len(own) == 1 and max(fits.values()) < max(0.6, 2 * fits[best]):
            return _chosen(table, role, best, "going by the names")
        if fits[best] > 0.6 and all(fits[k] < 0.5 * fits[best] for k in found if k != best):
            return _chosen(table, role, best, "as the voltage or the SOC follows only this one")
        if all(_agree(loads[k] * _factor(table, k), loads[best] * _factor(table, best)) for k in found):
            return _chosen(table, role, found[0], "and they agree")
    return table.require(role, found)


def pick_voltage(
    table: Table, found: list[int], load_column: int | None, load: Floats | None, must_be_sure: bool
) -> int:
    """The one of `found` that is the battery's voltage."""
    if len(found) == 1:
        return _chosen(table, "voltage", found[0], "going by the names")
    names, volts = table.names, {k: numbers_or_nan(table, k) for k in found}
    follows = {k: 0.0 if load is None else response(load, volts[k]) for k in found}
    best_rank = min(names[k].rank("voltage") or 0 for k in found)
    volts = {k: values * _factor(table, k) for k, values in volts.items()}
    sizes = {k: float(np.median(values[values > 0])) if (values > 0).any() else 0.0 for k, values in volts.items()}
    tests = {
        "as the others do not follow the load": lambda k: (
            abs(follows[k]) > 0.3 or max(map(abs, follows.values())) < 0.7
        ),
        "going by the names": lambda k: names[k].side < Side.LOAD,
        "as the others are of one cell": lambda k: not names[k].is_of_one_cell or sizes[k] > max(sizes.values()) / 1.5,
        "as it is named as the battery's": lambda k: names[k].side == Side.BATTERY,
        "as its name is the plainest": lambda k: names[k].rank("voltage") == best_rank,
        "as it is named like the load": lambda k: (
            load_column is not None and names[k].owner == names[load_column].owner
        ),
        "as it is the difference of two electrodes": lambda k: any(
            sizes[low] < 0.3 * sizes[k] and _agree(volts[k], volts[high] - volts[low])
            for high, low in permutations(list(set(volts) - {k})[:6], 2)
        ),
    }
    for reason, passes in tests.items() if table.choice("voltage") is None else ():
        found = [k for k in found if passes(k)] or found
        if len(found) == 1:
            return _chosen(table, "voltage", found[0], reason)
    if all(_agree(volts[k], volts[found[0]]) for k in found):
        return _chosen(table, "voltage", found[0], "and they agree")
    signs_differ = max(follows[k] for k in found) > 0.3 and min(follows[k] for k in found) < -0.3
    if must_be_sure or (signs_differ and not table.options.sign):
        return table.require("voltage", found)
    return _chosen(table, "voltage", found[0], "only because it comes first")


def _chosen(table: Table, role: str, column: int, reason: str) -> int:
    others = [k for k in table.ranked(role) if k != column and not table.names[k].cell_number]
    if others and table.choice(role) is None:
        table.notes.append(
            f"The {role} is {table.label(column)}, not {' or '.join(map(table.label, others[:4]))}, {reason}; "
            f"`{role}_column` overrides that."
        )
    return column


def response(load: Floats, voltage: Floats) -> float:
    """From -1 to 1: how the voltage's changes go with the load's."""
    known = np.isfinite(load) & (voltage > 0)
    return _correlation(np.diff(load[known]), np.diff(voltage[known]))


def _correlation(one: Floats, other: Floats) -> float:
    known = np.isfinite(one) & np.isfinite(other)
    size = float(np.linalg.norm(one[known]) * np.linalg.norm(other[known]))
    return float(one[known] @ other[known]) / size if size else 0.0


def _factor(table: Table, column: int) -> float:
    return unit.factor if (unit := table.names[column].unit) else 1.0


def _agree(one: Floats, other: Floats) -> bool:
    known = np.isfinite(one) & np.isfinite(other)
    return bool(known.any() and np.abs(one - other)[known].sum() <= 0.005 * np.abs(one[known]).sum())
