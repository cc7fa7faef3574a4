"""Keys that a scenario gives, and that have no effect on its run. A key at its default counts as not given."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pybalance.controllers import OwnOptions
from pybalance.cosim.design import Design, Unused
from pybalance.estimators.options import believed_pack, idle_keys
from pybalance.firmware.options import SourceOptions, unused_defines
from pybalance.runs.controllers import controller_class
from pybalance.scenario.ageing import RECENT_KEYS
from pybalance.scenario.effects import ROOM_C, Thermal
from pybalance.scenario.section import Section

_EKF_ONLY = (
    *("ocv", "r0_ohm", "r1_ohm", "c1_f", "r2_ohm", "c2_f", "resistance_factor", "activation_j_per_mol"),
    *("hysteresis_v", "hysteresis_width_soc", "hysteresis_exponent", "diffusion_lag_s", "diffusion_time_s"),
    *("resistances_at_c", "voltage_offset_std_v", "temperature_offset_std_k", "rested", "soc_drift", "model_error_v"),
)
_AMBIENT = ("ambient_c", "ambient_offset_k")
_SENSORS = {"voltage", "current", "temperature"}
_OF_SENSORS = ("seed", "voltage_", "current_", "temperature_")


def unused_keys(design: Design, data: Mapping[str, Any]) -> tuple[Unused, ...]:
    """`data` is the scenario as it was written."""
    sections: dict[str, Section | None] = {"pack": None, "balancer": design.topology.options}
    sections |= {"controller": design.controller, "estimator": design.estimator, "run": design.run}
    found = {}
    for each in (
        *_of_pack(design),
        *_of_balancer(design),
        *_of_controller(design),
        *_of_estimator(design),
        *_of_run(design),
    ):
        name, _, key = each.key.partition(".")
        field = type(options).model_fields.get(key) if (options := sections[name]) else None
        is_default = field is not None and data.get(name, {}).get(key) == field.default
        if (key in data.get(name, ()) or (name == "pack" and key in design.pack.table)) and not is_default:
            found[each.key] = each
    return tuple(found.values())


def _warned(section: str, reasons: Mapping[str, str]) -> Iterator[Unused]:
    for key, why in reasons.items():
        yield Unused(f"{section}.{key}", f"{section}.{key} has no effect: {why}.", "unused_key")


def _only_when_switching(section: str, *keys: str) -> Iterator[Unused]:
    for key in keys:
        yield Unused(f"{section}.{key}", f"{section}.{key} acts only at switching resolution, and so in a zoom.")


def _of_pack(design: Design) -> Iterator[Unused]:
    pack = design.pack
    if "soh_1" not in design.topology.states() and (pack.soh != 1).any():
        yield from _warned("pack", {"soh": "only cell-converters reads it. For aged cells, lower pack.capacity_ah"})
    for k in range(pack.pairs, 2):
        if pack.pair_voltage_v[k].any():
            yield from _warned("pack", {f"rc{k + 1}_v": f"the cells have no r{k + 1}_ohm"})
    given, thermal = design.pack.table, pack.thermal
    if not pack.hysteresis and np.any(given.get("hysteresis_state")):
        yield from _warned("pack", {"hysteresis_state": "the cells have no hysteresis_v"})
    if "hysteresis_v" not in given:
        yield from _warned(
            "pack", dict.fromkeys(("hysteresis_width_soc", "hysteresis_exponent"), "the cells have no hysteresis_v")
        )
    if "diffusion_lag_s" not in given:
        yield from _warned(
            "pack", dict.fromkeys(("diffusion_time_s", "diffusion_soc"), "the cells have no diffusion_lag_s")
        )
    if not pack.ageing:
        yield from _warned("pack", dict.fromkeys(("ageing_factor", *RECENT_KEYS), "there is no pack.ageing"))
    elif design.switching:
        yield Unused("pack.ageing", "At switching resolution the cells stay as old as they are at the start.")
    if not thermal or thermal.heat_capacity_j_per_k is None:
        yield from _warned("pack", {"temperature_c": "without heat_capacity_j_per_k the cells are at pack.ambient_c"})
    if thermal and not thermal.log_factors.any():
        yield from _without_temperature_law(design, thermal)


def _without_temperature_law(design: Design, thermal: Thermal) -> Iterator[Unused]:
    remedy = "Add pack.activation_j_per_mol, or use a measured cell"
    has_node, is_read = thermal.heat_capacity_j_per_k is not None, "temperature" in _read_by(design)
    is_room = all((end == ROOM_C).all() for end in thermal.ambient_range_c())
    ages_by_it = design.pack.ageing and any(term.activation_j_per_mol for term in design.pack.ageing.terms)
    if has_node or is_read or ages_by_it or design.own_equations or design.pack.self_discharge_a.any():
        key = next(key for key in ("heat_capacity_j_per_k", *_AMBIENT, "resistance_factor") if key in design.pack.table)
        if has_node or not is_room:
            yield Unused(f"pack.{key}", f"The cells' resistances do not follow their temperature. {remedy}.")
    elif not is_room:
        yield from _warned("pack", dict.fromkeys(_AMBIENT, f"nothing in these cells follows temperature. {remedy}"))


def _of_balancer(design: Design) -> Iterator[Unused]:
    topology = design.topology
    if design.own_equations:  # the user's plant may use any of them
        return
    if not design.switching:
        yield from _only_when_switching("balancer", *topology.switching_keys())
    yield from _warned("balancer", topology.unused_keys())
    if most_a := topology.unreachable_rating_a():
        gives = f"a resistor of {topology.options.bleed_ohm:g} ohm draws at most {most_a:.3g} A"
        message = (
            f"balancer.current_a is {topology.options.current_a:g} A, and {gives}. Lower bleed_ohm, or leave it out."
        )
        yield Unused("balancer.current_a", message, "current_not_reached")


def _of_controller(design: Design) -> Iterator[Unused]:
    if not isinstance(design.controller, OwnOptions):
        kind = controller_class(design.controller.kind)
        yield from _warned("controller", kind.unused_on(design.controller, design.topology))
    if isinstance(design.controller, SourceOptions) and (macros := unused_defines(design.controller)):
        message = f"controller.defines has {', '.join(macros)}, which no source or header mentions. Check the spelling."
        yield Unused("controller.defines", message, "unused_key")
    if design.topology.of_kind("output"):
        yield from _warned("controller", {"pause_to_measure": "converters that carry the load cannot pause"})


def _read_by(design: Design) -> set[str]:
    """What the controller reads. A user's may read anything."""
    if isinstance(design.controller, OwnOptions):
        return set(_SENSORS)
    return set(controller_class(design.controller.kind).sensors(design.controller))


