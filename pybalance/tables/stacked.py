"""A long table, with a row for each reading and a column that names its signal, as one column for each signal."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from pybalance.tables.layout import matches_choice
from pybalance.tables.names import Name, parse_name
from pybalance.tables.rows import collect_rows
from pybalance.tables.table import Table
from pybalance.tables.temperature_names import TEMPERATURE_ROLES, temperature_name

_VALUE = (
    "value|val|payload|state|reading|measurement|mean|data|result|wert|messwert|valeur|valor|valore|值|数值|значение"
)
_UNIT = "units?|unitofmeasure(ment)?|uom|einheit|unite|unidad|单位"
_SIGNALS = ("current", "power", "voltage", "cell_voltage")
_MOST_FIELDS = 50_000_000


def _signal_name(label: str) -> Name:
    """A path such as bms/pack/current has no unit after its slashes."""
    name = parse_name(label)
    return replace(parse_name(label.replace("/", " ")), text=name.text) if "/" in label and not name.unit else name


def unstack(table: Table, roles: Sequence[str]) -> bool:
    """If the table is of this form, load it with a column for each signal that one of the roles might use."""
    names = table.names
    values = [k for k, name in enumerate(names) if name.says(_VALUE)]
    chosen = [choice for role in ("current", "power") if (choice := table.choice(role)) is not None]
    sought = _SIGNALS if "current" in roles or "ambient" not in roles else tuple(TEMPERATURE_ROLES)
    if not values or len(names) > 30 or any(name.rank(role) is not None for name in names for role in sought):
        return False
    if any(str(choice).isdecimal() or any(matches_choice(name, choice) for name in names) for choice in chosen):
        return False
    notes: list[str] = []
    rows = collect_rows(table.layouts, range(len(names)), table.source, notes)

    def is_wanted(text: str, among: Sequence[str]) -> bool:
        name = _signal_name(text)
        options = [value for key, value in table.options if key.endswith("_column")]
        has_role = bool(name.words) and any(name.rank(role) is not None for role in among)
        return has_role or any(matches_choice(name, o) for o in options)

    value = max(values, key=lambda k: sum(field.strip("-+ ")[:1].isdigit() for field in rows.fields[k][:2000]))
    unit = next((k for k, name in enumerate(names) if name.says(_UNIT)), None)
    units = [""] * len(rows.places) if unit is None else [f" [{u}]" if u.strip() else "" for u in rows.fields[unit]]
    labels = {k: set(fields) for k, fields in rows.fields.items() if k not in (value, unit)}
    labels = {k: texts for k, texts in labels.items() if len(texts) <= 2000 and k not in table.layouts[0].dated}
    counts = {k: sum(not t.strip("-+ ")[:1].isdigit() and is_wanted(t, sought) for t in labels[k]) for k in labels}
    if not any(counts.values()):
        return False
    key = max(counts, key=lambda k: (counts[k], len(labels[k])))
    signals = [label.strip() + unit_text for label, unit_text in zip(rows.fields[key], units, strict=True)]
    wanted = [s for s in dict.fromkeys(signals) if is_wanted(s, [role for role in roles if role != "time"])]
    needed = [s for s in wanted if not temperature_name(_signal_name(s).text) or is_wanted(s, _SIGNALS)]
    if len(wanted) * len(signals) > _MOST_FIELDS and needed:
        notes.append("There are too many readings to keep the temperatures; export fewer signals to have them.")
        wanted = needed
    if len(wanted) * len(signals) > _MOST_FIELDS:
        raise table.error(f"it has {len(signals):,} readings of {len(wanted)} signals. Export fewer signals.")

    times = [k for k, name in enumerate(names) if name.rank("time") is not None or k in table.ranked("stamp")]
    for k in labels if times else ():
        if k == key or k in times:
            continue
        mixed = _mixed_signals(signals, rows.fields[k], rows.fields[times[0]], wanted)
        if set(mixed) & set(needed or wanted):
            raise table.error(f"each signal is given for several values of {table.label(k)}. Export one of them.")
        notes += [f"'{s}' is given for several values of {table.label(k)}, and was not used." for s in mixed]
        wanted = [s for s in wanted if s not in mixed]
    columns = [rows.fields[k] for k in times]
    columns += [
        [v if s == signal else "" for s, v in zip(signals, rows.fields[value], strict=True)] for signal in wanted
    ]
    table.notes += [*notes, f"Each row holds one reading: {table.label(key)} names it, {table.label(value)} gives it."]
    table.rows, table.is_stacked = replace(rows, fields=dict(enumerate(columns))), True
    table.layouts = [
        replace(
            table.layouts[0],
            names=(*(names[k] for k in times), *map(_signal_name, wanted)),
            dated=tuple(times.index(k) for k in table.layouts[0].dated),
        )
    ]
    return True


def _mixed_signals(signals: list[str], tags: list[str], times: list[str], wanted: list[str]) -> list[str]:
    """Those that a column of tags splits into series that run side by side, as those of two batteries do."""
    if not 1 < len(set(tags)) <= 50:
        return []
    series: dict[str, dict[str, list[tuple[int, str]]]] = {signal: defaultdict(list) for signal in wanted}
    for signal, tag, time in zip(signals, tags, times, strict=True):
        if signal in series:
            series[signal][tag].append((len(time.partition(".")[0]), time))  # sorts numbers and ISO dates alike
    mixed = []
    for signal, by_tag in series.items():
        longest = sorted(by_tag.values(), key=len)[-2:]
        if len(longest) == 2 and len(longest[0]) > max(0.5 * len(longest[1]), 3):
            low, high = max(map(min, longest)), min(map(max, longest))
            if all(sum(low <= time <= high for time in each) > 0.5 * len(each) for each in longest):
                mixed.append(signal)
    return mixed
