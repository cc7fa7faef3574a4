"""The tabulated rules against scikit-fuzzy's own Mamdani system."""

import numpy as np
import pytest
import skfuzzy
from skfuzzy import control

from pybalance.controllers import fuzzy, fuzzy_pid

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def variable(kind, name, peaks, labels, **more):
    made = kind(np.union1d(np.linspace(peaks[0], peaks[-1], 241), peaks), name, **more)
    feet = [peaks[0], *peaks, peaks[-1]]
    for k, label in enumerate(labels):
        made[label] = skfuzzy.trimf(made.universe, feet[k : k + 3])
    return made


def reference(rows, columns, output, rules, labels, method, x, y):
    row, column = (variable(control.Antecedent, *given, "abcde") for given in (("x", rows), ("y", columns)))
    out = variable(control.Consequent, "z", output, labels, defuzzify_method=method)
    for unused in set(labels) - set(" ".join(rules).split()):
        del out.terms[unused]  # scikit-fuzzy fails on arrays where no rule names a set
    made = [
        control.Rule(row[a] & column[b], out[word])
        for a, line in zip("abcde", rules, strict=True)
        for b, word in zip("abcde", line.split(), strict=True)
    ]
    system = control.ControlSystemSimulation(control.ControlSystem(made), cache=False)
    system.inputs({"x": x, "y": y})
    system.compute()
    return system.output["z"]


def grid(rows, columns, steps):
    """Equal steps between each two peaks, and one point beyond the last."""
    axes = (
        [*np.interp(np.linspace(0, 4, 4 * steps + 1), range(5), peaks), 1.5 * peaks[-1]] for peaks in (rows, columns)
    )
    return [axis.ravel() for axis in np.meshgrid(*axes)]


@pytest.mark.parametrize("name", ["soc", "voltage"])
def test_both_rule_bases_of_fuzzy(name):
    options = fuzzy.Options(kind="fuzzy")
    rows, columns, rules = {
        "soc": (options.soc_offset, options.soc_difference, options.soc_rules),
        "voltage": (options.offset_v, options.difference_v, options.voltage_rules),
    }[name]
    x, y = grid(rows, columns, 5)
    expected = reference(rows, columns, options.output, rules, fuzzy.LABELS, "centroid", x, y)
    assert np.abs(fuzzy.surface(options, name)(x, y) - expected).max() < 0.01


@pytest.mark.parametrize("seed", range(3))
def test_random_peaks_and_rules(seed):
    random = np.random.default_rng(seed)
    rows, columns, output = ([0, *np.cumsum(gaps / gaps.sum() * 0.99)] for gaps in random.uniform(0.2, 1, (3, 4)))
    rules = [" ".join(random.choice(fuzzy.LABELS, 5)) for _ in range(5)]
    options = fuzzy.Options(kind="fuzzy", soc_offset=rows, soc_difference=columns, output=output, soc_rules=rules)
    x, y = random.uniform(0, 1, (2, 300))
    expected = reference(rows, columns, output, rules, fuzzy.LABELS, "centroid", x, y)
    assert np.abs(fuzzy.surface(options, "soc")(x, y) - expected).max() < 0.01


@pytest.mark.parametrize(("index", "key"), list(enumerate(["kp_rules", "ki_rules", "kd_rules"])))
def test_the_three_tables_of_fuzzy_pid(index, key):
    options = fuzzy_pid.Options(kind="fuzzy-pid")
    rows, columns = options.soc_mean, options.soc_difference
    x, y = grid(rows, columns, 5)  # an odd number of steps avoids ties, where the maximum is not one place
    expected = reference(rows, columns, options.output, getattr(options, key), fuzzy_pid.LABELS, "mom", x, y)
    assert np.abs(fuzzy_pid.surface(options)(x, y)[index] - expected).max() < 0.01 * 6


def test_rows_and_columns_are_the_papers():
    """Where one rule alone fires, the output is the centre of its triangle. These rules differ from their mirrors."""
    options = fuzzy.Options(kind="fuzzy")
    assert fuzzy.surface(options, "soc")(0.0, 0.6) == pytest.approx(0.75, abs=1e-3)  # L
    assert fuzzy.surface(options, "soc")(0.2, 0.0) == pytest.approx(0.25 / 3, abs=1e-3)  # VS
    assert fuzzy.surface(options, "voltage")(0.0, 1.2) == pytest.approx(0.5, abs=1e-3)  # M
    changes = fuzzy_pid.surface(fuzzy_pid.Options(kind="fuzzy-pid"))
    assert changes(0.75, 0.0) == pytest.approx([3, 3, 3], abs=1e-3)  # B, B, B
    assert changes(0.0, 0.75) == pytest.approx([1, -3, -1], abs=1e-3)  # M, SS, S
