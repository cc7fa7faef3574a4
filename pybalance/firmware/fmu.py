"""A controller's FMU: which of its variables get which readings, and which are the command."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pybalance.errors import InputError, nearest
from pybalance.firmware.options import FmuOptions
from pybalance.firmware.process import ARRAYS, MOST_SIGNALS, READINGS, Program, place_of
from pybalance.fmi.fmu import describe
from pybalance.toolchains.ready import adopt

_PARAMETER, _CONSTANT, _INPUT, _COMMAND, _SIGNAL = range(5)  # as in host/fmu.c
_TYPES = {"Real": 0, "Integer": 1, "Enumeration": 1, "Boolean": 2}
_ELEMENT = re.compile(r"(.+?)(?:\[([\d, ]+)\]|\(([\d, ]+)\)|_(\d+))")
_UNITS = {"s": "s", "v": "V", "a": "A", "c": "degC", "ms": "ms", "mv": "mV", "ma": "mA", "percent": "%"}
_KNOWN_UNITS = {*_UNITS.values(), "K", "degF", "kV", "uV", "kA", "min", "h"}
# Each name that `ports` takes for an input: the reading, and the factor on it.
_OFFERED = {name: (name, 1.0) for name in READINGS}
_OFFERED |= {f"{name[:-1]}m{name[-1]}": (name, 1e3) for name in READINGS if name[-2:] in ("_s", "_v", "_a")}
_OFFERED |= {f"{name}_percent": (name, 100.0) for name in ("soc", "soh")}
_TOO_COARSE = {"voltage_v": "voltage_mv", "soc": "soc_percent", "soh": "soh_percent"}  # for an Integer


def _plain(name: str) -> str:
    return name.replace("_", "").lower()


_BY_DEFAULT = {_plain(name): name for name in _OFFERED}
_BY_DEFAULT |= {_plain(name[:-2]): name for name in READINGS if name[-2] == "_"} | {"v": "voltage_v"}


def program_of(options: FmuOptions, cells: int, channels: int) -> Program:
    import fmpy

    folder = adopt(Path(options.kind)).unpacked
    description, _ = describe(folder)
    try:
        if description.coSimulation is None:
            raise InputError("offers only model exchange. Export it for co-simulation.")
        variables = [each for each in description.modelVariables if each.type in _TYPES]
        fixed = dict(_parameters(options.parameters or {}, variables))
        inputs = _arrays([each for each in variables if each.causality == "input" and each not in fixed])
        outputs = _arrays([each for each in variables if each.causality == "output"])
        ports = options.ports or {}
        for name in ports:
            if name not in inputs and name not in outputs:
                raise InputError(
                    f"has no port '{name}', which controller.ports names. {nearest(name, inputs | outputs)}"
                )
        roles = {"parameter": _PARAMETER, "input": _CONSTANT}
        table = [_port(roles[each.causality], each, 0, value) for each, value in fixed.items()]
        readings = []
        for name, elements in inputs.items():
            reading, factor = _reading(name, elements, ports, cells)
            table += [_port(_INPUT, each, place_of(reading, cells) + k, factor) for k, each in enumerate(elements)]
            readings.append(reading)
        command, sign = _command(outputs, ports, channels)
        table += [_port(_COMMAND, each, k, sign) for k, each in enumerate(command)]
        signals = dict(list(_signals(outputs, command))[:MOST_SIGNALS])
        table += [_port(_SIGNAL, each, k, 1) for k, each in enumerate(signals.values())]
        step_s = _step_s(description, options.tick_s)
    except InputError as error:
        raise InputError(f"the FMU {options.kind} {error}") from None
    binary = (
        folder / "binaries" / fmpy.platform / (description.coSimulation.modelIdentifier + fmpy.sharedLibraryExtension)
    )
    arguments = [description.guid or "", (folder / "resources").as_uri()]
    return Program(binary, arguments, table, list(signals), readings, step_s, [each.name for each in command])


def _port(role: int, variable: Any, index: int, factor: float) -> list[float]:
    return [role, _TYPES[variable.type], variable.valueReference, index, factor]


def _arrays(variables: list[Any]) -> dict[str, list[Any]]:
    """FMI 2.0 has only scalars. `v[1]`, `v[1,1]`, `v(1)` and `v_1` are elements of `v`; a scalar is a list of one."""
    found: dict[str, list[tuple[tuple[int, ...], Any]]] = defaultdict(list)
    for variable in variables:
        match = _ELEMENT.fullmatch(variable.name)
        indices = tuple(map(int, re.findall(r"\d+", match[match.lastindex or 0]))) if match else ()
        found[match[1] if match else variable.name].append((indices, variable))
    return {name: [each for _, each in sorted(items, key=lambda item: item[0])] for name, items in found.items()}


def _parameters(given: dict[str, Any], variables: list[Any]) -> Iterator[tuple[Any, float]]:
    settable = [each for each in variables if each.causality in ("parameter", "input")]
    known = _arrays(settable) | {each.name: [each] for each in settable}
    for name, value in given.items():
        if isinstance(value, dict):  # a name with a dot, which TOML and --set take apart
            yield from _parameters({f"{name}.{key}": item for key, item in value.items()}, variables)
            continue
        if name not in known:
            raise InputError(f"has no parameter '{name}', which controller.parameters names. {nearest(name, known)}")
        values = value if isinstance(value, list) else [value] * len(known[name])
        if len(values) != len(known[name]):
            raise InputError(f"has {len(known[name])} of {name}, and controller.parameters gives {len(values)}.")
        for variable, item in zip(known[name], values, strict=True):
            is_number = isinstance(item, int | float) and not isinstance(item, bool) and abs(item) < 1e308
            is_whole = is_number and item == int(item) and abs(item) < 2**31
            if not (is_number, is_whole, isinstance(item, bool))[_TYPES[variable.type]]:
                raise InputError(
                    f"declares {name} as {variable.type}, and controller.parameters gives {item!r:.40}. Correct it."
                )
            yield variable, float(item)


def _reading(name: str, elements: list[Any], ports: dict[str, str], cells: int) -> tuple[str, float]:
    """What an input gets, and the factor on it."""
    asked = ports.get(name) or _BY_DEFAULT.get(_plain(name))
    if asked is None:
        raise InputError(
            f'has the input {name}. Name its reading, as in controller.ports = {{ "{name}" = "voltage_v" }}, or give '
            f"it a constant in controller.parameters. The readings are: {', '.join(_OFFERED)}."
        )
    if (offered := asked.removeprefix("-")) not in _OFFERED:
        raise InputError(f"cannot get '{asked}' as its input {name}. {nearest(offered, _OFFERED)}")
    (reading, factor), first = _OFFERED[offered], elements[0]
    if len(elements) != (wanted := cells if reading in ARRAYS else 1):
        raise InputError(
            f"has {len(elements)} of the input {name}, and there {'is' if wanted == 1 else 'are'} {wanted} of "
            f"{offered}. Export it for this pack, or name another reading in controller.ports."
        )
    _check_one_row(name, elements)
    if first.type == "Boolean" or (first.type != "Real" and offered in _TOO_COARSE):
        other = _TOO_COARSE.get(offered, "another reading") if first.type != "Boolean" else None
        remedy = f"Name {other} for it in controller.ports" if other else "Give it a value in controller.parameters"
        raise InputError(f"declares the input {name} as {first.type}, which cannot hold {offered}. {remedy}.")
    declared = first.unit or getattr(first.declaredType, "unit", None)
    if declared in _KNOWN_UNITS and declared != _UNITS.get(offered.rpartition("_")[2]):
        raise InputError(
            f"declares the input {name} in {declared}, and it would get {offered}. "
            "Name a reading of that unit in controller.ports, or change the unit in the model."
        )
    return reading, -factor if asked != offered else factor


def _check_one_row(name: str, elements: list[Any]) -> None:
    indices = [re.findall(r"\d+", each.name[len(name) :]) for each in elements]
    if sum(len(set(axis)) > 1 for axis in zip(*indices, strict=False)) > 1:
        raise InputError(f"has {name} as a matrix, so the order of its cells is not known. Make it a vector.")


def _command(outputs: dict[str, list[Any]], ports: dict[str, str], channels: int) -> tuple[list[Any], float]:
    """The outputs that are the command, and the factor on them."""
    named = [name for name in ports if name in outputs]
    for name in named:
        if ports[name].removeprefix("-") != "command":
            raise InputError(f"has {name} as an output, so controller.ports can only make it 'command'. Correct it.")
    found = named or [name for name in outputs if _plain(name) == "command"] or list(outputs)
    if len(found) != 1:
        raise InputError(
            f"needs one output as the command, and has {', '.join(found) or 'none'}. "
            'Name it, as in controller.ports = { balance = "command" }.'
        )
    if len(elements := outputs[name := found[0]]) != channels:
        raise InputError(
            f"has {len(elements)} of the output {name}, and this hardware has {channels} channels. Export it for these."
        )
    _check_one_row(name, elements)
    return elements, -1.0 if ports.get(name, "").startswith("-") else 1.0


def _signals(outputs: dict[str, list[Any]], command: list[Any]) -> Iterator[tuple[str, Any]]:
    for name, elements in outputs.items():
        if elements is not command:
            yield from ((f"{name}_{k}" if len(elements) > 1 else each.name, each) for k, each in enumerate(elements, 1))


def _step_s(description: Any, tick_s: float | None) -> float | None:
    """Its fixed step, if it has one. Simulink's FMUs have one, even where they claim to take any."""
    step_s = float(getattr(description.defaultExperiment, "stepSize", None) or 0)
    is_variable = description.coSimulation.canHandleVariableCommunicationStepSize
    if not 0 < step_s < math.inf or (is_variable and "Simulink" not in (description.generationTool or "")):
        return None
    if tick_s and not math.isclose(tick_s / step_s, max(round(tick_s / step_s), 1), rel_tol=1e-9):
        raise InputError(
            f"steps by {step_s:g} s, and controller.tick_s is {tick_s:g}. Leave it out, or give a multiple."
        )
    return step_s
