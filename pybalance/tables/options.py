"""The options that settle what a data file leaves open."""

from collections.abc import Iterable
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, PositiveInt, ValidationError

from pybalance.errors import InputError, nearest

ColumnChoice = PositiveInt | str | None


class TableOptions(BaseModel):
    """How to read a data file. Whatever is left out is taken from the file itself."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    sheet: PositiveInt | str | None = Field(
        default=None, description="Sheet or MAT struct: its name, or number from 1."
    )
    encoding: str | None = Field(default=None, description="Text encoding, such as gbk or cp1252.")
    delimiter: Literal[",", ";", "|", "tab", "space"] | None = Field(default=None, description="Field separator.")
    decimal: Literal[".", ","] | None = Field(default=None, description="Decimal mark.")
    header_line: PositiveInt | None = Field(default=None, description="Line that holds the column names, from 1.")

    time_column: ColumnChoice = Field(default=None, description="Time column: its name, or number from 1.")
    current_column: ColumnChoice = Field(default=None, description="Current column.")
    power_column: ColumnChoice = Field(default=None, description="Power column; makes a profile one of power.")
    voltage_column: ColumnChoice = Field(default=None, description="Voltage or OCV column.")
    soc_column: ColumnChoice = Field(default=None, description="SOC column.")
    capacity_column: ColumnChoice = Field(default=None, description="Capacity in a cell table; charge in a slow test.")
    resistance_column: ColumnChoice = Field(default=None, description="R0 column of a cell table.")
    temperature_column: ColumnChoice = Field(default=None, description="Column of the cell's temperature.")
    ambient_column: ColumnChoice = Field(default=None, description="Column of the air's or chamber's temperature.")
    ambient_c: float | None = Field(
        default=None, ge=-80, le=150, description="Ambient temperature of a test whose file has none."
    )

    time_unit: Literal["ms", "s", "min", "h", "d"] | None = Field(default=None, description="Unit of time.")
    current_unit: Literal["uA", "mA", "A", "kA"] | None = Field(default=None, description="Unit of current.")
    power_unit: Literal["mW", "W", "kW", "MW"] | None = Field(default=None, description="Unit of power.")
    voltage_unit: Literal["mV", "V"] | None = Field(default=None, description="Unit of voltage.")
    soc_unit: Literal["fraction", "percent"] | None = Field(default=None, description="Unit of SOC.")
    capacity_unit: Literal["mAh", "Ah"] | None = Field(default=None, description="Unit of capacity.")
    resistance_unit: Literal["mohm", "ohm"] | None = Field(default=None, description="Unit of resistances.")
    temperature_unit: Literal["C", "K", "F"] | None = Field(default=None, description="Unit of temperatures.")

    sign: Literal["discharge-positive", "discharge-negative"] | None = Field(
        default=None, description="The file's sign convention for current or power."
    )
    date_order: Literal["day-first", "month-first"] | None = Field(
        default=None, description="How to read a date such as 01/02/2024."
    )
    time_zone: str | None = Field(
        default=None, description="Zone of time stamps that name none, such as Europe/Berlin or UTC."
    )
    time_restarts: bool = Field(default=False, description="Where time falls, a new part starts: join the parts.")
    skip_bad_rows: bool = Field(default=False, description="Leave out rows with a missing or unreadable value.")


def options_from_settings(settings: Iterable[str]) -> TableOptions:
    """Options from `key=value` texts, as a command line gives them."""
    values: dict[str, str] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if key not in TableOptions.model_fields:
            raise InputError(f"'{key}' is not an option. {nearest(key, TableOptions.model_fields)}")
        if not equals:
            raise InputError(f"The option '{key}' has no value. Write it as {key}=VALUE.")
        values[key] = value.strip("\"'")
    try:
        return TableOptions.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        raise InputError(f"The option {key} cannot be '{values[key]}'. {first['msg']}.") from None


def names_an_option(message: str) -> bool:
    """Whether an error offers an option as its remedy, so that a caller can add how to give one."""
    return any(f"`{key}`" in message for key in TableOptions.model_fields)
