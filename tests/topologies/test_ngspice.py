"""The circuits against ngspice: its stored answers, and live runs on other values."""

import json
import tomllib

import numpy as np
import pytest
from support import CIRCUITS, books_close, mean_currents, needs_ngspice, ngspice, sample, scenario

import pybalance

EXPECTED = json.loads((CIRCUITS / "expected.json").read_text())


def error(result, expected):
    return np.abs(mean_currents(result) - expected).max() / np.abs(expected).max()


@pytest.mark.parametrize("name", EXPECTED)
def test_switching_matches_the_reference(name):
    half = tomllib.loads((CIRCUITS / f"{name}.toml").read_text())["run"]["duration_s"] / 2
    window = {"run.waveform_window_s": [half, 2 * half], "run.samples_per_period": 2}
    result = pybalance.run(CIRCUITS / f"{name}.toml", overrides=window)
    peak = result.signals[result.signals["time_s"] >= half].filter(like="inductor_current").max().max()
    assert error(result, EXPECTED[name]["mean_current_a"]) < 1e-3
    assert peak == pytest.approx(EXPECTED[name]["peak_inductor_current_a"], rel=2e-3)
    assert books_close(result, 1e-6)


@pytest.mark.parametrize("name", EXPECTED)
def test_averaged_matches_the_reference(name):
    result = pybalance.run(CIRCUITS / f"{name}.toml", resolution="averaged")
    assert error(result, EXPECTED[name]["mean_current_a"]) < 5e-3
    assert books_close(result, 1e-4)


# Values unlike every default, so that a parameter that does not reach its part shows.
PARTS = {"frequency_hz": 40e3, "inductor_ohm": 0.03, "switch_ohm": 0.05, "diode_drop_v": 0.3, "diode_ohm": 0.04}
SOC = [0.8, 0.5, 0.7, 0.6]
PERIODS = 400


def netlist(duty, elements):
    """Four cells between the taps t1..t4 and 0, the gate signals, and the given elements."""
    period, end, taps = 1 / PARTS["frequency_hz"], PERIODS / PARTS["frequency_hz"], ["t1", "t2", "t3", "t4", "0"]
    lines = ["* live"]
    for k, soc in enumerate(SOC):
        lines += [f"V{k} c{k} {taps[k + 1]} {3.3 + 0.9 * soc}", f"R{k} c{k} {taps[k]} 0.013"]
        lines += [f".meas tran cell{k} avg i(V{k}) from={end / 2} to={end}"]
    lines += [
        f"Vg on 0 PULSE(0 1 0 1n 1n {duty * period - 1e-9} {period})",
        "Bn off 0 V=1-V(on)",
        ".model switch SW(Ron=0.05 Roff=1e6 Vt=0.5 Vh=0.01)",
        ".model diode sidiode(Ron=0.04 Roff=1e6 Vfwd=0.3 Vrev=1e4)",
        *elements.split("; "),
        ".options method=gear",
        f".tran {period / 500} {end} 0 {period / 500} uic",
        ".end",
    ]
    return "\n".join(lines) + "\n"


def flyback(top, bottom, henry, ratio, back):
    """A primary from `top` to `bottom`; the secondary delivers from s1 and returns to `back`."""
    return (
        f"L1 {top} w {henry}; RL w sw 0.03; S1 sw {bottom} on 0 switch; A0 {bottom} sw diode; "
        f"E1 sec {back} sw {top} {1 / ratio}; Vs sec s1 0; F1 sw {top} Vs {1 / ratio}"
    )


