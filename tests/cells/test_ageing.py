"""Cells that age: the laws against their closed forms and two other programs, and a master that follows the fade."""

from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from support import books_close, sample, scenario

import pybalance
from pybalance.cosim.loop import Loop
from pybalance.cosim.provision import build_plant
from pybalance.results.data import per_cell
from pybalance.runs.prepare import prepare
from pybalance.scenario.ageing import LOSS_KEYS
from pybalance.topologies import topology_names

DAY, YEAR = 86400, 365 * 86400
PACK = {  # every effect, so that one FMU serves all tests; the node is so heavy that it keeps its temperature
    "soc": [0.5] * 3,
    "r1_ohm": 0.01,
    "c1_f": 1e5,
    "heat_capacity_j_per_k": 1e12,
    "cooling_w_per_k": 0.1,
    "hysteresis_v": 0.01,
    "diffusion_lag_s": 100,
    "diffusion_time_s": 1000,
}
FAST = {  # half the capacity and three times the resistance in a day
    "calendar_fade": {"share": 0.5, "years": 1 / 365},
    "calendar_resistance_gain": {"share": 2, "years": 1 / 365},
}
PUBLISHED = ("lfp-naumann", "nmc-schmalstieg")


def plan(duration_s, period_s=3600, controller="none", topology="bleed", run=None, **sections):
    sections["pack"] = PACK | sections["pack"]
    control = {"kind": controller, "period_s": period_s}
    return scenario(topology, control, run={"duration_s": duration_s} | (run or {}), **sections)


def run(*arguments, **sections):
    return pybalance.run(plan(*arguments, **sections))


def cycles(low, high, c_rate, **more):
    steps = [{"c_rate": c_rate, "until": {"min_soc": low}}, {"c_rate": -c_rate, "until": {"max_soc": high}}]
    return {"repeat": True, "steps": steps} | more


def last(result, pattern):
    return per_cell(result.signals, pattern, len(result.summary["final_soc"]))[-1]


def losses(result):
    return np.array([last(result, f"{key}_{{}}") for key in LOSS_KEYS])


def codes(result):
    return [each["code"] for each in result.summary["warnings"]]


def calendar_form(law, soc, kelvin, seconds):
    """Capacity lost and resistance gained, as the programs print them."""
    if law == "lfp-naumann":
        fade, gain = (np.exp(-energy / 8.314 * (1 / kelvin - 1 / 298.15)) for energy in (17126, 71827))
        return np.array(
            [
                1.2571e-5 * fade * (2.8575 * (soc - 0.5) ** 3 + 0.60225) * seconds**0.5,
                3.4194e-10 * gain * (1.5604 - 3.3903 * (soc - 0.5) ** 2) * seconds,
            ]
        )
    volts = 3.3 + 0.9 * soc
    fade, gain = (7.543 * volts - 23.75) * 1e6, (5.27 * volts - 16.32) * 1e5
    return np.array([fade * np.exp(-6976 / kelvin), gain * np.exp(-5986 / kelvin)]) * (seconds / DAY) ** 0.75


def cycle_form(law, depth, c_rate, volts, count):
    if law == "lfp-naumann":
        fade = 0.01 * (0.063 * c_rate + 0.0971) * (4.0253 * (depth - 0.6) ** 3 + 1.0923) * count**0.5
        return fade, max(0.01 * (0.0021 - 0.002 * c_rate) * (6.8477 * (depth - 0.5) ** 3 + 0.9182) * count, 0)
    fade = (7.348e-3 * (volts - 3.667) ** 2 + 7.6e-4 + 4.081e-3 * depth) * (4.3 * count) ** 0.5
    return fade, (2.153e-4 * (volts - 3.725) ** 2 - 1.521e-5 + 2.798e-4 * depth) * 4.3 * count


@pytest.mark.parametrize("law", PUBLISHED)
def test_stored_cells_age_by_their_own_soc_temperature_and_factor(law):
    random = np.random.default_rng(1)
    soc, celsius, factor = random.uniform(0.1, 0.95, 3), random.uniform(0, 40, 3), np.array([1, 1.3, 0])
    pack = {"soc": soc.tolist(), "ambient_c": celsius.tolist(), "ageing": law, "ageing_factor": factor.tolist()}
    result = run(2 * YEAR, YEAR / 4, pack=pack)
    expected = factor * calendar_form(law, soc, celsius + 273.15, 2 * YEAR)
    assert losses(result)[::2] == pytest.approx(expected, rel=1e-3, abs=1e-12)
    assert result.summary["final_capacity_ah"] == pytest.approx(2.2 * (1 - expected[0]), rel=1e-4)
    assert result.summary["final_soc"] == pytest.approx(soc)
    assert "made_worse" not in codes(result)


