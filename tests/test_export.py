"""Every plant's FMU is valid, and plain FMPy gets from it what the master gets."""

import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu
from support import sample, scenario

import pybalance
from pybalance.runs.prepare import prepare
from pybalance.topologies import topology_names


def table(rows, columns):
    return np.array(rows, dtype=[("time", float), *columns])


@pytest.mark.parametrize("resolution", ["averaged", "switching"])
@pytest.mark.parametrize("topology", sample(topology_names(), "bleed", "cuk-selector", "cell-converters"))
def test_plain_fmpy_gives_the_same_soc(topology, resolution, tmp_path, caplog):
    hardware = prepare(scenario(topology)).topology
    cells = dict(zip(hardware.selectors[::-1], (2, 1), strict=False))
    controller = {"kind": "fixed-duty", "duty": 0.5, **cells} if hardware.channels else {"kind": "none"}
    period = 1 / hardware.options.frequency_hz
    run = {"resolution": resolution, "duration_s": 10 * period, "samples_per_period": 2}
    plan = scenario(topology, controller, run=run, load={"current_a": 1.5})
    result = pybalance.run(plan)
    (fmu,) = pybalance.build(plan, tmp_path)
    assert validate_fmu(str(fmu)) == []
    assert not caplog.records, "the C compiler warned"

    signals, values, inputs = result.signals, {"loadCurrent": 1.5}, None
    if resolution == "averaged":
        values |= {f"setpoint[{k + 1}]": duty for k, duty in enumerate(signals.filter(like="duty_").iloc[0])}
        values |= cells | {"openLoop": True}
    elif hardware.channels:
        gates = signals.filter(like="gate_").to_numpy(dtype=bool)
        edges = np.flatnonzero(np.r_[True, (gates[1:] != gates[:-1]).any(axis=1)])
        rows = [(signals["time_s"][k], *gates[k]) for k in edges]
        inputs = table(rows, [(f"gate[{k + 1}]", bool) for k in range(gates.shape[1])])
    plain = fmpy.simulate_fmu(
        str(fmu), stop_time=10 * period, output_interval=10 * period, start_values=values, input=inputs
    )
    start = np.array(plan["pack"]["soc"])
    moved = start - [plain[f"soc[{k + 1}]"][-1] for k in range(6)]
    assert moved == pytest.approx(start - result.summary["final_soc"], abs=1e-4 * np.abs(moved).max())
    assert np.abs(moved).max() > 1e-9
