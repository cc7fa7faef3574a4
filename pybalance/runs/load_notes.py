"""Where the load that ran is not quite the load that was written."""

from collections.abc import Iterator

from pybalance.cosim.loop import Loop


def load_notes(loop: Loop) -> Iterator[str]:
    for key, (times, first_s) in loop.load.cuts.items():
        when = f"once, at {first_s:.10g} s" if times == 1 else f"{times} times, first at {first_s:.10g} s"
        yield f"{key} had not finished when every_s began the next pass, and was cut short {when}."