@pytest.mark.parametrize("law", PUBLISHED)
@pytest.mark.parametrize(
    ("low", "high", "c_rate"), [(0.3, 0.9, 0.5), pytest.param(0.7, 0.9, 1.5, marks=pytest.mark.slow)]
)
def test_cycled_cells_age_by_depth_rate_and_voltage(law, low, high, c_rate):
    result = run(4 * DAY, pack={"soc": [high] * 3, "ageing": law}, load=cycles(low, high, c_rate))
    count = c_rate * 48 if law == "nmc-schmalstieg" else np.abs(np.diff(result.signals["soc_1"])).sum() / 2
    expected = cycle_form(law, high - low, c_rate, 3.3 + 0.45 * (low + high), count)
    assert losses(result)[1::2, 0] == pytest.approx(expected, rel=0.025, abs=1e-12)
    assert books_close(result, 1e-6)


def test_a_simple_law_of_ones_own_and_a_changed_published_one():
    law = {"calendar_fade": {"share": 0.02}, "cycle_fade": {"share": 0.2, "cycles": 4000, "cycles_of": "new"}}
    result = run(DAY, pack={"ageing": law, "calendar_fade": 0.3}, load=cycles(0.2, 0.8, 0.5))
    assert losses(result)[:, 0] == pytest.approx([0.3 + 0.02 / 365, 0.2 * 6 / 4000, 0, 0], rel=1e-6, abs=1e-12)
    changed = run(4 * YEAR, YEAR, pack={"ageing": {"law": "lfp-naumann", "calendar_fade": {"share": 0.01}}})
    assert losses(changed)[::2, 0] == pytest.approx([0.02, calendar_form(PUBLISHED[0], 0.5, 298.15, 4 * YEAR)[1]])
    assert losses(pybalance.run(changed.scenario)) == pytest.approx(losses(changed))


def test_small_reversals_do_not_split_a_cycle():
    jolt = [{"c_rate": 1, "duration_s": 120}, {"c_rate": -1, "duration_s": 30}]
    steps = [{"repeat": 24, "steps": jolt}, {"c_rate": -1, "until": {"max_soc": 0.8}}]
    pack = {"soc": [0.8] * 3, "ageing": "lfp-naumann", "ageing_factor": 0}
    result = run(DAY / 2, pack=pack, load={"repeat": True, "steps": steps})
    assert last(result, "recent_depth_{}") == pytest.approx(0.6, abs=0.03)


def test_the_balancers_current_ages_a_cell_and_self_discharge_does_not():
    law = {"cycle_fade": {"share": 0.2, "cycles": 1000}}
    result = run(
        3600, 10, "mean-difference", pack={"soc": [0.8, 0.5, 0.5], "self_discharge_a": [0, 0.01, 0], "ageing": law}
    )
    fallen = np.array([0.8, 0.5, 0.5]) - result.summary["final_soc"]
    assert fallen[0] > 0.01 and fallen[1] > 0.004
    assert losses(result)[1] == pytest.approx([0.2 * fallen[0] / 2000, 0, 0], rel=1e-3, abs=1e-12)


def test_a_run_restarted_from_its_state_goes_on_as_it_would_have():
    steps = [{"c_rate": 0.7, "duration_s": 1800}, {"c_rate": -0.7, "duration_s": 1800}]
    pack = {"ageing": "nmc-schmalstieg", "ageing_factor": [5, 10, 20], "heat_capacity_j_per_k": 50, "scale": 2}
    whole = plan(7200 * 2, 600, pack=pack, load={"repeat": True, "steps": steps})
    design = prepare(whole)
    with closing(Loop(design, build_plant(design))) as loop:
        for _ in range(12):
            loop.step(design.topology.idle)
        state, aged = loop.plant.state(), loop.plant.pack
    rest = whole | {"pack": whole["pack"] | {key: v.tolist() for key, v in state.items()}, "run": {"duration_s": 7200}}
    ends = [pybalance.run(each).signals.iloc[-1].drop("time_s") for each in (whole, rest)]
    assert ends[1].to_dict() == pytest.approx(ends[0].to_dict(), rel=2e-4, abs=1e-6)
    by_keys, quick = prepare(rest).pack, design.pack.with_state(state)
    for name in ("soc", "capacity_ah", "resistance_ohm", "pair_voltage_v", "temperature_c"):
        assert getattr(quick, name) == pytest.approx(getattr(by_keys, name))
    assert quick.source_at(quick.soc) == pytest.approx(by_keys.source_at(quick.soc))
    assert quick.ageing.recent == pytest.approx(by_keys.ageing.recent)
    assert aged.capacity_ah == pytest.approx(by_keys.capacity_ah)


