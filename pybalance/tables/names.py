"""What a column's name says: the quantity that it holds, how surely, and its unit."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache

from pybalance.tables.temperature_names import TEMPERATURE_ROLES, temperature_name
from pybalance.tables.units import Unit, parse_unit

# Ranks: where several columns could fill a role, the lowest wins and a tie is an ambiguity.
BEST, PLAIN, QUALIFIED, FALLBACK, BY_UNIT = range(5)


@dataclass(frozen=True)
class Role:
    """A quantity, and the names that it goes by once unit, case and punctuation are taken off."""

    dimension: str | None
    plain: str
    best: str = ""
    fallback: str = ""
    word: str = ""  # recognised among other words, as in "motor current"


_TIME = "time|zeit|temps|tiempo|tempo|tid|tijd|czas|время|时间|時間|시간"
_CURRENT = "current|curr|cur|amperage|strom|stromstarke|courant|intensite|corriente|corrente|stroom|ток"
_CURRENT += "|电流|電流|전류"
_VOLTAGE = "voltage|volt|potential|spannung|tension|tensione|tensao|voltaje|spanning|напряжение"
_VOLTAGE += "|电压|電壓|電圧|전압"
_POWER = "power|pwr|leistung|puissance|potencia|potenza|мощность|功率|電力|전력"
_CAPACITY = "capacity|cap|kapazitat|kapazitaet|capacite|capacidad|capacita|емкость|容量|용량"
_CAPACITY_LEFT = "(capacity|cap|charge|energy)?(remain(ing)?|left)"
_GAUGE = "(battery|batt?|batterie|bateria|akku|pack)?(charge|carga|level|niveau|nivel|ladestand|ladung|fullstand)?"
_OF_CELL = "(cell|bat|batt|battery|term|terminal|pack|meas|load|app|dc)"
TIME_OF_DAY = f"{_TIME}|uhrzeit|timeofday|clock|localtime|heure|hora|ora|时刻|時刻"
STEP_TIME = "steptime|tstep|step|schrittzeit|schrittdauer|relativetime|工步时间|步骤时间|相对时间"
DURATION = "(step)?duration|dt|deltat|dauer|持续时间|时长"
_STAMP = "datetime|dateandtime|timestamp|dpttime|dpt|absolutetime|abstime|realtime|systemtime|systime"
_STAMP += "|unixtime|epochtime|epoch|utc|date|datum|fecha|дата|日付|日時|zeitstempel|datumzeit"
_STAMP += "|绝对时间|系统时间|日期|日期时间"

DATE_PARTS = {
    "year": "year|yr|yyyy|yy|jahr|annee|an|ano|anno|jaar|год|年",
    "month": "month|mon|mo|mm|monat|mois|mes|mese|maand|месяц|月",
    "day": "day|dy|dd|dayofmonth|dayofyear|doy|tag|jour|dia|giorno|dag|день|日",
    "hour": "hours?|hr|hh|hourofday|hour(ending|beginning)|stunde|std|heure|hora|ora|uur|час|时|時|小时",
    "minute": "minutes?|min|mi|mn|minuto|minuut|минута|分|分钟",
    "second": "seconds?|sec|ss|sekunde|sek|seconde|segundo|secondo|секунда|秒",
}


def _electrode(words: str) -> str:
    return f"<?({_VOLTAGE}|[euv])?({words})(electrode)?({_VOLTAGE})?(vs.*)?>?"


ROLES = {
    "time": Role(
        "time",
        best="(test|total|run|prog|program|programme|elapsed|cumulative|passed|experiment)time|timeelapsed"
        "|test|elapsed|totaltesttime|testzeit|gesamtzeit|laufzeit|programmdauer|progr?zeit"
        "|总时间|测试时间|累计时间|總時間|測試時間|経過時間",
        plain=f"{_TIME}|t|times",
        fallback=f"{_STAMP}|{STEP_TIME}|{DURATION}|{TIME_OF_DAY}",
        word=_TIME,
    ),
    "stamp": Role(None, plain=_STAMP, word="date|datum|ts"),
    "current": Role("current", f"{_CURRENT}|i|im|i{_OF_CELL}|<i>", word=f"{_CURRENT}|i"),
    "voltage": Role(
        "voltage",
        f"{_VOLTAGE}|u|e|vf|vol|ewe|<ewe>|[uve]{_OF_CELL}",
        best="ecell|<?ewe>?<?ece>?|fullcell(voltage|potential)?",
        word=f"{_VOLTAGE}|u",
    ),
    "positive_electrode": Role("voltage", _electrode("we|working|cathode|kathode|pos|positive|正极")),
    "negative_electrode": Role("voltage", _electrode("ce|counter|anode|neg|negative|负极")),
    "power": Role("power", f"{_POWER}|p|p{_OF_CELL}", word=_POWER),
    "state": Role(
        None,
        "md|mode|state|status|steptype|stepname|stepmode|workmode|command|zustand"
        "|状态|工步类型|工步状态|工步名称|工作模式|狀態",
        fallback="direction|type|step|action|operation|phase|richtung|schritt|modus|方向|工步",
    ),
    "ocv": Role(
        "voltage",
        f"{_VOLTAGE}|u|e|[uv]{_OF_CELL}",
        best="ocv|ocp|[uve]ocv?|emf|opencircuit(voltage|potential)?|ocvvoltage|restvoltage"
        "|leerlaufspannung|ruhespannung|开路电压|開路電壓",
        word=f"ocv|{_VOLTAGE}",
    ),
    "soc": Role(
        "ratio",
        "(initial|init|start|starting|初始)?(soc|stateofcharge)|soc0|z|rsoc|(battery|charge)level|ladezustand|荷电状态|电量",
        fallback="sensor.+stateofcharge",
        word="soc",
    ),
    "remaining": Role(None, f"(remain(ing)?|rem|residual|rest|剩余)({_CAPACITY}|charge|energy)|{_CAPACITY_LEFT}"),
    "counter": Role("charge", f"m?ah.*|.*({_CAPACITY}|ahcount|coulomb).*|q|(dis)?charge"),
    "dod": Role("ratio", "dod|depthofdischarge|放电深度"),
    "soh": Role("ratio", "soh|stateofhealth|健康状态|健康度", word="soh"),
    "capacity": Role(
        "charge",
        f"{_CAPACITY}|q|(discharge|dchg|放电|实测)({_CAPACITY})",
        fallback=f"(nominal|rated|nenn|额定|标称)({_CAPACITY})|qn|qnom",
        word=_CAPACITY,
    ),
    "resistance": Role(
        "resistance",
        "r|ri|rs|rint|ir|dcir|dcr|esr|(internal|series|ohmic)?resistance|(innen)?widerstand|内阻|直流内阻",
        best="r0",
        fallback="acir|acr|impedance|交流内阻",
        word="resistance|r0",
    ),
    "r1": Role("resistance", "r1"),
    "c1": Role("capacitance", "c1"),
    "r2": Role("resistance", "r2"),
    "c2": Role("capacitance", "c2"),
    "self_discharge": Role("current", "(selfdischarge|leakage|leak)(current)?|自放电|自放电电流"),
    "heat_capacity": Role("heat_capacity", "(heat|thermal)(capacity|capacitance|mass)|cth|warmekapazitat|热容"),
    "cooling": Role("conductance", "cooling(conductance)?|thermalconductance|gth|kuhlung"),
    "hysteresis": Role("voltage", f"(hysteresis|hyst|hysterese|滞后|迟滞)({_VOLTAGE})?|[uv]hyst?"),
    "ageing_factor": Role("ratio", "age?ingfactor"),
    "cell": Role(None, "cell(no|nr|number|index|id)?|zelle|电芯|电芯编号|电池编号", fallback="id|serial"),
}
_BY_UNIT = ("time", "current", "voltage", "power", "ocv", "capacity", "counter")
_NEUTRAL = re.compile(r"cell|battery|batt?|pack|measured|meas|actual|act|terminal|load|main|dc|value|ist")
_NOT_THE_SIGNAL = re.compile(
    r"max(imum)?|min(imum)?|limit|lim|range|aux(iliary)?|set|setpoint|target|control|cut|cutoff|end|start"
    r"|on?e?set|density|specific|delta|d[vquit]|err(or)?|std|temp(erature)?|peak|ac|ref|step|cycle|loss"
    r"|hyst(eresis|erese)?"
)


_VOLTS = f"(?:{_VOLTAGE}|voltages|volts|m?v|u|in)"
_CELL = "cells?|zellen?|cellule|celda|cella|celula|cel|ячейка|单体|單體|电芯|セル|셀"
_NUMBERED_CELL = re.compile(rf"(?P<prefix>.*?)(?:{_CELL}){_VOLTS}*(?:no|nr)?(?P<number>\d{{1,3}}){_VOLTS}*")
_NUMBERED_VOLTAGE = re.compile(
    rf"(?P<prefix>)(?:(?:aux)?{_VOLTS}|c|vc|cv|cp|uz|b|batt?|battery)(?P<number>\d{{1,3}}){_VOLTS}*"
)
_NOT_A_VOLTAGE = re.compile(r"^[tri]$|temp|res(?!t)|bal|so[ch]|cur|wire|cap|delta|ohm|min|max|温")


class Side(IntEnum):
    """Whose signal a name says that it is."""

    BATTERY = 0
    UNSTATED = 1
    LOAD = 2  # at the other end of the battery's cables
    OTHER_DEVICE = 3


_SIDES = {
    Side.BATTERY: "[uvip]?(bat|batt|pack|cell)\\d*|battery|batterie.*|bateria|batteria|akku.*|accu|bms|(smart)?shunt"
    "|string|stack|terminal|meas|measured|total|gesamt.*|.*(电池|電池|总电).*|батаре.*|акб",
    Side.LOAD: "[uvip]?(load|out|bus)|output|link|last|ausgang.*|charge|.*(负载|输出).*",
    Side.OTHER_DEVICE: "[uvip]?(supply|pv|source|src)|[uvip]in|input|psu|charger|solar|panel|mppt|grid|mains|motor"
    "|inverter|alternator|generator|heater|fan|starter|usb|vcc|adapter|(eingang|versorgung|netz|ladegerat).*"
    "|alimentation|alimentacion|entree|entrada|chargeur|cargador|.*(输入|电源|光伏|电机|充电器).*",
}


_OWNER_AND_QUANTITY = re.compile(
    rf"(?P<owner>avg|supply|input|output|solar|motor|load|pack|batt(?:ery|erie)?|akku|cell\d*|电池)"
    rf"(?P<quantity>{_CURRENT}|{_VOLTAGE}|{_POWER}|volts|amps|watts)",
    re.IGNORECASE,
)


_PER_KELVIN = re.compile(r"(?<![^\W_])([km]?[jw])(?:[ _]?(?:/|per)[ _]?|_)(?:k|°c|degc)(?![^\W_])", re.IGNORECASE)


@dataclass(frozen=True)
class Name:
    """A header taken apart. `unknown_unit` is text in a unit's place that spells no known unit."""

    text: str
    words: tuple[str, ...]
    unit: Unit | None
    unknown_unit: str
    device: str = ""  # from a second header row, where that tells equal names apart

    @cached_property
    def side(self) -> Side:
        """The last word that names a side decides: an inverter's battery current is the battery's."""
        if re.match(r"(v|u|i|voltage|current)[ _]in(?![ _]*[^\W_])", self.text, re.IGNORECASE):
            return Side.OTHER_DEVICE
        for words in (parse_name(self.device).words, self.words):
            found = {word: side for word in words for side, names in _SIDES.items() if re.fullmatch(names, word)}
            nouns = [side for word, side in found.items() if word not in ("measured", "meas", "total", "charge")]
            if found:
                return (nouns or list(found.values()))[-1]
        return Side.UNSTATED

    @property
    def owner(self) -> tuple[str, ...]:
        """What is left of the name without its quantity."""
        quantities = f"{_CURRENT}|{_VOLTAGE}|{_POWER}|[iuvp]"
        return self.device, *(word for word in self.words if not re.fullmatch(quantities, word))

    @property
    def is_of_one_cell(self) -> bool:
        return self.rank("cell_voltage") == PLAIN or any(re.fullmatch(_CELL, word) for word in self.words)

    @cached_property
    def letters(self) -> str:
        return re.sub(r"[\W_]", "", _without_accents(unicodedata.normalize("NFKC", self.text[:200]).lower()))

    @cached_property
    def cell_number(self) -> tuple[int, ...] | None:
        """If this could be one cell's voltage, its number, after that of its module."""
        match = _NUMBERED_CELL.fullmatch(self.letters) or _NUMBERED_VOLTAGE.fullmatch(self.letters)
        if not match or _NOT_A_VOLTAGE.search(match["prefix"]) or "%" in self.text:
            return None
        return *map(int, re.findall(r"\d+", match["prefix"])), int(match["number"])

    @cached_property
    def date_part(self) -> str | None:
        bare = re.sub(r"[(\[].*|[\W_]", "", _without_accents(self.text[:200].lower()))
        return next((part for part, names in DATE_PARTS.items() if re.fullmatch(names, bare)), None)

    def says(self, pattern: str) -> bool:
        return re.fullmatch(pattern, "".join(self.words)) is not None

    def rank(self, role_name: str) -> int | None:
        """How well this name fits a role, or None."""
        if role_name == "cell_voltage":
            return None if not self.cell_number else PLAIN if _NUMBERED_CELL.fullmatch(self.letters) else QUALIFIED
        if role_name in TEMPERATURE_ROLES:
            found = temperature_name(self.text)
            return found.rank if found and found.owner == TEMPERATURE_ROLES[role_name] else None
        if role_name == "date_part":
            return PLAIN if self.date_part else None
        if (
            role_name == "remaining"
            and self.unit
            and self.unit.symbol == "percent"
            and self.words
            and self.says(_GAUGE)
        ):
            return PLAIN
        role = ROLES[role_name]
        if self.unit and role.dimension and self.unit.dimension != role.dimension:
            return None
        if self.unknown_unit and len("".join(self.words)) == 1 and role_name not in ("current", "soc"):
            return None  # T (°C) and P (bar)
        if role_name == "cooling" and not self.unit and not self.unknown_unit:
            return None  # as likely a fan's state, or a kind of cooling
        if role_name == "capacity" and {"heat", "thermal"} & set(self.words):
            return None
        if role_name == "time" and self.unit is None and self.says("test|step"):
            return None
        stems = {"".join(self.words), "".join(w for w in self.words if not _NEUTRAL.fullmatch(w))} - {""}
        for rank, pattern in ((BEST, role.best), (PLAIN, role.plain), (FALLBACK, role.fallback)):
            if any(re.fullmatch(pattern, stem) for stem in stems):
                return rank
        if any(_NOT_THE_SIGNAL.fullmatch(word) for word in self.words):
            return None
        if any(re.fullmatch(role.word, word) for word in self.words):
            return QUALIFIED
        if self.unit and role_name in _BY_UNIT:
            is_battery = role_name != "time" and all(word in ("pack", "battery", "batt", "bat") for word in self.words)
            return QUALIFIED if is_battery or not self.words else BY_UNIT
        return None