def _of_estimator(design: Design) -> Iterator[Unused]:
    options, controller = design.estimator, design.controller
    keys, read = type(options).model_fields, _read_by(design)
    read |= {"true": set(), "coulomb": {"current"}, "ekf": {"voltage", "current"}}[options.kind]
    if options.kind == "ekf":
        belief = believed_pack(options, design.pack)
        if belief.thermal and belief.thermal.log_factors.any():
            read.add("temperature")
        else:
            why = "the believed resistances do not follow temperature"
            yield from _warned("estimator", {"temperature_offset_std_k": why})
        yield from _warned("estimator", {k: f"the believed cells have no {v}" for k, v in idle_keys(belief).items()})
    for quantity in sorted(_SENSORS - read):
        why = f"neither {controller.kind} nor the estimator {options.kind} reads the {quantity}"
        yield from _warned("estimator", {key: why for key in keys if key.startswith(quantity)})
        if quantity == "voltage":
            yield from _warned("controller", {"pause_to_measure": why})
    if not read:
        yield from _warned("estimator", {"seed": "no sensor is read"})
    if options.kind != "ekf":
        of_trackers = [key for key in keys if "_std" in key or not key.startswith(_OF_SENSORS)]
        others = _EKF_ONLY if options.kind == "coulomb" else of_trackers
        yield from _warned("estimator", dict.fromkeys(others, f"estimator.kind is {options.kind}"))


def _of_run(design: Design) -> Iterator[Unused]:
    if not design.run.until:
        yield from _warned("run", {"stop_when_balanced": "there is no run.until"})
    if not design.is_life:
        yield Unused("run.step_over", "run.step_over acts only at life resolution.")
    if not design.switching:
        yield Unused("run.waveform_window_s", "run.waveform_window_s acts only at switching resolution.")
        yield from _only_when_switching("run", "samples_per_period")