@pytest.mark.parametrize("period_s", [60, 3600, DAY])
def test_limits_are_met_at_half_the_capacity_and_three_times_the_resistance(period_s):
    steps = [
        {"rest": True, "duration_s": DAY},
        {"c_rate": -1, "until": {"max_soc": 0.9}},
        {"c_rate": 1, "until": {"min_voltage_v": 3.7}},
        {"c_rate": 0.5},
    ]
    result = run(2 * DAY, period_s, pack={"ageing": FAST, "min_voltage_v": 3.35}, load={"steps": steps})
    signals = result.signals
    assert result.summary["stop_reason"] == "min_voltage"
    assert result.summary["min_cell_voltage_v"] == pytest.approx(3.35, abs=1e-3)
    assert signals["soc_1"].max() == pytest.approx(0.9, abs=1e-5)
    turn = signals[signals["pack_current_a"] == 1.1].iloc[0]
    assert turn["voltage_1_v"] - 1.1 * 0.013 * (1 + turn["calendar_resistance_gain_1"]) == pytest.approx(3.7, abs=1e-3)
    assert result.summary["usable_ah"] == pytest.approx(signals["capacity_1_ah"].iloc[-1])
    assert any("arithmetic only" in note for note in result.summary["notes"])


def test_a_coulomb_counter_gets_the_true_current_and_keeps_its_capacity():
    load = {"steps": [{"rest": True, "duration_s": DAY}, {"current_a": 0.1}]}
    result = run(DAY + 3600, 600, pack={"ageing": FAST}, load=load, estimator={"kind": "coulomb"})
    row = result.signals.set_index("time_s").loc[DAY + 3000]
    assert 0.5 - row["soc_estimate_1"] == pytest.approx(0.1 * 3000 / 3600 / 2.2, rel=1e-4)
    assert 0.5 - row["soc_1"] > 2 * (0.5 - row["soc_estimate_1"])


def test_a_worn_out_cell_ends_the_run():
    summary = run(3 * DAY, 600, pack={"ageing": FAST, "ageing_factor": [0.5, 1, 0]}).summary
    assert (summary["stop_reason"], summary["stop_cell"]) == ("worn_out", 2)
    assert summary["end_time_s"] == pytest.approx(1.8 * DAY, abs=601)
    assert min(run(9 * DAY, 9 * DAY, pack={"ageing": FAST}).summary["final_capacity_ah"]) > 0


def test_ageing_is_not_blamed_on_the_balancer_and_has_no_bound():
    pack = {"soc": [0.7, 0.62, 0.6], "ageing": FAST, "ageing_factor": [1, 0, 0]}
    load = {"steps": [{"rest": True, "duration_s": DAY}, {"current_a": 0.5}]}
    result = run(2 * DAY, 600, pack=pack, load=load, run={"until": {"soc_range": 0.03}})
    assert [code for code in codes(result) if code != "unused_key"] == ["balanced_by_load"]
    assert "cells age" in result.summary["bound_reason"]


def test_warnings_of_another_chemistry_and_of_cold_charging():
    assert codes(run(60, pack={"ageing": "lfp-naumann"})) == ["implausible_cell"]
    cold = {"ageing": "nmc-schmalstieg", "ambient_c": -10}
    assert codes(run(600, pack=cold, load={"c_rate": -1})) == ["outside_tested_range"]
    assert codes(run(600, pack=cold, load={"c_rate": 1})) == []