@lru_cache(maxsize=4096)
def parse_name(text: str) -> Name:
    """Split `Current(mA)`, `I/mA`, `current_ma`, `Strom in mA` and the like into words and a unit."""
    stem = unicodedata.normalize("NFKC", text[:200]).strip().lstrip("#~ ").strip("\"' ")
    stem = re.sub(r"^<(.+)/(.+)>$", r"<\1>/\2", stem)
    stem = _PER_KELVIN.sub(r"\1perK", stem)
    unit, unknown = None, ""
    brackets = r"[(\[{【]([^()\[\]{}]*)[)\]}】]"
    for inside in re.findall(brackets, stem):
        if found := parse_unit(inside):
            unit = found
        elif inside.strip(" -") and not re.fullmatch(f"{_NEUTRAL.pattern}|{_CURRENT}|{_VOLTAGE}", inside.lower()):
            unknown = inside
    stem = re.sub(brackets, " ", stem).strip()
    if unit is None and "/" in stem and stem.lower() != "date/time":
        stem, _, after = stem.partition("/")
        unit = parse_unit(after)
        unknown = after.strip(" -")
    words = _words(stem)
    if unit is None and not unknown:
        unit, words = _unit_among(words)
    if scale := re.search(r"(?<![^\W_])[x×*] ?\d[\d.e^-]*", stem):  # as in "Current x10 (mA)"
        unit, unknown = None, f"{scale[0]} {unit.symbol if unit else ''}".strip()
    plain = tuple(_without_accents(word.lower()) for word in words if word.lower() != "in")
    return Name(text.strip(), plain, unit, "" if unit else unknown)


