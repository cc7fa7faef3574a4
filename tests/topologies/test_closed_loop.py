"""Every topology under every controller that may drive it."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import books_close, mean_currents, sample, scenario

import pybalance
from pybalance.errors import InputError
from pybalance.runs.controllers import controller_class, controller_names
from pybalance.runs.prepare import prepare
from pybalance.topologies import topology_names

HARDWARE = {name: prepare(scenario(name)).topology for name in topology_names()}
PAIRS = [(t, c) for t in HARDWARE for c in controller_names()]
VALID = [(t, c) for t, c in PAIRS if not controller_class(c).refusal(HARDWARE[t])]


@pytest.mark.parametrize("topology", [name for name in HARDWARE if HARDWARE[name].channels])
def test_both_resolutions_move_the_same_charge(topology):
    plan = scenario(topology, {"period_s": 0.02}, run={"duration_s": 0.2}, load={"current_a": 1.0})
    averaged, switching = (pybalance.run(plan, resolution=resolution) for resolution in ("averaged", "switching"))
    expected = mean_currents(averaged, start=0)
    balancing = expected - (0 if HARDWARE[topology].of_kind("output") else 1)
    assert np.abs(balancing).max() > 0.02
    assert mean_currents(switching, start=0) == pytest.approx(expected, abs=0.03 * np.abs(balancing).max())
    assert books_close(averaged) and books_close(switching)


@pytest.mark.parametrize(("topology", "controller"), sorted(set(PAIRS) - set(VALID)))
def test_an_invalid_pair_is_refused_with_the_reason(topology, controller):
    with pytest.raises(InputError, match=f"{controller} cannot drive {topology}: .{{10,}}Choose from"):
        prepare(scenario(topology, {"kind": controller} | ({"duty": 0.3} if controller == "fixed-duty" else {})))


@pytest.mark.parametrize("topology", [name for name in HARDWARE if HARDWARE[name].shorts()])
def test_gates_that_short_a_cell_are_refused_by_the_master(topology):
    hardware = HARDWARE[topology]
    for rivals in hardware.shorts():
        with pytest.raises(InputError, match="shorts a cell"):
            hardware.check_gates(list(rivals)[:2])


def most_currents(hardware, cell):
    """What the ratings let a cell give and take. A port whose current is not the rated one may carry more."""
    gives = takes = 0.0
    for channel in hardware.channels:
        if any(isinstance(port, str) or (port and cell in port) for port in (channel.a, channel.b)):
            gives += channel.limit * {"net": np.inf, "b": 1.5}.get(channel.regulated, 1.0)
            takes += channel.limit * {"net": 1.0, "b": 1.0}.get(channel.regulated, 1.3) * (channel.b is not None)
    return gives, takes


@st.composite
def packs(draw, sizes):
    n = draw(st.sampled_from(sizes))
    each = {"soc": st.floats(0.02, 0.98), "capacity_ah": st.floats(0.3, 1.0), "r0_ohm": st.floats(0, 0.03)}
    return {key: draw(st.lists(values, min_size=n, max_size=n)) for key, values in each.items()}


@pytest.mark.parametrize(("topology", "controller"), [pair for pair in VALID if pair[1] != "fixed-duty"])
@pytest.mark.parametrize("sizes", sample([(2, 6), (3, 16)], (2, 6)), ids=str)
@settings(max_examples=3, phases=[Phase.generate])
@given(data=st.data(), load=st.sampled_from([0.0, 1.0, -1.0]), rated=st.floats(0.5, 2))
def test_random_packs_conserve_energy_keep_the_rating_and_stop_truly(topology, controller, sizes, data, load, rated):
    pack = data.draw(packs(sizes))
    plan = scenario(
        topology,
        {"kind": controller, "period_s": 2},
        pack=pack | {"min_voltage_v": 3.31, "max_voltage_v": 4.19},
        balancer={"current_a": rated},
        load={"current_a": load},
        run={"duration_s": 120, "until": {"soc_range": 0.01}},
    )
    result, hardware = pybalance.run(plan), prepare(plan).topology
    summary, last, n = result.summary, result.signals.iloc[-1], len(pack["soc"])
    assert books_close(result)

    if not hardware.of_kind("output"):
        assert result.signals.filter(like="setpoint_").abs().le(hardware.upper + 1e-12).all().all()
        for k in range(n):
            own, (gives, takes) = result.signals[f"current_{k + 1}_a"] - load, most_currents(hardware, k)
            assert own.max() <= gives * 1.0001 + 1e-6 and -own.min() <= takes * 1.0001 + 1e-6

    soc, volts = np.array(summary["final_soc"]), np.array([last[f"voltage_{k + 1}_v"] for k in range(n)])
    holds = {
        "balanced": np.ptp(soc) <= 0.01,
        "duration": summary["end_time_s"] == pytest.approx(120) and np.ptp(soc) > 0.01,
        "min_voltage": load > 0 and volts.min() <= 3.31 + 1e-4,
        "max_voltage": load < 0 and volts.max() >= 4.19 - 1e-4,
        "min_soc": soc.min() < 1e-6,
        "max_soc": soc.max() > 1 - 1e-6,
    }
    assert holds[summary["stop_reason"]]
    assert soc.min() > -1e-5 and soc.max() < 1 + 1e-5
