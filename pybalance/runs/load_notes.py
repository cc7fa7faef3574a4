"""Where the load that ran is not quite the load that was written."""

from collections.abc import Iterator, Mapping
from typing import Any

from pybalance.cosim.loop import Loop


def load_notes(loop: Loop) -> Iterator[str]:
    for key, (times, first_s) in loop.load.cuts.items():
        when = f"once, at {first_s:.10g} s" if times == 1 else f"{times} times, first at {first_s:.10g} s"
        yield f"{key} had not finished when every_s began the next pass, and was cut short {when}."
    yield from pause_notes(loop.load.unserved(loop.time_s))


def pause_notes(unserved: Mapping[Any, float]) -> Iterator[str]:
    """`unserved` has the keys of `LoadDriver.unserved`."""
    for way in ("discharge", "charge"):
        if seconds := unserved.get((way, "s")):
            amounts = " and ".join(
                f"{unserved[way, unit]:.4g} {unit}" for unit in ("Wh", "Ah") if (way, unit) in unserved
            )
            not_served = f", so {amounts} that the load asked for did not flow" if amounts else ""
            yield f"The load's within paused its {way} for {seconds:.6g} s in all{not_served}."
