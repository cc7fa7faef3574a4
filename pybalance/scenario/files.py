"""A data file named in a scenario: by its path alone, or with options for the table reader."""

from pathlib import Path

from pydantic import Field

from pybalance.scenario.section import Section
from pybalance.scenario.source import locate
from pybalance.tables import TableOptions


class DataFile(Section, TableOptions):
    file: str = Field(description="Path, relative to the scenario file.")


def open_data(value: str | DataFile, folder: Path) -> tuple[Path, TableOptions | None]:
    if isinstance(value, str):
        return locate(value, folder), None
    return locate(value.file, folder), TableOptions(
        **value.model_dump(include=set(TableOptions.model_fields), exclude_unset=True)
    )