def test_the_start_keys_make_a_used_pack_without_a_law():
    used = {"calendar_fade": 0.1, "cycle_fade": 0.15, "cycle_resistance_gain": 1.0, "ageing_factor": 2}
    result = pybalance.run(scenario("bleed", "none", pack=used, load={"c_rate": 1}))
    same = pybalance.run(
        scenario("bleed", "none", pack={"capacity_ah": 1.65, "r0_ohm": 0.026}, load={"current_a": 2.2})
    )
    assert result.signals.to_numpy() == pytest.approx(same.signals.to_numpy())
    assert result.summary["final_capacity_ah"] == pytest.approx([1.65] * 6)
    assert codes(result) == ["unused_key"]


def test_an_estimator_believes_the_capacity_that_it_is_told():
    pack, load = {"ageing": "nmc-schmalstieg", "ageing_factor": 0, "cycle_fade": 0.5}, {"current_a": 1.0}
    for told, capacity_ah in (({}, 1.1), ({"capacity_ah": 2.0}, 2.0)):
        signals = run(720, 360, pack=pack, load=load, estimator={"kind": "coulomb"} | told).signals
        assert signals["soc_estimate_1"][1] == pytest.approx(0.5 - 0.1 / capacity_ah)


@pytest.mark.parametrize(
    ("pack", "words"),
    [
        ({"ageing": "lfp"}, "lfp-naumann"),
        ({"ageing": {}}, "is empty"),
        ({"ageing": {"calendar_fade": {"share": 2}}}, "write 0.02"),
        ({"ageing": {"calendar_fade": {"years": 2}}}, "no share"),
        ({"ageing": {"cycle_fade": {"share": 0.2}}}, "how many cycles"),
        ({"ageing": {"cycle_fade": {"share": 0.2, "years": 3}}}, "no key 'years'"),
        ({"calendar_fade": 0.9, "cycle_fade": 0.8}, "not those that are left"),
        ({"recent_depth": 0.5}, "recent_weight is missing"),
        ({"ageing_factor": {"mean": 1, "std": 0.5}}, "spread that reaches"),
    ],
)
def test_bad_keys_are_refused(pack, words):
    with pytest.raises(pybalance.InputError, match=words):
        prepare(scenario(pack=pack))


def test_a_cell_file_brings_its_law(tmp_path):
    text = "capacity_ah = 2\nocv = { polynomial = [3.3] }\n[ageing]\nlaw = 'lfp-naumann'\ncycle_fade = { share = 0.3 }"
    (tmp_path / "cell.toml").write_text(text)
    terms = prepare({"pack": {"cell": str(tmp_path / "cell.toml"), "soc": [0.5]}}).pack.ageing.terms
    assert (terms[1].share, terms[1].exponent) == (0.3, 0.5)


def test_a_table_of_cells_gives_their_factors(tmp_path):
    (tmp_path / "cells.csv").write_text("cell,soc,Ageing factor\n1,0.5,0.8\n2,0.6,2\n")
    pack = prepare({"pack": {"cell": "lfp", "file": str(tmp_path / "cells.csv"), "ageing": "lfp-naumann"}}).pack
    assert pack.ageing.factor.tolist() == [0.8, 2]


OWN_CELLS = """package Own
  model Fixed
    extends PyBalance.Cells.PartialCell;
  equation
    v = ocv + r0*i; der(soc) = i/capacity; // no capacityLeft
    v1 = 0; v2 = 0; sourcePower = -ocv*i; lossPower = r0*i^2; stored = 0;
  end Fixed;
  model Fading
    extends PyBalance.Cells.PartialCell;
  equation
    v = ocv + r0*i; der(soc) = i/(capacity*capacityLeft);
    v1 = 0; v2 = 0; sourcePower = -ocv*i; lossPower = r0*i^2; stored = 0;
  end Fading;
  model Heir
    extends Fading;
  end Heir;
  model Plant
    extends PyBalance.Plants.Bleed.Averaged(redeclare CELL cell);
  end Plant;
end Own;"""


def with_own_cell(folder, name):
    (folder / "Own.mo").write_text(OWN_CELLS.replace("CELL", name))
    plant = {"file": str(folder / "Own.mo"), "model": "Own.Plant"}
    return plan(DAY + 600, 600, pack={"ageing": FAST}, plant=plant, load={"current_a": 0.01})


def test_a_cell_of_ones_own_that_cannot_fade_is_refused(tmp_path):
    with pytest.raises(pybalance.InputError, match=r"Fixed of .* does not use capacityLeft"):
        pybalance.run(with_own_cell(tmp_path, "Fixed"))