TO_CELL_2 = flyback("t1", "0", 3e-4, 3, "t3")
HYBRID = {"inductance_h": 3e-4, "turns_ratio": 3}
CASES = {
    "flyback, diode": ("flyback-hybrid", HYBRID, {"target": 2}, 0.47, f"{TO_CELL_2}; A1 s1 s2 diode; Rs s2 t2 0.05"),
    "flyback, synchronous and reversing": (
        "flyback-hybrid",
        HYBRID | {"rectifier": "synchronous"},
        {"target": 2},
        0.425,
        f"{TO_CELL_2}; S2 s1 s2 off 0 switch; Rs s2 t2 0.05",
    ),
    "flyback, leakage and snubber": (
        "flyback-hybrid",
        HYBRID | {"leakage_h": 4e-6, "snubber_ohm": 40, "snubber_f": 4.7e-9},
        {"target": 2},
        0.48,
        f"Lk t1 p 4u; {flyback('p', '0', 3e-4, 3, 't3')}; Rn sw sn 40; Cn sn 0 4.7n; A1 s1 s2 diode; Rs s2 t2 0.05",
    ),
    "flyback, filter": (
        "flyback-hybrid",
        HYBRID | {"filter_f": 2.2e-4, "filter_h": 1e-6},
        {"target": 2},
        0.47,
        f"{TO_CELL_2}; A1 s1 s2 diode; Rs s2 f 0.05; Cf f t3 220u IC=3.75; Lf f t2 1u",
    ),
    "bleed": ("bleed", {"bleed_ohm": 2}, {"source": 3}, 0.6, "Rb t3 b 2; S1 b t4 on 0 switch"),
    "selector, converter": (
        "selector-hybrid",
        HYBRID | {"selector_ohm": 0.01},
        {"target": 2},
        0.47,
        f"{TO_CELL_2}; A1 s1 s2 diode; Rs s2 t2 0.04",
    ),
    "selector, resistor": (
        "selector-hybrid",
        {"bleed_ohm": 2, "selector_ohm": 0.01},
        {"source": 3},
        0.6,
        "Rb t3 b 2.04; S1 b t4 on 0 switch",
    ),
    "chain, upwards": (
        "buck-boost-chain",
        {"inductance_h": 4.7e-5},
        {"source": 3, "target": 2},
        0.54,
        "S1 sw t4 on 0 switch; L1 sw w 47u; RL w t3 0.03; A1 sw t2 diode",
    ),
    "cuk chain, upwards": (
        "cuk-chain",
        {"inductance_h": 4.7e-5, "capacitance_f": 1e-4},
        {"source": 3, "target": 2},
        0.54,
        "L1 t2 w 47u; RL w a 0.03; A1 t3 a diode; C1 a b 100u IC=7.68; S1 t3 b on 0 switch; L2 b u 47u; RU u t4 0.03",
    ),
    "dual layer, module to string": (
        "dual-layer",
        {"module_size": 2, "turns_ratio": 0.6, "flyback_inductance_h": 1e-4},
        {"source": 3},
        0.56,
        f"{flyback('t3', '0', 1e-4, 0.6, '0')}; A1 s1 t1 diode",
    ),
    "bidirectional, cell to string": (
        "flyback-bidirectional",
        {"turns_ratio": 0.5, "inductance_h": 1e-5},
        {"source": 1},
        0.4,
        f"{flyback('t1', 't2', 1e-5, 0.5, '0')}; A1 s1 t1 diode",
    ),
    "bidirectional, string to cell": (
        "flyback-bidirectional",
        {"turns_ratio": 0.5, "inductance_h": 1e-5},
        {"target": 2},
        0.15,
        f"{flyback('t1', '0', 4e-5, 2, 't3').replace('0.03', '0.12')}; A1 s1 t2 diode",
    ),
}


@needs_ngspice
@pytest.mark.parametrize("case", sample(list(CASES), *list(CASES)[::3]))
def test_both_resolutions_match_a_live_run(case, tmp_path):
    topology, parts, cells, duty, elements = CASES[case]
    measured = ngspice(netlist(duty, elements), tmp_path)
    expected = [-measured[f"cell{k}"] for k in range(4)]
    plan = scenario(
        topology,
        {"kind": "fixed-duty", "duty": duty, **cells},
        pack={"soc": SOC},
        balancer=PARTS | parts,
        run={"duration_s": PERIODS / PARTS["frequency_hz"], "samples_per_period": 4},
    )
    switching, averaged = (pybalance.run(plan, resolution=resolution) for resolution in ("switching", "averaged"))
    assert error(switching, expected) < 5e-3
    assert error(averaged, expected) < (0.06 if "leakage" in case else 0.02)
    assert books_close(switching) and books_close(averaged)
