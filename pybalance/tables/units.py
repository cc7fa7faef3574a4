"""The units that headers and cells are written in, and their factors to pybalance's own."""

import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    dimension: str
    symbol: str
    factor: float


_SPELLINGS = {
    Unit("time", "us", 1e-6): "us usec microsecond",
    Unit("time", "ms", 1e-3): "ms msec millisecond millis 毫秒",
    Unit("time", "s", 1.0): "s sec second sek sekunde sekunden seconde segundo 秒 초 с сек mmss",
    Unit("time", "min", 60.0): "min mn minute minuten minuto 分 分钟 мин",
    Unit("time", "h", 3600.0): "h hr hour std stunde stunden heure hora 小时 时 ч hmm hhmm",
    Unit("time", "d", 86400.0): "d day 天",
    Unit("time", "h:mm:ss", 1.0): "hms hmmss hhmmss hmins hminsms hmsms hhmmssms hhmmssfff dhhmmss ddhhmmss",
    Unit("current", "nA", 1e-9): "na",
    Unit("current", "uA", 1e-6): "ua microamp microampere 微安",
    Unit("current", "mA", 1e-3): "ma mamp milliamp milliampere 毫安 ма",
    Unit("current", "A", 1.0): "a amp ampere adc 安 安培 а",
    Unit("current", "kA", 1e3): "ka",
    Unit("voltage", "uV", 1e-6): "uv",
    Unit("voltage", "mV", 1e-3): "mv mvolt millivolt 毫伏 мв",
    Unit("voltage", "V", 1.0): "v volt vdc 伏 伏特 в",
    Unit("power", "uW", 1e-6): "uw",
    Unit("power", "mW", 1e-3): "mw milliwatt 毫瓦",
    Unit("power", "W", 1.0): "w watt 瓦 вт",
    Unit("power", "kW", 1e3): "kw kilowatt 千瓦 квт",
    Unit("power", "MW", 1e6): "megawatt",
    Unit("charge", "mAh", 1e-3): "mah mahr 毫安时",
    Unit("charge", "Ah", 1.0): "ah ahr amphr amphour amperehour 安时",
    Unit("energy", "Wh", 1.0): "wh whr watthr watthour",
    Unit("resistance", "uohm", 1e-6): "uohm uω microohm",
    Unit("resistance", "mohm", 1e-3): "mohm mω milliohm 毫欧",
    Unit("resistance", "ohm", 1.0): "ohm ω 欧 欧姆",
    Unit("capacitance", "F", 1.0): "f farad",
    Unit("capacitance", "kF", 1e3): "kf",
    Unit("heat_capacity", "J/K", 1.0): "j/k jperk",
    Unit("heat_capacity", "kJ/K", 1e3): "kj/k kjperk",
    Unit("conductance", "mW/K", 1e-3): "mw/k mwperk",
    Unit("conductance", "W/K", 1.0): "w/k wperk",
    Unit("ratio", "percent", 0.01): "% percent pct perc percentage 0100 0100%",
    Unit("ratio", "fraction", 1.0): "fraction frac pu 01 1",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells, if any. Case matters only between mW and MW."""
    text = re.sub(r"^in\s+|\s+vs\.?\s.*", "", unicodedata.normalize("NFKC", text).strip())
    if text == "MW":
        return _UNITS["megawatt"]
    key = re.sub(r"[\s.·*:_\-–…]", "", text.lower().replace("μ", "u").replace("è", "e"))
    if key in _UNITS:
        return _UNITS[key]
    return _UNITS.get(key[:-1]) if len(key) > 2 and key.endswith("s") and key != "mas" else None
