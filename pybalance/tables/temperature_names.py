"""What a column's name says about a temperature: whose it is, and its scale.

Scales stay apart from the other units: C, F and K also mean coulomb, farad and kilo, and in 'OCV at 25 °C' the
degrees are not the column's unit.
"""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

# The role of a column, and whose temperature fills it.
TEMPERATURE_ROLES = {"temperature": "cell", "ambient": "ambient", "other_temperature": "unknown"}

_SCALES = {"C": "c|celsius|centigrade|摄氏度", "F": "f|fahrenheit", "K": "k|kelvin"}
_DEGREES = r"(?:[°º˚?\ufffd]+|o|deg(?:rees?)?|grad)"
_TEMPERATURE = "temperatur[aes]*|temperatuur|temp(?![a-z])|tmp|thermocouple|thermistor|температура|温度|溫度|온도"
_SYMBOL = "t|tc|ntc|pt|rtd|tt"
_CHAMBER = "chamber|oven|incubator|climate|climatic|(klima)?kammer|enceinte|camara|环境箱|温箱|恒温箱"
_AIR = (
    "ambient[ea]?|ambiante?|amb|air|aire|env|ev|environment(al)?|surroundings?|room|lab|outdoors?|outside|indoors?"
    "|drybulb|dry|umgebungs?|luft|aussen|raum|exterieure?|exterior|buiten|воздуха|环境|環境|室外|室内|空气|주변"
)
_CELL = (
    "cells?|case|casing|surface|surf|skin|can|body|core|batt?|battery|pack|module|sample|dut|zell(en?)?|akku"
    "|batterie|bateria|oberflachen?|gehause|cellule|电池|電池|电芯|表面|单体"
)
_SETTING = "set|setpoint|sp|sv|target|nominal|soll|设定"
_FILLER = (
    r"\d+|m|aux|auxiliary|log|sensor|probe|channel|ch|measured|meas|actual|act|ist|pv|value|in|of|the|de|del|du|at"
    "|mean|avg|ave|average|bulb|point|test|top|bottom|mid|middle|cent(er|re)|ext|external|辅助|通道"
)
_ANOTHER_THING = re.compile(
    "max(imum)?|min(imum)?|hi(gh(est)?)?|low?(est)?|limit|lim|delta|diff(erence)?|d|dt|rise|rate|gradient|std|range"
    "|coeff?(icient)?|offset|error|alarm|warning|fault|protection|flag|status|state|count|counter|quality|id|raw|adc"
    "|start|end|on?e?set|cpu|mcu|mos(fet)?|fet|pcb|board|circuit|chip|heatsink|heater|motor|inverter|charger|shunt"
    "|coolant|water|sea|soil|ground|dew|dewpoint|dwpt|wet|wetbulb|apparent|feels|feelslike|chill|index|humidity"
    "|taupunkt|boden|time|voltage|current|capacity|resistance|ocv|soc|最高|最低"
)
_WORD = "|".join((_CHAMBER, _AIR, _CELL, _SETTING, _FILLER))

Owner = Literal["cell", "ambient", "unknown"]


class TemperatureName(NamedTuple):
    owner: Owner
    rank: int  # among columns of one owner, the lowest wins
    scale: str | None  # C, F or K; any other text stands in a unit's place and spells no scale


def parse_scale(text: str) -> str | None:
    """C, F or K, if `text` spells one. A degree sign is often lost to the file's encoding."""
    key = re.sub(r"^in\s+|[\s._\u030a]", "", unicodedata.normalize("NFKC", text).strip().lower())
    return next((s for s, names in _SCALES.items() if re.fullmatch(f"[âв]?{_DEGREES}?({names})", key)), None)


@lru_cache(maxsize=4096)
def temperature_name(text: str) -> TemperatureName | None:
    """None unless this names the temperature of a cell, of its surroundings, or of something that may be either."""
    words, scale = _words_and_scale(text)

    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    if any(map(_ANOTHER_THING.fullmatch, words)) or re.search(r"[Δ∆?]T\b|\bd\w/d\w", text):
        return None
    has_scale = scale in _SCALES
    is_known = all(re.fullmatch(f"{_TEMPERATURE}|{_SYMBOL}|{_WORD}", word) for word in words)
    is_symbol = has(_SYMBOL) and is_known and (has_scale or (scale is None and text.strip() != "t"))
    is_place = is_known and (has(f"{_CHAMBER}|{_AIR}|{_CELL}|aux|{_SETTING}") if has_scale else has("amb(ient)?"))
    if not (has(_TEMPERATURE) or is_symbol or (is_place and (has_scale or scale is None))):
        has_degrees = has_scale and re.search(r"(?<![\d ]) ?[(\[/_ ](°|℃|℉|deg)|^[°℃℉]", text, re.IGNORECASE)
        return TemperatureName("unknown", 0, scale) if has_degrees else None
    if has(_SETTING):
        return None if has(_CELL) else TemperatureName("ambient", 2, scale)
    if has(f"{_CHAMBER}|{_AIR}") or "2 m" in " ".join(words):  # weather is measured at that height
        return TemperatureName("ambient", 0 if has(_CHAMBER) else 1, scale)
    if has(_CELL):
        return TemperatureName("cell", 0 if is_known else 2, scale)
    return TemperatureName("cell", 1, scale) if is_known else TemperatureName("unknown", 0, scale)


def _words_and_scale(text: str) -> tuple[list[str], str | None]:
    text, scale = unicodedata.normalize("NFKC", text[:200]).strip().lstrip("#~ "), None
    for match in re.finditer(r"[(\[{]([^()\[\]{}]*)[)\]}]|/([^()\[\]{}/]*)$", text):
        inside = (match[1] or match[2] or "").strip()
        is_words = all(
            re.fullmatch(f"{_TEMPERATURE}|{_WORD}", word) or _ANOTHER_THING.fullmatch(word) for word in _words(inside)
        )
        if (found := parse_scale(inside)) or not is_words or "%" in inside or re.search(r"\d\.\d|[x×] ?10", inside):
            scale, text = found or scale or inside, text.replace(match[0], " ")
    if factor := re.search(r"(?<![^\W_])[x×*] ?10+", text):
        scale, text = factor[0], text.replace(factor[0], " ")
    words = _words(text)
    if scale is None and len(words) > 1 and (scale := parse_scale(words[-1])):
        words = words[:-1]
    elif scale is None and len(words) == 1 and len(text) > 1 and (scale := parse_scale(text)):
        words = []
    return [word for word in words if not re.fullmatch(_DEGREES, word)], scale


def _words(text: str) -> list[str]:
    """Also those that are run together, as in AuxTemp1, Tamb and Zelltemperatur."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold().replace("气温", "空气温度").replace("気温", "空气温度")
    text = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    text = re.sub(f"(?<!at)({_TEMPERATURE})|(?<=bat)(temp)", r" \g<0> ", unicodedata.normalize("NFC", text))
    words = []
    for word in re.findall(r"\d+|[^\W\d_]+", text):
        glued = re.fullmatch(f"(t|temp)({_WORD}|max|min|[cfk](?<=temp.))", word)
        words += [glued[1], glued[2]] if glued and word != "tm" else [word]
    return words
