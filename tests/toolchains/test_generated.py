"""Both front ends against OpenModelica's own simulation, on seeded models. PYBALANCE_SEEDS=100:400 tries others."""

import os

import pytest
from toolchains.generator import small_model
from toolchains.small import simulated_by_omc, y_at_one

from pybalance.errors import BuildError

SEEDS = range(*map(int, os.environ.get("PYBALANCE_SEEDS", "0:12").split(":")))


def parameters(seed):
    """Not the model's own values, and on either side of its thresholds."""
    return {"a": 0.77 + seed % 3, "b": 2.9 - 2 * (seed % 2)}


@pytest.fixture(scope="module")
def reference(omc, tmp_path_factory):
    found = []
    for seeds in (SEEDS[k : k + 12] for k in range(0, len(SEEDS), 12)):
        text = "".join(small_model(seed, f"M{seed}") for seed in seeds)
        instances = [(f"M{seed}.Top", parameters(seed)) for seed in seeds]
        found += simulated_by_omc(text, instances, tmp_path_factory.mktemp("omc"))
    return dict(zip(SEEDS, found, strict=True))


@pytest.mark.parametrize(("toolchain", "least_share"), [("hybrid", 1.0), ("builtin", 0.6)])
def test_a_model_is_right_or_refused(toolchain, least_share, reference, tmp_path):
    found = {}
    for seed in SEEDS:
        (tmp_path / "M.mo").write_text(small_model(seed))
        try:
            found[seed] = y_at_one(tmp_path / "M.mo", "M.Top", toolchain, parameters(seed))
        except BuildError as refusal:
            assert "hybrid" in str(refusal), seed
    assert found == pytest.approx({seed: reference[seed] for seed in found}, rel=1e-4, abs=1e-4)
    assert len(found) >= least_share * len(SEEDS)
