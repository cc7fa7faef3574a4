"""The settings of real BMSs, as their sources give them. `assumed` names the keys on which a source is silent."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pybalance.scenario.pack import Pack


class Preset(NamedTuple):
    source: str
    keys: Mapping[str, Any]  # without stop_delta_v, it has one delta
    start_voltage_v: Mapping[str, float]  # by chemistry; the first serves for any other
    assumed: tuple[str, ...]
    differs: str = ""  # where the real one does something else

    def keys_for(self, pack: Pack) -> dict[str, Any]:
        volts = self.start_voltage_v.get(chemistry_of(pack), next(iter(self.start_voltage_v.values())))
        return {**self.keys, "start_voltage_v": volts}


def chemistry_of(pack: Pack) -> str:
    """By the OCV at half charge. NMC stands for every cell of about 3.7 V."""
    volts = pack.ocv_at(np.full(pack.n, 0.5)).mean()
    return "LTO" if volts < 2.8 else "LFP" if volts < 3.45 else "NMC"


_FOXBMS = {
    "start_voltage_of": "lowest",
    "start_delta_v": 0.4,
    "rest_current_a": 0.2,
    "rest_time_s": 600.0,
    "max_cell_temperature_c": 70.0,
}
_ANY_CELL = dict.fromkeys(("NMC", "LFP", "LTO"), 2.0)

PRESETS = {
    "bq769x2": Preset(
        "TI's manual of the BQ76952, SLUUBY2B, partly through others' summaries",
        {
            "when": ["charge", "rest"],
            "rest_current_a": 0.05,
            "start_voltage_of": "lowest",
            "start_delta_v": 0.04,
            "stop_delta_v": 0.02,
            "latch": "pack",
            "max_channels": 1,
            "neighbours": False,
            "group_size": 16,
            "interval_s": 20.0,
            "min_cell_temperature_c": -20.0,
            "max_cell_temperature_c": 60.0,
            "derate_stop_c": 70.0,
        },
        {"NMC": 3.9},
        ("when", "rest_current_a", "start_voltage_of", "duty"),
        "The chip ships with balancing off, fixes its stop level as it starts, and limits its die's temperature.",
    ),
    "foxbms": Preset(
        "foxBMS 2 v1.11.0, the voltage strategy",
        _FOXBMS | {"when": ["rest"], "stop_delta_v": 0.2, "latch": "pack"},
        _ANY_CELL,
        ("duty",),
        "It ships with balancing off.",
    ),
    "foxbms-history": Preset(
        "foxBMS 2 v1.11.0, the history strategy",
        _FOXBMS | {"rule": "countdown", "stop_delta_v": 0.0},
        _ANY_CELL,
        ("duty",),
        "This is the rule as it is meant; that release mixes up units, and never bleeds.",
    ),
    "jbd": Preset(
        "Overkill Solar's settings for JBD boards, and users' reports",
        {"when": ["charge"], "start_delta_v": 0.015, "neighbours": False},
        {"LFP": 3.4},
        ("start_voltage_of", "rest_current_a", "neighbours", "duty"),
    ),
    "jk": Preset(
        "JK's manuals and one unit's settings, in syssi/esphome-jk-bms 2fa4323",
        {"start_voltage_of": "highest", "start_delta_v": 0.01, "latch": "pack", "max_channels": 1, "duty": 0.5},
        {"LFP": 3.3},
        ("start_voltage_of", "duty"),
        "JK's balancer is active, and takes from the highest cell and gives to the lowest in turn: hence half duty.",
    ),
    "libre-solar": Preset(
        "LibreSolar/bms-firmware 9ff895e with a bq769x0, and TI's SLUSBK2I",
        {
            "when": ["rest"],
            "rest_current_a": 0.1,
            "rest_time_s": 1800.0,
            "start_voltage_of": "highest",
            "start_delta_v": 0.01,
            "neighbours": False,
            "group_size": 5,
            "duty": 0.7,
        },
        {"NMC": 3.8, "LFP": 3.3, "LTO": 2.5},
        ("rest_time_s",),
        "Its settings ask for a rest of 1800 s, and its code seems to wait 1.8 s.",
    ),
    "vesc": Preset(
        "vedderb/vesc_bms_fw f870f4c",
        {
            "when": ["charge"],
            "after_charge_s": 86_400.0,
            "max_current_a": 3.0,
            "start_voltage_of": "lowest",
            "start_delta_v": 0.015,
            "stop_delta_v": 0.008,
            "max_channels": 11,
            "group_size": 18,
            "duty": 0.9,
            "derate_start_c": 60.0,
            "derate_stop_c": 75.0,
        },
        {"NMC": 3.5},
        ("after_charge_s", "rest_current_a", "group_size"),
        "After a charge it goes on until it has finished, and it derates by dropping channels.",
    ),
}
