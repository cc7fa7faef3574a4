"""A column as numbers in pybalance's units."""

import re
from collections.abc import Callable
from typing import get_args

import numpy as np

from pybalance.errors import InputError
from pybalance.tables import numbers
from pybalance.tables.names import BY_UNIT, QUALIFIED, ROLES, Side
from pybalance.tables.numbers import Floats
from pybalance.tables.options import TableOptions
from pybalance.tables.preamble import unit_remark
from pybalance.tables.table import Table
from pybalance.tables.units import Unit, parse_unit

_UNIT_OPTION = {"ocv": "voltage", "dod": "soc", "counter": "capacity", "r1": "resistance", "r2": "resistance"}
_BASE_UNIT = {
    "time": "s",
    "current": "A",
    "voltage": "V",
    "power": "W",
    "charge": "Ah",
    "resistance": "ohm",
    "capacitance": "F",
    "heat_capacity": "J/K",
    "ratio": "fraction",
}


def column_numbers(table: Table, column: int) -> tuple[Floats, Unit | None]:
    """A column as written, NaN where unreadable, and the unit if the cells carry it."""
    fields = table.fields(column)
    mark = _decimal_mark(table, column)
    values, unit = numbers.plain_numbers(fields, mark), None
    if values is None:
        parsed = {key: numbers.parse_number(key[1], mark) for key in {(type(f), f) for f in fields}}
        values = np.array([parsed[type(f), f][0] for f in fields])
        units = [parsed[type(f), f][1] for f in fields]
        if unit := next(filter(None, units), None):
            for row, own in enumerate(units):
                if own and own.dimension == unit.dimension:
                    values[row] *= own.factor / unit.factor
                elif own or (values[row] != 0 and table.names[column].unit != unit):
                    values[row] = np.nan
    return np.where(np.abs(values) < 1e30, values, np.nan), unit


def numbers_or_nan(table: Table, column: int) -> Floats:
    """A column that is only evidence, and so must not stop the reading."""
    try:
        return column_numbers(table.trial(), column)[0]
    except InputError:
        return np.full(len(table), np.nan)


def _decimal_mark(table: Table, column: int) -> str:
    if table.options.decimal:
        return table.options.decimal
    fields = table.fields(column)
    joined = "".join(fields)
    delimiter = table.layouts[0].grid.delimiter
    if "," not in joined and ("." not in joined or (delimiter == "," and "," not in "".join(table.rows.sample))):
        return "."
    spread = fields[:: max(1, len(fields) // 2000)]
    own = numbers.decimal_marks(spread)
    marks = own or numbers.decimal_marks(table.rows.sample)
    doubtful = next((f for f in spread if numbers.reads_both_ways(f)), None)
    if len(own) == 2:
        row = next(k for k, f in enumerate(fields) if "," in f)
        raise table.error(f"{table.label(column)} mixes decimal points and decimal commas. Use one.", row)
    if own or doubtful is None:
        mark = next(iter(own), ".")
    else:
        written = "," if "," in doubtful else "."
        has_small_integers = any(re.fullmatch(r"\s*-?\d{1,3}\s*", f) for f in spread)
        # 500 beside 2.250 is how no program writes decimals, and 2.250 mAh is no cell.
        looks_grouped = delimiter != "," and (
            delimiter == ";"
            or (has_small_integers and any(re.search(r"\.\d\d0", f) for f in spread))
            or ((unit := table.names[column].unit) is not None and unit.symbol in ("mAh", "mV"))
        )
        if marks == {written} or (not marks and written == "." and not looks_grouped):
            mark = written
        elif len(marks) == 1 and has_small_integers:
            mark = marks.pop()
            table.notes.append(f"In {table.label(column)}, '{written}' groups thousands, as in {doubtful}.")
        else:
            raise table.error(
                f"in '{doubtful.strip()}' under {table.label(column)}, '{written}' could be a decimal mark "
                'or group thousands. Set `decimal` to "," or ".".',
                fields.index(doubtful),
            )
    if mark == "," and (note := "Commas are decimal marks.") not in table.notes:
        table.notes.append(note)
    return mark


def quantity(table: Table, role: str, column: int, infer: Callable[[Floats], str] | None = None) -> Floats:
    """A column in pybalance's unit. `infer` names the unit from the values if nothing states it."""
    values, in_cells = column_numbers(table, column)
    unit = stated_unit(table, role, column, in_cells)
    if unit is None:
        known = values[np.isfinite(values)]
        symbol = infer(known) if infer and len(known) else _BASE_UNIT[str(ROLES[role].dimension)]
        unit = parse_unit(symbol)
        assert unit is not None
        option = _unit_option(role)
        override = f"; `{option}` overrides that" if option else ""
        table.notes.append(f"{_upper(table.label(column))} states no unit and was read as {symbol}{override}.")
    if table.names[column].rank(role) == BY_UNIT and not table.choice(role):
        table.notes.append(f"{table.label(column)} was taken as the {role}, going by its unit alone.")
    table.record(role, column, unit.symbol)
    return values * unit.factor


def millivolts_if_large(values: Floats) -> str:
    return "mV" if values.any() and np.median(values[values != 0]) > 1500 else "V"


def _unit_option(role: str) -> str | None:
    option = f"{_UNIT_OPTION.get(role, role)}_unit"
    return option if option in TableOptions.model_fields else None


def stated_unit(table: Table, role: str, column: int, in_cells: Unit | None = None) -> Unit | None:
    """The unit from the options, else the cells, else the header."""
    name, option = table.names[column], _unit_option(role)
    if option and (symbol := getattr(table.options, option)):
        return parse_unit(symbol)
    unit = in_cells or name.unit
    if unit and unit.dimension == ROLES[role].dimension:
        return unit
    if unit or name.unknown_unit:
        written = unit.symbol if unit else name.unknown_unit
        raise unit_error(table, role, column, f"is in '{written}', which is not a known unit of {role}")
    ends_in_role = bool(name.words) and re.fullmatch(ROLES[role].word, name.words[-1])
    is_sure = table.choice(role) or (
        role != "time" and ends_in_role and (table.is_stacked or name.side == Side.BATTERY)
    )
    if name.rank(role) == QUALIFIED and role in ("time", "current", "power") and not is_sure:
        raise unit_error(table, role, column, f"may be the {role}, but states no known unit")
    if remark := unit_remark(table, role, column):
        raise unit_error(table, role, column, f"states no unit, but {remark}")
    return None


def unit_error(table: Table, role: str, column: int, problem: str) -> InputError:
    remedy = "Put a unit in its header"
    if option := _unit_option(role):
        symbols = get_args(get_args(TableOptions.model_fields[option].annotation)[0])
        remedy += f", or set `{option}` to one of {', '.join(symbols)} (convert any other unit first)"
    return table.error(f"{table.label(column)} {problem}. {remedy}.")


def _upper(text: str) -> str:
    return text[0].upper() + text[1:]