def _words(stem: str) -> list[str]:
    words = []
    for word in re.findall(r"%|[\u3400-\u9fff]+|(?:[^\W_\u3400-\u9fff]|[<>])+", stem):
        if parse_unit(word) or word.lower() in ("soc", "soh", "dod"):
            words.append(word)
        elif glued := re.fullmatch(r"(.{3,}?)([mukμ][AVW]h?)", word):  # CurrentmA
            words += [*_words(glued[1]), glued[2]]
        elif glued := _OWNER_AND_QUANTITY.fullmatch(word):  # PACKVOLTS, Akkustrom
            words += [glued["owner"], glued["quantity"]]
        else:
            words += re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", word).split()
    return words


def _unit_among(words: list[str]) -> tuple[Unit | None, list[str]]:
    """A unit written as the last words of a name, or as its first."""
    is_symbol_then_unit = len(words) > 1 and len(words[-2]) == 1 and words[-1].lower() != "h"  # u_v is not µV
    for count in (1,) if is_symbol_then_unit else (2, 1):
        if len(words) >= count and not words[-1].isdigit() and (unit := parse_unit("".join(words[-count:]))):
            rest = words[:-count]
            is_minimum = words[-1].lower() == "min" and rest and parse_name(" ".join(rest)).rank("time") is None
            if not is_minimum and (rest or words[-1].lower() not in ("d", "f", "h")):
                return unit, rest
    if len(words) > 1 and (unit := parse_unit(words[0])) and unit.symbol in ("percent", "mA", "mV", "kW", "V"):
        return unit, words[1:]
    return None, words


def _without_accents(word: str) -> str:
    kept = "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))
    return unicodedata.normalize("NFC", kept)
