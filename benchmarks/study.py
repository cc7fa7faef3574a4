"""A 2,000-run Monte Carlo study on one worker and on two."""

from benchmarks.sweep import measure
from benchmarks.timing import table


def report() -> None:
    table(["figure", "value"], ([name.replace("_", " "), value] for name, value in measure().items()))
