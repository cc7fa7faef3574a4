"""The keys of [pack]."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from pybalance.scenario.ageing import Law
from pybalance.scenario.ambient import AmbientFile, AmbientProfile, Seasons
from pybalance.scenario.cell import (
    AgeingFactor,
    Exponent,
    HalfGap,
    HysteresisCurve,
    OneOcv,
    ResistanceCurve,
    TemperatureFactors,
    TestedRange,
    Width,
)
from pybalance.scenario.files import DataFile
from pybalance.scenario.per_cell import per_cell_type
from pybalance.scenario.section import Activation, Celsius, Fraction, NonNegative, Positive, Section, Signed, shape_of


def _list_or_one(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<one>"


_Resistance: Any = per_cell_type(NonNegative, Annotated[ResistanceCurve, Tag("<curve>")])
_Fraction: Any = per_cell_type(Fraction)
_Positive: Any = per_cell_type(Positive)
_NonNegative: Any = per_cell_type(NonNegative)
_Signed: Any = per_cell_type(Signed)
_Soh: Any = per_cell_type(Annotated[float, Field(gt=0, le=1.5)])
_Celsius: Any = per_cell_type(Celsius)
_Offset: Any = per_cell_type(Annotated[float, Field(ge=-100, le=100)])
_Activation: Any = per_cell_type(Activation)
_WithinOne: Any = per_cell_type(Annotated[float, Field(ge=-1, le=1)])
_Width: Any = per_cell_type(Width)
_AgeingFactor: Any = per_cell_type(AgeingFactor)
_Gain: Any = per_cell_type(Annotated[float, Field(ge=0, le=1e6)])
_UpToTwo: Any = per_cell_type(Annotated[float, Field(ge=0, le=2)])
_Gap: Any = per_cell_type(HalfGap, Annotated[HysteresisCurve, Tag("<curve>")])
_Ambient: Any = per_cell_type(
    Celsius,
    Annotated[AmbientProfile, Tag("<curve>")],
    Annotated[str, Tag("<text>")],
    Annotated[Seasons, Tag("<seasons>")],
    Annotated[AmbientFile, Tag("<file>")],
)
_Ocv = Annotated[Annotated[OneOcv, Tag("<one>")] | Annotated[list[OneOcv], Tag("<list>")], Discriminator(_list_or_one)]
_File = Annotated[Annotated[str, Tag("<text>")] | Annotated[DataFile, Tag("<table>")], Discriminator(shape_of)]


class PackSection(Section):
    """Each cell value is one number, a list with one for each cell, or a spread."""

    cell: str | None = Field(None, description="A built-in cell or a cell file; the other keys override it.")
    file: _File | None = Field(None, description="A table with a row for each cell; keys given here override it.")
    cells: int | None = Field(None, ge=1, description="Cells in series; needed where no list or table says.")
    parallel: int = Field(1, ge=1, le=10_000, description="Equal cells in parallel at each place in the string.")
    scale: float = Field(
        1, ge=1e-6, le=1e6, description="Like parallel, but any factor: a cell of that many times the size."
    )
    seed: int = Field(0, ge=0, description="Seed of the values that are drawn from a spread.")
    soc: _Fraction | None = Field(None, description="State of charge at the start, 0 to 1.")
    rest_voltage_v: _Positive | None = Field(None, description="In place of soc: the voltage at rest at the start.")
    capacity_ah: _Positive | None = Field(None, description="Capacity of the new cell.")
    ocv: _Ocv | None = Field(None, description="OCV curve: a polynomial, points, or a file.")
    r0_ohm: _Resistance | None = Field(None, description="Series resistance.")
    r1_ohm: _Resistance | None = Field(None, description="Resistance of the first RC pair; 0 removes it.")
    c1_f: _Positive | None = Field(None, description="Capacitance of the first RC pair.")
    r2_ohm: _Resistance | None = Field(None, description="Resistance of the second RC pair; 0 removes it.")
    c2_f: _Positive | None = Field(None, description="Capacitance of the second RC pair.")
    rc1_v: _Signed | None = Field(None, description="Voltage of the first RC pair at the start.")
    rc2_v: _Signed | None = Field(None, description="Voltage of the second RC pair at the start.")
    self_discharge_a: _NonNegative | None = Field(None, description="Current lost inside the cell, at 25 °C.")
    soh: _Soh | None = Field(None, description="State of health at the start; only cell-converters uses it.")
    min_voltage_v: _NonNegative | None = Field(None, description="Cut-off of a discharging load.")
    max_voltage_v: _Positive | None = Field(None, description="Cut-off of a charging load.")
    ambient_c: _Ambient | None = Field(
        None, description="Temperature around the cells (25); also points over time, seasons, or a file."
    )
    ambient_offset_k: _Offset | None = Field(None, description="Added to the ambient temperature of each cell.")
    heat_capacity_j_per_k: _NonNegative | None = Field(
        None, description="Of the thermal node; 0 keeps the cell at ambient."
    )
    cooling_w_per_k: _NonNegative | None = Field(None, description="From the thermal node to the ambient.")
    temperature_c: _Celsius | None = Field(None, description="Of the thermal node at the start (default: ambient).")
    resistance_factor: TemperatureFactors | None = Field(None, description="How the resistances follow temperature.")
    activation_j_per_mol: Activation | None = Field(None, description="In its place: one Arrhenius law.")
    self_discharge_activation_j_per_mol: _Activation | None = Field(
        None, description="Arrhenius law of self-discharge (38700)."
    )
    resistances_at_c: Celsius | None = Field(None, description="Where activation_j_per_mol leaves them as given (25).")
    tested_range_c: TestedRange | None = Field(
        None, description="Where the values were measured; leaving it is a warning."
    )
    hysteresis_v: _Gap | None = Field(None, description="Half the gap at rest, after a long charge or discharge.")
    hysteresis_width_soc: _Width | None = Field(
        None, description="Change of SOC that goes 63 % of the way to a branch (0.03)."
    )
    hysteresis_exponent: Exponent | None = Field(
        None, description="Above 1 (the default), reversals keep it nearer to its branch."
    )
    hysteresis_state: _WithinOne | None = Field(
        None, description="At the start (0): 1 after a charge, -1 after a discharge."
    )
    diffusion_lag_s: _NonNegative | None = Field(None, description="The surface SOC trails by the charge of this time.")
    diffusion_time_s: _Positive | None = Field(None, description="Time constant of the surface SOC.")
    diffusion_soc: _WithinOne | None = Field(None, description="Mean less surface SOC at the start.")
    ageing: Law | None = Field(None, description="A published law of ageing, or a table of coefficients.")
    ageing_factor: _AgeingFactor | None = Field(None, description="On what a cell loses and gains by that law (1).")
    calendar_fade: _Fraction | None = Field(None, description="Share of capacity_ah already lost with time.")
    cycle_fade: _Fraction | None = Field(None, description="Share of capacity_ah already lost with cycles.")
    calendar_resistance_gain: _Gain | None = Field(None, description="Share of the resistances gained with time.")
    cycle_resistance_gain: _Gain | None = Field(None, description="Share of the resistances gained with cycles.")
    recent_weight: _Fraction | None = Field(None, description="Of the cycles before the start: 0 for none, up to 1.")
    recent_soc: _Signed | None = Field(None, description="Mean SOC of those cycles.")
    recent_depth: _UpToTwo | None = Field(None, description="Depth of those cycles.")
    recent_ocv_v: _Signed | None = Field(None, description="Mean OCV of those cycles.")
