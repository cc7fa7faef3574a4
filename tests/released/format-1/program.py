"""A user's program: it uses every public name, and prints what it finds as JSON. It writes to the working folder."""

import json
import zipfile

from pybalance import (
    BuildError,
    Hardware,
    InputError,
    Interrupted,
    Observation,
    PyBalanceError,
    Result,
    Simulation,
    SimulationError,
    TableOptions,
    Transfer,
    __version__,
    build,
    compare,
    fit,
    inspect,
    load_result,
    reproduce,
    run,
    sweep,
)

found = {"version": isinstance(__version__, str)}


class Downhill:
    def start(self, hardware):
        assert isinstance(hardware, Hardware)
        found["hardware"] = [hardware.capacity_ah.tolist(), hardware.period_s]
        found["transfers"] = [[one.source, one.target, one.current_a] for one in hardware.transfers]

    def control(self, seen):
        assert isinstance(seen, Observation)
        arrays = (seen.soc, seen.voltage_v, seen.current_a, seen.soh)
        found["seen"] = [seen.time_s, seen.pack_current_a, seen.pack_voltage_v, *(each.tolist() for each in arrays)]
        return [Transfer(source=0, target=1, current_a=0.5), Transfer(1, 2)]


result = run(
    scenario="scenario.toml",
    resolution="averaged",
    overrides={"run.duration_s": 100, "run.until": None},
    toolchain="builtin",
    controller=Downhill(),
    progress=False,
)
loaded, zoomed = load_result(folder=result.save(folder="out")), result.zoom(at_s=20)
assert all(isinstance(each, Result) for each in (result, loaded, zoomed))
assert loaded.signals.equals(result.signals) and loaded.scenario == result.scenario
found["run"] = loaded.summary["final_soc"]
found["zoom"] = zoomed.summary["zoom"]["mean_current_a"]
loaded.plot().savefig("overview.png")
zoomed.plot(kind="waveforms").savefig("waveforms.png")

with Simulation(scenario="own-controller.toml", resolution="averaged", overrides={}, toolchain="builtin") as simulation:
    seen = simulation.reset(overrides={"run.duration_s": 5})
    while not simulation.done:
        seen = simulation.step(transfers=simulation.hardware.transfers[0])
    assert isinstance(simulation.result(), Result)
    found["simulation"] = [seen.soc.tolist(), simulation.result().summary["loss_j"]]
    simulation.close()

ranked = compare(
    scenario="own-controller.toml",
    topologies=["buck-boost-chain", "bleed"],
    controllers=["mean-difference", "peak-valley", "optimal"],
    rank_by="time",
    overrides={"controller": {"period_s": 5}},
    progress=False,
)
columns = ["balance_time_s", "bound_time_s", "loss_j"]
found["compare"] = ranked.table.set_index(ranked.table["topology"] + " " + ranked.table["controller"])[
    columns
].to_dict()
found["left_out"] = [len(ranked.summaries), [each["controller"] for each in ranked.left_out], bool(ranked.notes)]
ranked.plot().savefig("comparison.png")

found["sweep"] = sweep(study="study.toml", out="swept", workers=1, scheduler=None, progress=False)["loss_j"].tolist()
found["reproduce"] = {
    row["figure"]: [row["published"], row["simulated"]] for row in reproduce(papers=["qi"], progress=False)
}
found["inspect"] = inspect(path="drive.csv", options=TableOptions(current_unit="A"))["discharged_ah"]

fitted = fit(
    ocv="slow.csv", dynamic="pulses.csv", ocv_options=TableOptions(sign="discharge-negative"), dynamic_options=None
)
fitted.save("fitted.toml")
fitted.plot().savefig("fit.png")
found["fit"] = [round(fitted.capacity_ah, 1), round(fitted.cell["r0_ohm"], 2), all(map(str, fitted.notes))]
assert max(fitted.rms_error_v, fitted.check("pulses.csv").rms_error_v) < 0.003

(fmu,) = build(scenarios="own-controller.toml", out="fmus", resolution="averaged", toolchain="builtin", progress=False)
found["build"] = [fmu.name, zipfile.is_zipfile(fmu)]
found["own_fmu"] = run("own-controller.toml", overrides={"plant.fmu": fmu}).summary["balance_time_s"]


def raising(error):
    def control(seen):
        if seen.time_s >= 3:
            raise error

    return {"controller": control}


broken = {"overrides": {"plant": {"model": "Own.Absent", "file": "Own.mo", "toolchain": "builtin"}}}
found["errors"] = []
for kind, base, options in (
    (InputError, ValueError, {"overrides": {"pack.soc": 2}}),
    (BuildError, PyBalanceError, broken),
    (SimulationError, PyBalanceError, raising(ZeroDivisionError)),
    (Interrupted, KeyboardInterrupt, raising(KeyboardInterrupt)),
):
    try:
        run("own-controller.toml", **options)
    except kind as error:
        partial = getattr(error, "partial", None)
        found["errors"].append([isinstance(error, base), isinstance(partial, Result) and len(partial.signals)])

print(json.dumps(found, indent=1))
