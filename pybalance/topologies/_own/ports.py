"""A user's channels, in the terms that controllers and the bound read."""

import numbers
from typing import Any

from pybalance.errors import InputError
from pybalance.scenario import circuit
from pybalance.topologies._channels import Channel, Port
from pybalance.topologies._own.members import Members, is_number


def channels_of(members: Members, n: int, rating_a: float) -> list[Channel]:
    remedy = f"List a pybalance.Channel for each converter or resistor of this pack, which has {n} cell{'s' * (n > 1)}."
    channels, first_with = [], dict[tuple[Any, Any], int]()
    for k, given in enumerate(members.items("channels", remedy)):
        if not isinstance(given, circuit.Channel):
            raise members.wrong(f"channels[{k}]", given, "Make it a pybalance.Channel(source, target).")
        try:
            channels.append(channel := _channel(given, n, rating_a))
            for ports in ((channel.a, channel.b), (channel.b, channel.a))[: 1 + channel.two_way]:
                if first_with.setdefault(ports, k) != k:
                    raise InputError(f"makes the same transfer as channels[{first_with[ports]}]. Join the two.")
        except InputError as error:
            place = f"{members.label}.channels[{k}], from {given.source!r} to {given.target!r},"
            raise InputError(f"{place} {error}") from None
    return channels


def _channel(given: circuit.Channel, n: int, rating_a: float) -> Channel:
    limit = rating_a if given.current_a is None else given.current_a
    if not (is_number(limit) and limit > 0):
        raise InputError(f"has a current_a of {limit!r}. Give a number above 0.")
    limit, two_way, string = float(limit), bool(given.two_way), range(n)
    a = _port(given.source, "source", n)
    if isinstance(given.target, str) and given.target == "resistor":
        if two_way or (isinstance(a, range) and len(a) > 1):
            raise InputError("is a resistor, which takes charge one way from one cell. Give it a cell or 'any'.")
        return Channel("bleed", a, None, limit)
    b = _port(given.target, "target", n)
    if a == b or n == 1:
        raise InputError("has the same cells at both ends. Correct a port, or add cells to the pack.")
    if string in (a, b):
        return Channel("string", a, b, limit, two_way)
    if isinstance(a, range) and isinstance(b, range):
        if set(a) & set(b):
            raise InputError("has a cell at both ends. Keep the ports apart, or make one of them the 'string'.")
        return Channel("leg", a, b, limit, two_way)
    if isinstance(a, range) or isinstance(b, range):
        raise InputError("joins a selector to fixed cells. Its other end can be 'any', 'string' or 'resistor'.")
    if two_way:
        raise InputError("goes both ways by its selectors. Remove two_way.")
    return Channel("pair", a, b, limit)


def _port(given: Any, selector: Any, n: int) -> Port:
    if isinstance(given, str) and given in ("string", "any"):
        return range(n) if given == "string" else selector
    cells = range(int(given), int(given) + 1) if isinstance(given, numbers.Integral) else given
    if not (isinstance(cells, range) and cells and cells.step == 1 and cells.start >= 0 and cells.stop <= n):
        words = "'string' or 'any'" if selector == "source" else "'string', 'any' or 'resistor'"
        raise InputError(f"has no valid {selector}. Give a cell from 0 to {n - 1}, a range of neighbours, {words}.")
    return cells