@pytest.mark.slow
def test_a_cell_of_ones_own_fades(tmp_path, omc):
    soc = pybalance.run(with_own_cell(tmp_path, "Heir")).signals.set_index("time_s")["soc_1"]
    assert 0.5 - soc[DAY] == pytest.approx(0.01 * 24 / 2.2 * 2 * np.log(2), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("toolchain", ["hybrid", "openmodelica"])
def test_the_toolchains_agree(toolchain, omc):
    pack = {"soc": [0.8, 0.75, 0.7], "ageing": "nmc-schmalstieg", "ageing_factor": [1, 2, 0]}
    design = plan(DAY / 2, 60, "mean-difference", pack=pack, load=cycles(0.2, 0.8, 1))
    theirs, ours = (pybalance.run(design, toolchain=each) for each in (toolchain, "builtin"))
    assert theirs.summary["toolchain"] == toolchain
    assert losses(theirs) == pytest.approx(losses(ours), rel=2e-3, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("topology", topology_names())
def test_a_cell_aged_in_the_plant_is_the_cell_that_the_keys_give(topology):
    controller = {"none": "none", "cell-converters": "soh-consensus"}.get(topology, "mean-difference")
    used = {"soc": [0.76, 0.7, 0.58], "cycle_fade": [0.1, 0.2, 0.3], "calendar_resistance_gain": [1, 0.5, 2]}
    ageing, fixed = (
        run(300, 1, controller, topology, pack=used | law, load={"current_a": 0.5})
        for law in ({"ageing": "nmc-schmalstieg", "ageing_factor": 0}, {})
    )
    assert ageing.signals[fixed.signals.columns].to_numpy() == pytest.approx(fixed.signals.to_numpy(), abs=1e-4)
    assert books_close(ageing)


@pytest.mark.slow
def test_optimal_plans_and_a_zoom_shows_the_aged_cells():
    pack = {"soc": [0.76, 0.7, 0.58], "ageing": FAST, "ageing_factor": 5}
    result = run(7200, 10, "optimal", "buck-boost-chain", pack=pack, load={"current_a": 0.1})
    assert result.summary["soc_range"] < 0.02
    load = {"steps": [{"rest": True, "duration_s": 7200}, {"current_a": 5.0}]}  # across which age adds 50 mV
    result = run(7220, 10, "mean-difference", "buck-boost-chain", pack=pack, load=load)
    then, zoomed = result.signals.set_index("time_s").loc[7210.0], result.zoom(7210.0)
    assert zoomed.signals["voltage_2_v"].mean() == pytest.approx(then["voltage_2_v"], abs=2e-3)


ROWS = [
    (model, duty)
    for model in ("simses-lfp-sony", "blast-nmc-sanyo")
    for duty in ("store-50-25", "store-100-40", "daily-80-25", "daily-40-35")
]


@pytest.mark.parametrize("row", ROWS, ids=" ".join)
@pytest.mark.parametrize("resolution", sample(["averaged", "life"], "life"))
def test_the_published_laws_match_two_other_programs(row, resolution, measured_data):
    model, duty = row
    table, ocv = (
        pd.read_csv(measured_data / "cells" / f"ageing-{name}.csv", comment="#") for name in ("reference", "sanyo-ocv")
    )
    rows = table[(table["model"] == model) & (table["duty"] == duty)]
    first = rows.to_dict("records")[0]
    pack = {"soc": [first["soc_high"]] * 3, "ambient_c": first["temperature_c"], "ocv": ocv.to_dict("list")}
    load = cycles(first["soc_low"], first["soc_high"], first["c_rate"], every_s=DAY)
    load["steps"][1]["start_s"] = DAY / 2
    pack["ageing"] = PUBLISHED["nmc" in model]
    design = plan(10 * YEAR, DAY, pack=pack)
    if first["c_rate"]:  # ten years of cycles are quick only on one plain cell
        pack["soc"] = pack["soc"][:1]
        design = scenario("none", design["controller"], pack=pack, load=load, run=design["run"])
    signals = pybalance.run(design, resolution=resolution).signals
    growth = 1 + signals["calendar_resistance_gain_1"] + signals["cycle_resistance_gain_1"]
    for name, ours in (("capacity", signals["capacity_1_ah"] / 2.2), ("resistance", growth)):
        assert np.interp(rows["years"] * YEAR, signals["time_s"], ours) == pytest.approx(rows[name], abs=0.004)
