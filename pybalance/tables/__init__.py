"""One reader for users' tables: load profiles, cycler exports, OCV curves, lists of cells and weather."""

from pybalance.tables.cells import CellTable, read_cell_table
from pybalance.tables.inspection import inspect
from pybalance.tables.ocv import OcvTable, read_ocv_table
from pybalance.tables.options import TableOptions
from pybalance.tables.series import Measurement, Profile, read_measurement, read_profile
from pybalance.tables.temperature_profile import TemperatureProfile, read_temperature_profile
from pybalance.tables.text import read_text

__all__ = [
    "CellTable",
    "Measurement",
    "OcvTable",
    "Profile",
    "TableOptions",
    "TemperatureProfile",
    "inspect",
    "read_cell_table",
    "read_measurement",
    "read_ocv_table",
    "read_profile",
    "read_temperature_profile",
    "read_text",
]
