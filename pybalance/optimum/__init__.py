"""Balancing as a linear program: a bound on what any controller can do, and a plan that comes close to it.

`routes` reads a topology's channels, `gauge` measures them on the averaged FMU, and `flows` is the
program. `plan` fills it with the expected voltages, and `bound` with all those that `reach` allows.
"""
