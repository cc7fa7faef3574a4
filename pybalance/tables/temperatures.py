"""A test's two temperatures, the cell's and the ambient. A faulty sensor gives a note, and never stops the reading."""

import numpy as np
from numpy.typing import NDArray

from pybalance.tables.numbers import Floats
from pybalance.tables.sensors import Sensor, SensorFault, read_sensor
from pybalance.tables.table import Table

AGREEMENT_K = 2.0
_WHAT = {"temperature": "the cell's temperature", "ambient": "the ambient temperature"}


def read_temperatures(
    table: Table, rows: NDArray[np.intp], time: Floats, is_stepped: bool
) -> tuple[Floats | None, Floats | None]:
    """The cell's and the ambient temperature on these rows. `is_stepped` if the rows are several tests in turn."""
    constant = table.options.ambient_c
    if constant is not None and table.choice("ambient") is not None:
        raise table.error("both `ambient_c` and `ambient_column` are set. Set one.")
    found = {role: _sensors(table, role, rows, time, is_stepped or role == "ambient") for role in _WHAT}
    cell = _pick(table, "temperature", _connected(table, "temperature", found["temperature"], None))
    air = _pick(table, "ambient", _connected(table, "ambient", found["ambient"], cell))
    if constant is not None and air:
        table.notes.append(f"`ambient_c` was used in place of {table.label(air.column)}.")
        air = None
    for role, sensor in (("temperature", cell), ("ambient", air)):
        if sensor:
            table.record(role, sensor.column, sensor.scale)
            table.notes += sensor.notes
    others = [k for k in table.ranked("other_temperature") if not air or k != air.column]
    if others and not cell:
        table.notes.append(
            f"{table.label(others[0])} was not used, as its name does not say what it is the temperature of; "
            "`temperature_column` or `ambient_column` does."
        )
    ambient = air.celsius if air else None if constant is None else np.full(len(time), constant)
    return cell.celsius if cell else None, ambient


def _sensors(table: Table, role: str, rows: NDArray[np.intp], time: Floats, may_step: bool) -> list[Sensor]:
    if table.choice(role) is not None:
        columns = [table.require(role)]
    else:
        rival = "ambient" if role == "temperature" else "temperature"
        taken = table.candidates(rival) if table.choice(rival) is not None else []
        columns = [k for k in table.ranked(role) if k not in taken and not table.is_used(k)]
    sensors, faults = [], []
    for column in columns:
        try:
            sensors.append(read_sensor(table, column, rows, time, may_step))
        except SensorFault as fault:
            faults.append(str(fault))
    if faults:
        more = f" Nor were {len(faults) - 1} more such column(s)." if len(faults) > 1 else ""
        table.notes.append(f"Not used as {_WHAT[role]}: {faults[0]}.{more}")
    return sensors


def _connected(table: Table, role: str, sensors: list[Sensor], cell: Sensor | None) -> list[Sensor]:
    """A chamber may well stay at 0 °C: it counts if it was asked for, or if the cell is about as cold."""

    def is_borne_out(sensor: Sensor) -> bool:
        is_near = cell is not None and np.abs(cell.celsius - sensor.celsius).min() < 5
        return role == "ambient" and (is_near or table.choice(role) is not None)

    stuck = [sensor for sensor in sensors if sensor.is_stuck and not is_borne_out(sensor)]
    for sensor in stuck[:1]:
        table.notes.append(
            f"Not used as {_WHAT[role]}: {table.label(sensor.column)} stays at {sensor.celsius[0]:.4g} °C, as an "
            "unplugged sensor does. If the test was at that temperature, set `ambient_c`."
        )
    return [sensor for sensor in sensors if sensor not in stuck]


def _pick(table: Table, role: str, sensors: list[Sensor]) -> Sensor | None:
    """The best named. Of several on a cell it is the warmest, as another may hang in the air beside it."""
    ranks = table.ranked(role)
    best = [s for s in sensors if ranks.get(s.column) == min(ranks.get(each.column, 0) for each in sensors)]
    if len(best) < 2:
        return next(iter(best or sensors), None)
    listed = ", ".join(table.label(sensor.column) for sensor in best[:6]) + " and more" * (len(best) > 6)
    apart = np.ptp([sensor.celsius for sensor in best], axis=0)
    if np.median(apart) > AGREEMENT_K if role == "ambient" else apart.min() > 5:
        table.notes.append(f"{listed} could each be {_WHAT[role]} and disagree, so none was used. Set `{role}_column`.")
        return None
    chosen = best[0] if role == "ambient" else max(best, key=lambda sensor: sensor.celsius.mean())
    table.notes.append(
        f"Of {listed}, the {'first' if role == 'ambient' else 'warmest'}, {table.label(chosen.column)}, was taken as "
        f"{_WHAT[role]}; `{role}_column` picks another."
    )
    return chosen
