"""Every converter over duty 0 to 1, 1 kHz to 1 MHz, and part values over four decades."""

import os
import re

import numpy as np
import pytest
from support import scenario

import pybalance
from pybalance.errors import SimulationError
from pybalance.runs.prepare import prepare
from pybalance.topologies import topology_names

DRAWS = int(os.environ.get("PYBALANCE_TEST_DRAWS", "25"))
MIDDLE = {"inductance_h": 1e-4, "capacitance_f": 1e-4, "flyback_inductance_h": 1e-4, "bleed_ohm": 10}
MIDDLE |= dict.fromkeys(("inductor_ohm", "switch_ohm", "diode_ohm", "selector_ohm"), 0.01)
EXTRAS = {"leakage_h": 1e-6, "snubber_ohm": 30, "snubber_f": 1e-8, "filter_f": 1e-4, "filter_h": 1e-6}


def draw(topology, seed):
    random, hardware = np.random.default_rng(seed), prepare(scenario(topology)).topology
    middles = MIDDLE | (EXTRAS if seed % 2 else {})
    parts = {k: v * 10 ** random.uniform(-2, 2) for k, v in middles.items() if k in hardware.Options.model_fields}
    parts |= {"frequency_hz": 10 ** random.uniform(3, 6), "diode_drop_v": random.choice([0, 0.4, 0.8])}
    if "rectifier" in hardware.Options.model_fields:
        parts["rectifier"] = random.choice(["diode", "synchronous"])
    duty = (0.0, 1.0, 1e-4, 0.9999)[seed] if seed < 4 else random.uniform()
    cells = dict(zip(hardware.selectors[::-1], (2, 5), strict=False))
    run = {"duration_s": 40 / parts["frequency_hz"], "samples_per_period": 2}
    return scenario(topology, {"kind": "fixed-duty", "duty": duty, **cells}, balancer=parts, run=run)


@pytest.mark.parametrize("resolution", ["switching", "averaged"])
@pytest.mark.parametrize("topology", sorted(set(topology_names()) - {"none"}))
def test_an_answer_that_conserves_energy_or_an_error_with_its_time(topology, resolution):
    answers = 0
    for seed in range(DRAWS):
        try:
            result = pybalance.run(draw(topology, seed), resolution=resolution)
        except SimulationError as error:
            assert resolution == "averaged", f"seed {seed}: {error}"
            assert re.search(r"at t = \S+ s, \w", str(error)), f"seed {seed}"
            continue
        summary, answers = result.summary, answers + 1
        assert np.isfinite(result.signals.to_numpy(dtype=float)).all(), f"seed {seed}"
        scale = max(summary["energy_moved_j"], summary["loss_j"])
        assert abs(summary["energy_residual_j"]) <= 1e-3 * scale + 1e-9, f"seed {seed}"
        assert summary["loss_j"] >= -1e-6 * scale, f"seed {seed}"
    assert answers >= DRAWS / 3
