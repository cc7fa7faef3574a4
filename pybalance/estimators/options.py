"""The [estimator] section, and the cells that an estimator believes in."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from pybalance.errors import InputError
from pybalance.scenario.ageing import LOSS_KEYS
from pybalance.scenario.cell import Exponent, TemperatureFactors
from pybalance.scenario.effects import ROOM_C, TEMPERATURE_LAWS
from pybalance.scenario.pack import Pack, resolve_pack
from pybalance.scenario.pack_section import PackSection
from pybalance.scenario.per_cell import Spread, named_random, per_cell_type
from pybalance.scenario.section import Activation, Celsius, Fraction, NonNegative, Section, Signed, validate

PerCell = float | list[float]

_CELL_KEYS = (
    *("capacity_ah", "ocv", "r0_ohm", "r1_ohm", "c1_f", "r2_ohm", "c2_f", *TEMPERATURE_LAWS),
    "resistances_at_c",
    *("hysteresis_v", "hysteresis_width_soc", "hysteresis_exponent", "diffusion_lag_s", "diffusion_time_s"),
)
_SENSORS = (("voltage", "v"), ("current", "a"), ("temperature", "k"))
_SENSOR_KEYS = tuple(f"{name}_{fault}_{unit}" for name, unit in _SENSORS for fault in ("noise", "offset", "step"))
_OFFSET_STDS = {f"{name}_offset_{unit}": f"{name}_offset_std_{unit}" for name, unit in _SENSORS}
_SOC_DRIFT, _KNOWN_START_STD, _UNKNOWN_START_STD = 0.003, 0.01, 0.2
_SAME_MODEL_ERROR_V, _OWN_MODEL_ERROR_V = 0.001, 0.01


def _as_in_pack(key: str) -> Any:
    return PackSection.model_fields[key].annotation


_Soc: Any = _as_in_pack("soc")
_Positive: Any = _as_in_pack("capacity_ah")
_Ocv: Any = _as_in_pack("ocv")
_Resistance: Any = _as_in_pack("r0_ohm")
_Gap: Any = _as_in_pack("hysteresis_v")
_Width: Any = _as_in_pack("hysteresis_width_soc")
_Lag: Any = _as_in_pack("diffusion_lag_s")
_Kelvin: Any = _as_in_pack("ambient_offset_k")
_Offset: Any = per_cell_type(Signed)
_SocOffset: Any = per_cell_type(Annotated[float, Field(ge=-1, le=1)])
_Step = Annotated[float, Field(ge=0, le=1e6)]
_FewKelvin = Annotated[float, Field(ge=0, le=100)]


class EstimatorOptions(Section):
    """Sensor errors, and where the controller's SOC comes from. Cell values default to the pack's."""

    kind: Literal["true", "coulomb", "ekf"] = Field("true", description="Where the controller's SOC comes from.")
    seed: int | None = Field(None, ge=0, description="Seed of the noise, and of values drawn from a spread.")
    voltage_noise_v: NonNegative | None = Field(None, description="Standard deviation of each voltage reading.")
    voltage_offset_v: _Offset | None = Field(None, description="Added to each voltage reading.")
    voltage_step_v: _Step | None = Field(None, description="Voltage readings are rounded to a multiple of this.")
    current_sensors: Literal["cells", "pack"] | None = Field(
        None, description="pack: one sensor, and the balancer's currents are inferred (default: cells)."
    )
    current_noise_a: NonNegative | None = Field(None, description="Standard deviation of each current reading.")
    current_offset_a: _Offset | None = Field(None, description="Added to each current reading.")
    current_step_a: _Step | None = Field(None, description="Current readings are rounded to a multiple of this.")
    temperature_noise_k: _FewKelvin | None = Field(None, description="Standard deviation of each temperature reading.")
    temperature_offset_k: _Kelvin = Field(None, description="Added to each temperature reading.")
    temperature_step_k: _FewKelvin | None = Field(None, description="Temperatures are rounded to a multiple of this.")
    voltage_offset_std_v: _Step | None = Field(None, description="ekf: expected size of the voltage offsets.")
    current_offset_std_a: _Step | None = Field(None, description="Expected size of the current offsets.")
    temperature_offset_std_k: _Step | None = Field(None, description="ekf: expected size of the temperature offsets.")
    soc: _Soc = Field(None, description="The estimate at the start (default: the true SOC).")
    soc_offset: _SocOffset | None = Field(None, description="Added to the estimate at the start.")
    cell: str | None = Field(None, description="The built-in cell or cell file that the estimator believes in.")
    capacity_ah: _Positive = Field(None, description="Believed capacity.")
    ocv: _Ocv = Field(None, description="ekf: believed OCV curve.")
    r0_ohm: _Resistance = Field(None, description="ekf: believed series resistance.")
    r1_ohm: _Resistance = Field(None, description="ekf: believed resistance of the first RC pair; 0 removes it.")
    c1_f: _Positive = Field(None, description="ekf: believed capacitance of the first RC pair.")
    r2_ohm: _Resistance = Field(None, description="ekf: believed resistance of the second RC pair; 0 removes it.")
    c2_f: _Positive = Field(None, description="ekf: believed capacitance of the second RC pair.")
    resistance_factor: TemperatureFactors | None = Field(None, description="ekf: believed law of temperature.")
    activation_j_per_mol: Activation | None = Field(None, description="ekf: in its place; 0 ignores temperature.")
    resistances_at_c: Celsius | None = Field(None, description="ekf: where that law leaves the resistances as given.")
    hysteresis_v: _Gap = Field(None, description="ekf: believed half gap; 0 ignores hysteresis.")
    hysteresis_width_soc: _Width = Field(None, description="ekf: believed width of the hysteresis.")
    hysteresis_exponent: Exponent | None = Field(None, description="ekf: believed exponent of the hysteresis.")
    diffusion_lag_s: _Lag = Field(None, description="ekf: believed lag of the surface SOC; 0 ignores diffusion.")
    diffusion_time_s: _Positive = Field(None, description="ekf: believed time constant of the surface SOC.")
    soc_std: Fraction | None = Field(None, description="Uncertainty of the estimate at the start.")
    rested: bool | None = Field(None, description="ekf: false if the RC pairs' voltages at the start are unknown.")
    soc_drift: Fraction | None = Field(None, description="ekf: uncertainty that an hour of counting adds to SOC.")
    model_error_v: float | None = Field(None, ge=1e-6, le=10, description="ekf: expected error of its cell model.")

    def are_ideal(self, *sensors: str) -> bool:
        return not any(getattr(self, key) for key in _SENSOR_KEYS if key.startswith(sensors))

    @property
    def knows_start(self) -> bool:
        return self.soc is None and self.soc_offset is None


def estimator_options(data: dict[str, Any], pack: Pack, folder: Path) -> EstimatorOptions:
    """The section with its defaults filled in, its spreads drawn and its files read."""
    given = validate(EstimatorOptions, data, "estimator")
    if "kind" not in data and (
        unused := [key for key in data if key not in (*_SENSOR_KEYS, "seed", "current_sensors")]
    ):
        raise InputError(f'estimator.{unused[0]} has no effect on the true SOC. Add kind = "coulomb" or kind = "ekf".')
    table = given.table()
    for key, value in given:
        if isinstance(value, Spread):
            value.check_reach(EstimatorOptions, "estimator", key)
            table[key] = value.draw(named_random(given.seed or 0, f"estimator.{key}"), pack.n).tolist()
            if key in _OFFSET_STDS and given.kind != "true" and (given.kind == "ekf" or key == "current_offset_a"):
                table.setdefault(_OFFSET_STDS[key], _root_mean_square(value))
        elif isinstance(value, list) and len(value) != pack.n:
            raise InputError(
                f"estimator.{key} has {len(value)} values, but the pack has {pack.n} cells. "
                f"Give one value, or {pack.n}."
            )
    if given.current_sensors == "pack" and isinstance(offsets := table.get("current_offset_a"), list):
        if isinstance(given.current_offset_a, list):
            raise InputError("estimator.current_offset_a is a list, and the pack has one sensor. Give one value.")
        table["current_offset_a"] = offsets[0]
    if given.voltage_noise_v or given.current_noise_a or given.temperature_noise_k:
        table.setdefault("seed", 0)
    own = [key for key in _CELL_KEYS if key in table or given.cell is not None]
    if given.kind != "true":
        table = {"soc_std": _KNOWN_START_STD if given.knows_start else _UNKNOWN_START_STD} | table
    if own:
        raw = {"ocv": data["ocv"]} if "ocv" in data else {}  # a file's reading options stay as they were given
        found = _resolve(table | raw, pack, folder)
        if table.pop("cell", None) is not None:
            table = _in_place_of_the_packs(found, pack) | table
        table |= {key: found.table[key] for key in own if key in found.table}
        own = [key for key in own if key not in idle_keys(found)]
    if given.kind == "ekf":
        error_v = _OWN_MODEL_ERROR_V if own else _SAME_MODEL_ERROR_V
        table = {"rested": True, "soc_drift": _SOC_DRIFT, "model_error_v": error_v} | table
    return validate(EstimatorOptions, table, "estimator")


def idle_keys(belief: Pack) -> dict[str, str]:
    """The keys that describe an effect which these cells lack, each with the key that would add it."""
    idle = {} if belief.hysteresis else dict.fromkeys(("hysteresis_width_soc", "hysteresis_exponent"), "hysteresis_v")
    idle |= {} if belief.table.get("activation_j_per_mol") else {"resistances_at_c": "activation_j_per_mol"}
    return idle | ({} if belief.diffusion else {"diffusion_time_s": "diffusion_lag_s"})


def _root_mean_square(spread: Spread) -> float:
    low, high = spread.reach()
    return float(np.hypot((low + high) / 2, (high - low) / 12**0.5 if spread.std is None else spread.std))


def _in_place_of_the_packs(cell: Pack, pack: Pack) -> dict[str, Any]:
    """Values for what a believed cell leaves out, which would otherwise be taken from the pack."""
    values = dict.fromkeys(("r0_ohm", "r1_ohm", "r2_ohm"), 0.0)
    values |= {key: 0.0 for key in ("hysteresis_v", "diffusion_lag_s") if key in pack.table}
    if pack.table.keys() & TEMPERATURE_LAWS and not cell.table.keys() & TEMPERATURE_LAWS:
        values["activation_j_per_mol"] = 0.0
    if "resistances_at_c" in pack.table:
        values["resistances_at_c"] = cell.table.get("resistances_at_c", ROOM_C)
    if gap := cell.hysteresis:
        values |= {"hysteresis_width_soc": float(gap.width_soc[0]), "hysteresis_exponent": gap.exponent}
    return values


def _resolve(table: dict[str, Any], pack: Pack, folder: Path) -> Pack:
    replaced = _CELL_KEYS if "cell" in table else TEMPERATURE_LAWS if table.keys() & TEMPERATURE_LAWS else ()
    # What the estimator is told is what it believes, and not the value of a new cell.
    told: tuple[str, ...] = LOSS_KEYS[:2] if table.keys() & {"cell", "capacity_ah"} else ()
    told += LOSS_KEYS[2:] if table.keys() & {"cell", "r0_ohm", "r1_ohm", "r2_ohm"} else ()
    base = {key: value for key, value in pack.table.items() if key not in replaced and key not in told}
    start = np.clip(np.add(table.get("soc", pack.soc), table.get("soc_offset", 0.0)), 0, 1)
    own = {key: table[key] for key in ("cell", *_CELL_KEYS) if key in table}
    uncut = {"min_voltage_v": 0.0, "max_voltage_v": 1e6}
    try:
        return resolve_pack(base | own | uncut | {"soc": start.tolist()}, folder)
    except InputError as error:
        text = str(error)
        raise InputError(f"estimator{text.removeprefix('pack')}" if text.startswith("pack.") else text) from None


def believed_pack(options: EstimatorOptions, pack: Pack) -> Pack:
    """The pack with the estimator's own values, and its starting estimate as the SOC."""
    return _resolve(options.table(), pack, Path())
